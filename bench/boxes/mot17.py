"""Accuracy on MOT17: the defaults, what each part adds, and the presets."""

from pathlib import Path
from typing import Any

import numpy as np
import people_tracker_py as pt
from sequences import report, score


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
    report("`preset=sort`, then a `Reconciler`", name, preset="sort", mend=True)
report("camera motion given", "frcnn", camera_motion)
report("camera motion given, `shared_motion=false`", "frcnn", camera_motion, shared_motion=False)
for preset in ("default", "deepsort", "visual_sort"):
    report(f"features on 09, `preset={preset}`", "frcnn", features, preset=preset)

# Each scene in turn is left out, and the variant that is best on the others is tried on it.
VARIANTS: list[dict[str, Any]] = [{}] + [
    {key: value}
    for key, values in {
        "measurement_noise": (0.015, 0.027),
        "process_noise": (0.1, 0.25),
        "max_distance": (8.5, 10.5),
        "birth_score": (0.6, 0.8),
    }.items()
    for value in values
]
table = np.array(
    [[score(name, **variant)[1] for name in ("frcnn", "yolox")] for variant in VARIANTS]
)
print("\n| left out | best on the others | its HOTA | the defaults' |\n|---|---|---|---|")
for scene, label in enumerate(["02", "09", "10", "13"]):
    best = np.delete(table, scene, axis=2).mean(axis=(1, 2)).argmax()
    chosen, usual = table[[best, 0], :, scene].mean(axis=1)
    print(f"| {label} | {VARIANTS[best] or 'the defaults'} | {chosen:.1f} | {usual:.1f} |")
