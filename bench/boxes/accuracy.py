"""Accuracy on MOT17: the defaults, what each part adds, and the presets."""

from pathlib import Path

import numpy as np
import people_tracker_py as pt
from sequences import report


def features(folder: Path, frames: list[pt.Frame], rows: np.ndarray) -> None:
    if (folder / "det/features.npy").exists():
        embeddings = np.load(folder / "det/features.npy")
        for number, frame in enumerate(frames, 1):
            frame.embeddings = embeddings[rows[:, 0] == number]


def camera_motion(folder: Path, frames: list[pt.Frame], _rows: np.ndarray) -> None:
    for row in np.loadtxt(folder / "extra/gmc.txt"):
        frames[int(row[0])].camera_motion = row[1:]


print("| detections | settings | HOTA | MOTA | IDF1 | 02 | 09 | 10 | 13 |\n" + "|---" * 9 + "|")
for name in ("frcnn", "yolox"):
    report("defaults", name)
    report("`shared_motion=false`", name, shared_motion=False)
    report("`hidden_time=0`, `coast_time=0`", name, hidden_time=0, coast_time=0)
    report("`preset=sort`", name, preset="sort")
report("camera motion given", "frcnn", camera_motion)
report("camera motion given, `shared_motion=false`", "frcnn", camera_motion, shared_motion=False)
for preset in ("default", "deepsort", "visual_sort"):
    report(f"features on 09, `preset={preset}`", "frcnn", features, preset=preset)
