"""The time for each message: beside norfair-rs, through many detectors, and in a blob.

Each figure is the best of several runs, and the two sides of a ratio take turns.
"""

import json
import tempfile
import time
from pathlib import Path

import norfair_rs
import numpy as np
from command import track

RUNS, MESSAGES = 7, 100
# With Cartesian observations, each of the IMM's three UKFs reduces to the linear Kalman update.
LINEAR: dict[str, object] = {}
UNSCENTED = {"observation_model": "POLAR", "noise_params": {"x": 0.005, "y": 0.1}}


def crowd(people: int, spacing: float) -> list[np.ndarray]:
    """A square of people who march at 1 m/s. Nine in ten are seen at 10 Hz, with 0.1 m of noise.

    Each row is x, y, and the index of the person."""
    random, side = np.random.default_rng(1), int(np.ceil(people**0.5))
    start = spacing * np.array([(index // side, index % side) for index in range(people)])
    messages = []
    for step in range(MESSAGES):
        seen = random.permutation(np.flatnonzero(random.random(people) < 0.9))
        places = random.normal(start[seen] + np.array([step / 10, 0]), 0.1)
        messages.append(np.c_[np.round(places, 3), seen])
    return messages


def write(folder: Path, messages: list[np.ndarray], detectors: int, keys: dict) -> Path:
    """Each detector sees a band of neighbours. They take turns within each tenth of a second."""
    folder.mkdir(exist_ok=True)
    people = 1 + max(message[:, 2].max() for message in messages)
    with (folder / "detections.csv").open("w") as file:
        file.write("time,detector,x,y\n")
        for step, message in enumerate(messages):
            for index in range(detectors):
                stamp, own = (step + index / detectors) / 10, message[:, 2] * detectors // people
                ahead = stamp - step / 10
                rows = message[own == index]
                file.writelines(f"{stamp:.4f},d{index},{x + ahead:.3f},{y}\n" for x, y, _ in rows)
    sections = {f"d{index}": {"topic": "d", **keys} for index in range(detectors)}
    (folder / "detectors.yaml").write_text(json.dumps({"detectors": sections}))
    return folder


def own_seconds(folder: Path) -> list[float]:
    """Taking in a tenth of a second's input, building one report, and the worst message."""
    stats = track(folder, Path("/dev/null"))
    report = stats["report_seconds"] / stats["reports"]
    return [stats["tracker_seconds"] / MESSAGES, report, stats["worst_message_seconds"]]


def peer_seconds(messages: list[np.ndarray]) -> float:
    """Only the calls of `update` are timed."""
    tracker, seconds = norfair_rs.Tracker("euclidean", 0.75), 0.0
    for points in messages:
        detections = [norfair_rs.Detection(point[None, :2]) for point in points]
        start = time.thread_time()
        tracker.update(detections)
        seconds += time.thread_time() - start
    return seconds / MESSAGES


def beside_the_peer(folder: Path) -> None:
    print("people apart filter     µs with a report worst norfair-rs ratio with a report")
    cases = (10, 3.0, LINEAR), (100, 3.0, LINEAR), (1000, 3.0, LINEAR), (1000, 0.6, LINEAR)
    for people, spacing, keys in (*cases, (1000, 3.0, UNSCENTED)):
        write(folder, messages := crowd(people, spacing), 1, keys)
        runs = [[*own_seconds(folder), peer_seconds(messages)] for _ in range(RUNS)]
        own, report, worst, peer = np.min(runs, axis=0) * 1e6
        print(
            f"{people:6}{spacing:6} {'UKF' if keys else 'linear':6}{own:7.0f}{own + report:14.0f}"
            f"{worst:6.0f}{peer:11.0f}{peer / own:6.1f}{peer / (own + report):14.1f}"
        )


def many_detectors(folder: Path) -> None:
    scenes = [write(folder / str(count), crowd(1000, 3.0), count, LINEAR) for count in (1, 50)]

    def seconds(scene: Path) -> list[float]:
        stats = track(scene, Path("/dev/null"))
        return [stats["tracker_seconds"], stats["tracker_seconds"] + stats["report_seconds"]]

    one, fifty = np.min([[seconds(scene) for scene in scenes] for _ in range(RUNS)], axis=0)
    alone, whole = fifty / one
    print(f"1000 people through 50 detectors: {alone:.1f} times one, {whole:.1f} with all reports")


def blobs(folder: Path) -> None:
    """9,000 detections a message, anywhere in a square, against as many people 3 m apart."""
    random = np.random.default_rng(2)

    def worst(messages: list[np.ndarray]) -> float:
        write(folder, messages[:30], 1, LINEAR)
        return min(own_seconds(folder)[2] for _ in range(3))

    sparse = worst(crowd(10_000, 3.0))
    for side in 0.01, 1, 10, 20, 30, 50, 100, 300:
        blob = [np.c_[random.uniform(0, side, (9000, 2)), range(9000)] for _ in range(30)]
        print(f"a blob of {side} m: its worst message costs {worst(blob) / sparse:.1f} sparse ones")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in beside_the_peer, many_detectors, blobs:
            part(Path(scratch))
