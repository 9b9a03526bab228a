"""CPU time a frame beside norfair-rs, both called from Python on the same boxes.

norfair-rs is timed on `update` alone, with its Detection objects built beforehand. This package
is timed from the arrays to the ids and boxes.
"""

import time
from functools import partial

import norfair_rs
import numpy as np
from builds import best, heading, now_and_earlier, row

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


def own_seconds(count: int, frames: int) -> float:
    """The median of the frames."""
    import people_tracker_py as pt

    tracker, times = pt.BoxTracker(), []
    for boxes, scores in crowd(count, frames):
        start = time.thread_time()
        tracks = tracker.update(boxes, scores)
        _ = tracks.ids, tracks.shapes
        times.append(time.thread_time() - start)
    return float(np.median(times[WARM_UP:]))


def peer_seconds(count: int, frames: int) -> float:
    tracker, times = norfair_rs.Tracker("iou", 0.7, hit_counter_max=15, initialization_delay=3), []
    for boxes, scores in crowd(count, frames):
        pairs = zip(boxes.reshape(-1, 2, 2), scores, strict=True)
        given = [norfair_rs.Detection(box.copy(), np.array([score, score])) for box, score in pairs]
        start = time.thread_time()
        tracker.update(given)
        times.append(time.thread_time() - start)
    return float(np.median(times[WARM_UP:]))


if __name__ == "__main__":
    heading("boxes", "µs a frame", "times norfair-rs", "times the earlier commit")
    for size in (10, 300), (100, 300), (1000, 60):
        own = [
            partial(build.call, "time_boxes", f"own_seconds{size}") for build in now_and_earlier()
        ]
        now, earlier, peer = best([*own, partial(peer_seconds, *size)], 3)
        row(size[0], round(1e6 * now), peer / now, earlier / now)
