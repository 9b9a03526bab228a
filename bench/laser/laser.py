"""The 2D laser detector on real recordings and ray-cast scenes, and its training."""

import csv
import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import mean

from command import hota, run
from scoring import LaserScore, laser_info, score_laser

DATA = Path(os.environ.get("PEOPLE_TRACKER_DATA", "../shared/data")).resolve()
# Only leg_tracker's own recordings have terms that allow training.
WALKS = "crossing", "walk_1", "walk_2", "walk_3", "walk_4", "walk_7"
EMPTY = "empty_left", "empty_right", "empty_rear"
LASER: dict = {"laser": {"type": "laser_scan", "topic": "/scan"}}
CAMERA: dict = {
    "camera": {"topic": "/camera/people", "cartesian_noise_params": {"x": 0.25, "y": 0.25}}
}
STANDING = 4


def track(bag: Path, out: Path, frame: str, detectors: dict) -> Path:
    config = out.with_suffix(".yaml")
    config.write_text(json.dumps({"target_frame": frame, "detectors": detectors}))
    run("track", bag, "--config", config, "--out", out)
    return out


def show(name: str, kind: str, score: LaserScore) -> None:
    cells = [name, kind, str(score.labels), str(score.found)]
    cells.append(f"{score.recall:.1f}" if score.labels else "")
    if kind == "hand-one":
        # Only one person is labelled, so other tracks may be right.
        cells += ["", "", "", str(score.switches)]
    else:
        cells += [f"{score.precision:.1f}", f"{score.f1:.1f}"] if score.labels else ["", ""]
        cells += [f"{score.false_per_scan:.3f}", ""]
    print(f"| {' | '.join(cells)} |")


def recordings(scratch: Path) -> None:
    print("| recording | kind | labels | found | recall | precision | F1 | false/scan | switches |")
    totals = {"model": LaserScore(), "empty": LaserScore()}
    for folder in sorted(path.parent for path in DATA.glob("laser/*/info.json")):
        info = laser_info(folder)
        kind = info["labels"].removeprefix("presumed-")
        if kind == "none":
            continue
        tracks = track(folder / "scan.mcap", scratch / "tracks.csv", info["frame"], LASER)
        score = score_laser(folder, tracks)
        show(folder.name, kind, score)
        if kind in totals:
            totals[kind] += score
    for kind, score in totals.items():
        show("all", kind, score)


def unseen(scratch: Path) -> None:
    """The recordings that no network was trained on, by family."""
    print("| recordings | labels | recall | F1 | false people a scan |")
    totals: dict[str, LaserScore] = {}
    partly_labelled = set()
    for folder in sorted(DATA.glob("fresh/laser_*")):
        info, family = laser_info(folder), folder.name.split("_")[1]
        tracks = track(folder / "scan.mcap", scratch / "tracks.csv", info["frame"], LASER)
        totals[family] = totals.get(family, LaserScore()) + score_laser(folder, tracks)
        if "recall_only" in info:
            partly_labelled.add(family)
    for family, score in totals.items():
        rest = (
            " | " if family in partly_labelled else f"{score.f1:.1f} | {score.false_per_scan:.3f}"
        )
        print(f"| `{family}` | {score.labels} | {score.recall:.1f} | {rest} |")


def standing_found(scene: Path, tracks: Path) -> float:
    """The share of all reports in which each of the people who never move has a track."""
    with (scene / "truth.csv").open() as truth, tracks.open() as file:
        first = [row for row in csv.DictReader(truth) if row["time"] == "0.0"][-STANDING:]
        rows = list(csv.DictReader(file))

    def place(row: dict[str, str]) -> tuple[float, float]:
        return float(row["x"]), float(row["y"])

    found = {
        (row["time"], person["id"])
        for row in rows
        for person in first
        if row["id"] and math.dist(place(row), place(person)) < 0.5
    }
    return 100 * len(found) / STANDING / len({row["time"] for row in rows})


def simulated(scratch: Path) -> None:
    print("paths     height  HOTA: laser camera   both  standing found: laser   both")
    rows = []
    for seed, name in enumerate(("eth", "hotel", "zara1", "students3"), 200):
        for height in 0.3, 1.1:
            paths = "--paths", DATA / "ground" / name / "truth.csv", "--standing", STANDING
            options = "--robot-speed", 0.6, "--seconds", 200, "--laser", "--laser-height", height
            run("simulate", *paths, *options, "--seed", seed, "--out", scratch)
            outs = [
                track(scratch / "laser.mcap", scratch / f"{index}.csv", "odom", detectors)
                for index, detectors in enumerate((LASER, CAMERA, LASER | CAMERA))
            ]
            scores = [hota(scratch, out) for out in outs]
            rows.append(scores + [standing_found(scratch, out) for out in outs[::2]])
            print(
                f"{name:10}{height:6}{{:13.1f}}{{:7.1f}}{{:7.1f}}{{:23.0f}}{{:7.0f}}".format(
                    *rows[-1]
                )
            )
    print("mean{:25.1f}{:7.1f}{:7.1f}{:23.0f}{:7.0f}".format(*map(mean, zip(*rows, strict=True))))


def train(_: Path) -> None:
    bags = [DATA / "laser" / name / "scan.mcap" for name in WALKS]
    empty = [f"--empty={DATA}/laser/{name}/scan.mcap" for name in EMPTY]
    out = "--out=crates/range/src/laser/people.model"
    subprocess.run(["cargo", "xtask-networks", "laser", *map(str, bags), *empty, out], check=True)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (recordings, unseen, simulated, train)}
    for name in sys.argv[1:] or ["recordings", "unseen", "simulated"]:
        if name not in PARTS:
            sys.exit(f"no such part: {name}")
        with tempfile.TemporaryDirectory() as folder:
            PARTS[name](Path(folder))
