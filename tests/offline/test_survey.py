"""`init`, `tune` and `track` on cameras whose poses nobody has measured."""

import re

import numpy as np
import pytest
from drivers import OPTICAL, Rotation, header
from test_cameras import FOCAL, SIZE, flat, info
from test_init import init

# Each one's x, y and z, and its yaw and pitch in degrees. The first is the output's frame.
CAMERAS = {"north": ([0, 0, 3.2], 0, 28), "south": ([13, 3, 4.0], -160, 36)}


def walkers(random):
    """Every four seconds someone crosses the hall, on a bent path of their own."""
    for start in range(0, 100, 4):
        points = random.uniform([3, -3], [10, 3], (3, 2))
        times = start + np.cumsum([0, *np.linalg.norm(np.diff(points, axis=0), axis=1)])
        yield times, points, random.normal(1.7, 0.06)


def box(camera, place, height, random):
    position, yaw, pitch = camera
    turn = Rotation.from_euler("ZY", [yaw, pitch], degrees=True) * OPTICAL
    ring = np.c_[np.cos(np.arange(6)), np.sin(np.arange(6)), np.zeros(6)]
    levels = [(0.12, 0), (0.22, 0.8 * height), (0.09, height)]
    body = np.vstack([ring * radius + [*place, z] for radius, z in levels])
    points = turn.inv().apply(body - position)
    pixels = points[:, :2] / points[:, 2:] * FOCAL + SIZE / 2
    return np.array([pixels.min(0), pixels.max(0)]) + random.normal(0, 2, (2, 2))


def film(random):
    people = list(walkers(random))
    for time in 1 + np.arange(1000) / 10:
        there = [one for one in people if one[0][0] <= time <= one[0][-1]]
        for name, camera in CAMERAS.items():
            frame, calibration = f"{name}_optical_frame", info(time)
            calibration.header = header(time, frame)
            places = [([np.interp(time, t, axis) for axis in xy.T], h) for t, xy, h in there]
            boxes = [box(camera, *place, random) for place in places]
            boxes = [one for one in boxes if (one > 0).all() and (one < SIZE).all()]
            yield f"/{name}/camera_info", time, calibration
            yield f"/{name}/detections", time, flat(time, boxes, "person", frame)


def test_cameras_without_tf_are_placed_against_the_first(cli):
    written, _ = init(cli, film(np.random.default_rng(1)))
    assert written["target_frame"] == "north"
    told = cli("tune", "bag", "--config", "detectors.yaml", "--out", "tuned.yaml").stdout
    for name, (position, yaw, pitch) in CAMERAS.items():
        pose = re.search(f"--frame-id north --child-frame-id {name}_optical_frame (.*?)`", told)
        figures = [float(word) for word in pose[1].split()[1::2]]
        assert figures[:3] == pytest.approx(position, abs=0.5)
        true = Rotation.from_euler("ZY", [yaw, pitch], degrees=True) * OPTICAL
        error = Rotation.from_euler("xyz", figures[3:]) * true.inv()
        assert np.degrees(error.magnitude()) < 3
    log = cli("track", "bag", "--config", "tuned.yaml", "--out", "tracks.csv").stderr
    assert 23 <= len({row["id"] for row in cli.rows("tracks.csv")} - {""}) <= 28, log
