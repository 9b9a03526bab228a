"""The ground tracker: beside norfair-rs, through many detectors, with one late, and in a blob.

A message's time includes the three reports that fall due until the next.
"""

import json
import tempfile
import time
from functools import partial
from pathlib import Path

import norfair_rs
import numpy as np
from builds import Build, best, heading, now_and_earlier, row

MESSAGES = 100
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


#: Its stamp, its detector's name, and its rows of x and y.
Message = tuple[float, str, np.ndarray]


def in_bands(scene: list[np.ndarray], detectors: int) -> list[Message]:
    """Each detector sees a band of neighbours. They take turns within each tenth of a second."""
    people = 1 + max(seen[:, 2].max() for seen in scene)
    messages = []
    for step, seen in enumerate(scene):
        for index in range(detectors):
            ahead = index / detectors / 10
            own = seen[seen[:, 2] * detectors // people == index]
            messages.append((step / 10 + ahead, f"d{index}", own[:, :2] + [ahead, 0]))
    return messages


def in_tiles(scene: list[np.ndarray]) -> list[Message]:
    """The same for 50 detectors that each watch one tile of the floor, 10.6 by 19.2 m."""
    messages = []
    for step, seen in enumerate(scene):
        column, line = np.clip((seen[:, :2] + 1.5) // [10.6, 19.2], 0, [9, 4]).T
        for index in range(50):
            ahead, own = index / 500, seen[5 * column + line == index]
            messages.append((step / 10 + ahead, f"d{index}", own[:, :2] + [ahead, 0]))
    return messages


def with_one_late(scene: list[np.ndarray], delay: float) -> list[Message]:
    """Two detectors see everyone. The second's messages are stamped between the first's."""
    random = np.random.default_rng(3)
    arrivals = [(message[0], message) for message in in_bands(scene, 1)]
    for step, seen in enumerate(scene):
        stamp = step / 10 + 0.05
        places = random.normal(seen[:, :2] + [0.05, 0], 0.05)
        arrivals.append((stamp + delay, (stamp, "d1", places)))
    return [message for _, message in sorted(arrivals, key=lambda arrival: arrival[0])]


def write(folder: Path, messages: list[Message], keys: dict = LINEAR) -> Path:
    folder.mkdir(exist_ok=True)
    with (folder / "detections.csv").open("w") as file:
        file.write("time,detector,x,y\n")
        for stamp, name, places in messages:
            file.writelines(f"{stamp:.4f},{name},{x:.3f},{y:.3f}\n" for x, y in places)
    sections = {name: {"topic": "d", **keys} for _, name, _ in messages}
    (folder / "detectors.yaml").write_text(json.dumps({"detectors": sections}))
    return folder


def seconds(build: Build, folder: Path) -> float:
    stats = build.stats(folder / "detections.csv", folder / "detectors.yaml")
    # An earlier commit may count its reports apart.
    return stats["tracker_seconds"] + stats.get("report_seconds", 0)


def peer_seconds(scene: list[np.ndarray]) -> float:
    """Only the calls of `update` are timed."""
    tracker, total = norfair_rs.Tracker("euclidean", 0.75), 0.0
    for points in scene:
        detections = [norfair_rs.Detection(point[None, :2]) for point in points]
        start = time.thread_time()
        tracker.update(detections)
        total += time.thread_time() - start
    return total


def python_seconds(detectors: int) -> float:
    """1000 people through the Python package."""
    import people_tracker_py as pt

    messages = in_bands(crowd(1000, 3.0), detectors)
    tracker = pt.GroundTracker(detectors={name: {"topic": "d"} for _, name, _ in messages})
    start = time.thread_time()
    for stamp, name, places in messages:
        tracker.update(stamp, places, name)
    return time.thread_time() - start


def beside_the_peer(builds: tuple[Build, Build], folder: Path) -> None:
    heading("people", "spacing, m", "µs a message", "times norfair-rs", "times the earlier commit")
    cases = (10, 3.0, LINEAR), (100, 3.0, LINEAR), (1000, 3.0, LINEAR), (1000, 0.6, LINEAR)
    for people, spacing, keys in (*cases, (1000, 3.0, UNSCENTED)):
        scene = crowd(people, spacing)
        write(folder, in_bands(scene, 1), keys)
        own = [partial(seconds, build, folder) for build in builds]
        now, earlier, peer = best([*own, partial(peer_seconds, scene)])
        name = f"{people}, polar" if keys else people
        row(name, spacing, round(1e6 * now / MESSAGES), peer / now, earlier / now)


def more_detectors(builds: tuple[Build, Build], folder: Path) -> None:
    costs = "cost, against one prompt detector", "the same at the earlier commit"
    heading("1000 people", *costs, "times the earlier commit")
    scene = crowd(1000, 3.0)
    one = write(folder / "one", in_bands(scene, 1))
    cases = {
        "through 50 detectors": (in_bands(scene, 50), 1),
        "through 50 that each watch a tile": (in_tiles(scene), 1),
        "two detectors, for each message": (with_one_late(scene, 0.0), 2),
        "the same with one 0.3 s late": (with_one_late(scene, 0.3), 2),
    }
    for name, (messages, sightings) in cases.items():
        scenes = write(folder, messages), one
        times = best(partial(seconds, build, own) for build in builds for own in scenes)
        ratios = times[0] / times[1] / sightings, times[2] / times[3] / sightings
        row(name, *ratios, times[2] / times[0])
    calls = "python_seconds(50)", "python_seconds(1)"
    times = best(
        (partial(build.call, "time_ground", call) for build in builds for call in calls), 2
    )
    ratios = times[0] / times[1], times[2] / times[3]
    row("through 50 detectors, from Python", *ratios, times[2] / times[0])


def blobs(build: Build, folder: Path) -> None:
    """9,000 detections a message, anywhere in a square, against as many people 3 m apart."""
    random = np.random.default_rng(2)

    def worst(scene: list[np.ndarray]) -> float:
        write(folder, in_bands(scene[:20], 1))
        files = folder / "detections.csv", folder / "detectors.yaml"
        return min(build.stats(*files)["worst_message_seconds"] for _ in range(2))

    def blob(side: float) -> list[np.ndarray]:
        return [np.c_[random.uniform(0, side, (9000, 2)), range(9000)] for _ in range(20)]

    ratio = max(worst(blob(side)) for side in (0.01, 10, 30, 100)) / worst(crowd(10_000, 3.0))
    print(f"\nThe worst message of a blob costs {ratio:.1f} sparse ones.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        beside_the_peer(now_and_earlier(), Path(scratch))
        more_detectors(now_and_earlier(), Path(scratch))
        blobs(now_and_earlier()[0], Path(scratch))
