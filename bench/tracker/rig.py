"""A running tracker and a client for it, for the benchmarks of the node."""

import os
import struct
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray
from people_tracker.msg import Tracks
from player import executable, spin, wait_until
from rclpy.serialization import deserialize_message

RANDOM = np.random.default_rng(1)


def pose_array(points: np.ndarray, seconds: float, frame: bytes = b"odom") -> bytes:
    """Serialised here, since rclpy would be the slowest part. `frame` has 4 to 7 letters."""
    poses = np.zeros((len(points), 7))
    poses[:, :2], poses[:, 6] = RANDOM.normal(points, 0.05), 1
    stamp = int(seconds), int(seconds % 1 * 1e9)
    return (
        struct.pack("<4siII8sI", b"\0\1\0\0", *stamp, len(frame) + 1, frame, len(points))
        + poses.tobytes()
    )


class Bench:
    """A client, and a tracker with `detectors` topics."""

    def __init__(self, detectors: int, *settings: str) -> None:
        self.node = rclpy.create_node("bench")
        topics = [f"detectors.d{index}.topic:=/d{index}" for index in range(detectors)]
        parameters = ["target_frame:=odom", "base_frame:=odom", *topics, *settings]
        arguments = [word for parameter in parameters for word in ("-p", parameter)]
        command = [str(executable("people_tracker_node")), "--ros-args", *arguments]
        self.tracker = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        self.inputs = [
            self.node.create_publisher(PoseArray, f"/d{i}", 1000) for i in range(detectors)
        ]
        self.heard = self.listen(Tracks, "/people_tracker/tracks")
        self.health: list[DiagnosticArray] = []
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self.health.append, 1)
        wait_until(self.node, lambda: all(each.get_subscription_count() for each in self.inputs))
        spin(self.node, 1)

    def listen(self, kind: type, topic: str) -> list[tuple[float, bytes]]:
        heard: list[tuple[float, bytes]] = []
        self.node.create_subscription(
            kind, topic, lambda raw: heard.append((time.time(), raw)), 1, raw=True
        )
        return heard

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.tracker.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    def megabytes(self, field: str) -> float:
        status = Path(f"/proc/{self.tracker.pid}/status").read_text()
        return int(status.split(f"{field}:")[1].split()[0]) / 1e3

    def people(self) -> int:
        return len(deserialize_message(self.heard[-1][1], Tracks).tracks)

    def total(self, prefix: str) -> int:
        spin(self.node, 1.2)
        pairs = (pair for status in self.health[-1].status[1:] for pair in status.values)
        return sum(int(pair.value) for pair in pairs if pair.key.startswith(prefix))


@contextmanager
def bench(detectors: int, *settings: str) -> Iterator[Bench]:
    started = Bench(detectors, *settings)
    try:
        yield started
    finally:
        started.tracker.terminate()
        started.tracker.wait()
        started.node.destroy_node()
