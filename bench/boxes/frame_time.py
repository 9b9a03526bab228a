"""CPU time a frame beside norfair-rs, both called from Python on the same boxes.

norfair-rs is timed on `update` alone, with its Detection objects built beforehand. This package
is timed from the arrays to the ids and boxes.
"""

import time

import norfair_rs
import numpy as np
import people_tracker_py as pt

WARM_UP = 20


def crowd(count: int, frames: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """People who walk through each other, 100 to a 1920x1080 image, seen with noise and misses."""
    random = np.random.default_rng(0)
    start = random.random((count, 2)) * [1920, 1080] * np.sqrt(max(count, 100) / 100)
    velocity, size = (
        random.normal(0, 1.5, (count, 2)),
        random.uniform(0.7, 1.3, (count, 1)) * [40, 100],
    )
    scene = []
    for frame in range(frames):
        corner = start + frame * velocity
        boxes = np.hstack([corner, corner + size]) + random.normal(0, 1.5, (count, 4))
        seen = random.permutation(boxes[random.random(count) < 0.95])
        scene.append((seen, random.uniform(0.75, 1, len(seen))))
    return scene


def medians(scene: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Each tracker's median microseconds a frame."""
    ours = pt.BoxTracker()
    theirs = norfair_rs.Tracker("iou", 0.7, hit_counter_max=15, initialization_delay=3)
    times = []
    for boxes, scores in scene:
        start = time.thread_time_ns()
        tracks = ours.update(boxes, scores)
        _ = tracks.ids, tracks.shapes
        times.append(time.thread_time_ns() - start)
    for boxes, scores in scene:
        pairs = zip(boxes.reshape(-1, 2, 2), scores, strict=True)
        given = [norfair_rs.Detection(box.copy(), np.array([score, score])) for box, score in pairs]
        start = time.thread_time_ns()
        theirs.update(given)
        times.append(time.thread_time_ns() - start)
    return np.median(np.reshape(times, (2, -1))[:, WARM_UP:], axis=1) / 1000


print("| boxes | people_tracker, µs | norfair-rs, µs | ratio |\n|---|---|---|---|")
for count, frames in [(10, 300), (100, 300), (1000, 100)]:
    scene = crowd(count, frames)
    ours, theirs = np.median([medians(scene) for _ in range(5)], axis=0)
    print(f"| {count} | {ours:.1f} | {theirs:.1f} | {theirs / ours:.1f} |")
