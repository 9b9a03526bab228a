"""Runs the box tracker on MOTChallenge sequences, and scores it with TrackEval."""

import configparser
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import people_tracker_py as pt
from scoring import score_boxes

DATA = Path(os.environ.get("PEOPLE_TRACKER_DATA", "../shared/data"))

#: Given a sequence's folder, its frames and its rows of det.txt, it adds to the frames.
Extras = Callable[[Path, list[pt.Frame], np.ndarray], None]


def track(folder: Path, extras: Extras | None, mend: bool = False, **settings: Any) -> str:
    parser = configparser.ConfigParser()
    parser.read(folder / "seqinfo.ini")
    info, rows = parser["Sequence"], np.loadtxt(folder / "det/det.txt", delimiter=",")
    groups = [rows[rows[:, 0] == frame + 1] for frame in range(int(info["seqLength"]))]
    frames = [pt.Frame(group[:, 2:6], group[:, 6]) for group in groups]
    if extras:
        extras(folder, frames, rows)
    size, rate = (int(info["imWidth"]), int(info["imHeight"])), float(info["frameRate"])
    tracker = pt.BoxTracker("ltwh", frame_rate=rate, image_size=size, **settings)
    reconciler, lines = pt.Reconciler("ltwh"), []
    for number, tracks in enumerate(map(tracker.take, frames), 1):
        ids = reconciler.update(number / rate, tracks.ids, tracks.shapes) if mend else tracks.ids
        for track_id, box in zip(ids, tracks.shapes, strict=True):
            lines.append(f"{number},{track_id},{','.join(map(str, box))},1,-1,-1,-1\n")
    return "".join(lines)


def score(
    name: str, extras: Extras | None = None, **settings: Any
) -> tuple[list[float], list[float]]:
    """HOTA, MOTA and IDF1 over the set `name`, and each of its sequences' HOTA."""
    with tempfile.TemporaryDirectory() as out:
        for folder in (DATA / "boxes" / name).iterdir():
            Path(out, f"{folder.name}.txt").write_text(track(folder, extras, **settings))
        parts = score_boxes(DATA / "boxes" / name, Path(out))
    whole = parts.pop("all")
    return [whole[key] for key in ("HOTA", "MOTA", "IDF1")], [p["HOTA"] for p in parts.values()]


def report(title: str, name: str, extras: Extras | None = None, **settings: Any) -> None:
    whole, parts = score(name, extras, **settings)
    figures = whole + parts if len(parts) > 1 else whole
    print(f"| {name} | {title} |", " | ".join(f"{figure:.1f}" for figure in figures), "|")
