"""On the PETS 2009 video: corners and flow beside OpenCV, and what the pixels add to tracking."""

import os
import time
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import people_tracker_py as pt
from sequences import report

cv2.setNumThreads(1)
capture = cv2.VideoCapture(os.environ["PEOPLE_TRACKER_VIDEO"])
IMAGES = []
while (image := capture.read()[1]) is not None:
    IMAGES.append(cv2.cvtColor(image, cv2.COLOR_BGR2RGB))


def compare_flow(count: int) -> None:
    """Both follow OpenCV's corners with a 15-pixel window on four levels, on one core."""
    times, gaps, moving, shared = [], [], [], []
    for first in range(0, len(IMAGES) - 1, 8):
        before, after = (cv2.cvtColor(IMAGES[first + step], cv2.COLOR_RGB2GRAY) for step in (0, 1))
        points = cv2.goodFeaturesToTrack(before, count, 0.01, 7)[:, 0]
        own = pt.corners(before, count, 7)
        shared.append(np.mean(np.linalg.norm(points[:, None] - own, axis=2).min(axis=1) < 0.5))
        start = time.thread_time()
        ours = pt.flow(before, after, points)
        middle = time.thread_time()
        theirs, found, _ = cv2.calcOpticalFlowPyrLK(before, after, points, None, winSize=(15, 15))
        times.append([middle - start, time.thread_time() - middle])
        found = found.ravel() == 1
        gaps.extend(np.linalg.norm(ours - theirs, axis=1)[found])
        moving.extend(np.linalg.norm(points - theirs, axis=1)[found] > 1)
    (own_time, their_time), close = 1000 * np.median(times, axis=0), np.less(gaps, 0.1)
    print(
        f"| {count} | {np.mean(shared):.1%} | {close.mean():.1%} | {close[moving].mean():.1%} "
        f"| {own_time:.2f} | {their_time:.2f} | {their_time / own_time:.2f} |"
    )


def pixels(_folder: Path, frames: list[pt.Frame], _rows: np.ndarray, every: int = 1) -> None:
    for index, frame in enumerate(frames):
        frame.image = IMAGES[index]
        if index % every:
            frame.shapes = frame.scores = None


def compare_camera_motion() -> None:
    """Each second image is turned, zoomed, tilted and shifted by a known homography."""
    random, errors = np.random.default_rng(0), []
    probes = np.array([[[x, y] for x in (100, 384, 668) for y in (100, 288, 476)]], float)
    for first in range(0, len(IMAGES) - 1, 8):
        truth = np.eye(3) + random.normal(0, [[0.01, 0.01, 8], [0.01, 0.01, 8], [1e-5, 1e-5, 0]])
        found = pt.camera_motion(
            IMAGES[first], cv2.warpPerspective(IMAGES[first + 1], truth, (768, 576))
        )
        gap = cv2.perspectiveTransform(probes, found) - cv2.perspectiveTransform(probes, truth)
        errors.append(np.linalg.norm(gap, axis=2).mean())
    print(f"\nhomography: mean error {np.mean(errors):.2f} px, worst frame {max(errors):.2f} px")


print(
    "| points | same corners | within 0.1 px | of those that move | ms | OpenCV, ms | speed |\n"
    + "|---" * 7
    + "|"
)
compare_flow(100)
compare_flow(500)
compare_camera_motion()

print("\n| set | settings | HOTA | MOTA | IDF1 |\n" + "|---" * 5 + "|")
fifth = partial(pixels, every=5)
report("every frame, no images", "video")
report("every frame, histograms", "video", pixels)
for embedder in ("none", "histogram"):
    for flow in (False, True):
        title = f"every fifth frame, `embedder={embedder}`, `flow={str(flow).lower()}`"
        report(title, "video", fifth, embedder=embedder, flow=flow)
