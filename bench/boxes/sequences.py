"""Runs the box tracker on MOTChallenge sequences, and scores it with TrackEval."""

import configparser
import os
import runpy
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import people_tracker_py as pt

DATA = Path(os.environ.get("PEOPLE_TRACKER_DATA", "../shared/data"))
SCORER = runpy.run_path(str(DATA / "../scoring/score_mot.py"))

#: Given a sequence's folder, its frames and its rows of det.txt, it adds to the frames.
Extras = Callable[[Path, list[pt.Frame], np.ndarray], None]


def track(folder: Path, extras: Extras | None, settings: dict[str, Any]) -> str:
    parser = configparser.ConfigParser()
    parser.read(folder / "seqinfo.ini")
    info, rows = parser["Sequence"], np.loadtxt(folder / "det/det.txt", delimiter=",")
    groups = [rows[rows[:, 0] == frame + 1] for frame in range(int(info["seqLength"]))]
    frames = [pt.Frame(group[:, 2:6], group[:, 6]) for group in groups]
    if extras:
        extras(folder, frames, rows)
    size = int(info["imWidth"]), int(info["imHeight"])
    tracker = pt.BoxTracker(
        "ltwh", frame_rate=float(info["frameRate"]), image_size=size, **settings
    )
    return "".join(
        f"{number},{track_id},{','.join(map(str, box))}\n"
        for number, tracks in enumerate(map(tracker.take, frames), 1)
        for track_id, box in zip(tracks.ids, tracks.shapes, strict=True)
    )


def report(title: str, name: str, extras: Extras | None = None, **settings: Any) -> None:
    """Prints a row: HOTA, MOTA and IDF1 over the set `name`, then each sequence's HOTA."""
    with tempfile.TemporaryDirectory() as out:
        for folder in (DATA / "boxes" / name).iterdir():
            Path(out, f"{folder.name}.txt").write_text(track(folder, extras, settings))
        whole, parts = SCORER["score"](DATA / "boxes" / name, out)
    figures = [whole[key] for key in ("HOTA", "MOTA", "IDF1")]
    figures += [part["HOTA"] for part in parts.values() if len(parts) > 1]
    print(f"| {name} | {title} |", " | ".join(f"{figure:.1f}" for figure in figures), "|")
