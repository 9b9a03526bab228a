"""Time for each message, beside norfair-rs on the same points. Each is the best of several runs."""

import tempfile
import time
from pathlib import Path

import norfair_rs
import numpy as np
from command import track

RUNS, MESSAGES = 7, 100
CONFIGURATION = "filter_type: UKF\ndetectors: {legs: {topic: /legs, matching_algorithm: NNJPDA}}"


def crowd(folder: Path, people: int, spacing: float) -> list[np.ndarray]:
    """A square of people who march at 1 m/s. Nine in ten are seen at 10 Hz, with 0.1 m of noise."""
    random, side = np.random.default_rng(1), int(np.ceil(people**0.5))
    start = spacing * np.array([(index // side, index % side) for index in range(people)])
    messages = []
    with (folder / "detections.csv").open("w") as file:
        file.write("time,detector,x,y\n")
        for step in range(MESSAGES):
            seen = random.permutation(start[random.random(people) < 0.9]) + np.array([step / 10, 0])
            messages.append(np.round(random.normal(seen, 0.1), 3))
            file.writelines(f"{step / 10},legs,{x},{y}\n" for x, y in messages[-1])
    (folder / "detectors.yaml").write_text(CONFIGURATION)
    return messages


def peer_seconds(messages: list[np.ndarray]) -> float:
    """Only the calls of `update` are timed."""
    tracker, seconds = norfair_rs.Tracker("euclidean", 0.75), 0.0
    for points in messages:
        detections = [norfair_rs.Detection(point[None]) for point in points]
        start = time.thread_time()
        tracker.update(detections)
        seconds += time.thread_time() - start
    return seconds


def main(folder: Path) -> None:
    means = {}
    print(" people  apart, m  mean, µs  worst, µs  norfair-rs  ratio")
    for people, spacing in (10, 3.0), (100, 3.0), (1000, 3.0), (1000, 0.6):
        messages, runs = crowd(folder, people, spacing), []
        for _ in range(RUNS):
            stats = track(folder, Path("/dev/null"))
            own = [stats["tracker_seconds"] / MESSAGES, stats["worst_message_seconds"]]
            runs.append([*own, peer_seconds(messages) / MESSAGES])
        own_mean, worst, peer = np.min(runs, axis=0) * 1e6
        means[people, spacing] = own_mean
        print(
            f"{people:7}{spacing:10}{own_mean:10.0f}{worst:11.0f}{peer:12.0f}{peer / own_mean:7.1f}"
        )
    print(f"1000 people cost {means[1000, 3.0] / means[100, 3.0]:.1f} times what 100 do")
    print(f"the packed crowd's worst message costs {worst / means[1000, 3.0]:.1f} sparse means")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
