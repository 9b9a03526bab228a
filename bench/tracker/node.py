"""The running node: its delay beside a bare echo node, idle load, memory, capacity and overload."""

import os
import struct
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray
from people_tracker.msg import Tracks
from player import executable, spin, wait_until
from rclpy.serialization import deserialize_message

RANDOM = np.random.default_rng(1)


def pose_array(points: np.ndarray, seconds: float) -> bytes:
    """Serialised here, since rclpy would be the slowest part of each measurement."""
    poses = np.zeros((len(points), 7))
    poses[:, :2], poses[:, 6] = RANDOM.normal(points, 0.05), 1
    stamp = int(seconds), int(seconds % 1 * 1e9)
    return struct.pack("<4siII8sI", b"\0\1\0\0", *stamp, 5, b"odom", len(points)) + poses.tobytes()


def crowd(people: int, seconds: float) -> np.ndarray:
    """Rows of ten people 3 m apart, who walk in circles."""
    index = np.arange(people)
    return np.c_[
        3.0 * (index % 10) + np.cos(seconds / 2), 3.0 * (index // 10) + np.sin(seconds / 2)
    ]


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

    def peak_megabytes(self) -> float:
        return (
            int(Path(f"/proc/{self.tracker.pid}/status").read_text().split("VmHWM:")[1].split()[0])
            / 1e3
        )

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


def delay(echo: str) -> None:
    with bench(1, "tracker_frequency:=0.01") as b, ExitStack() as cleanup:
        cleanup.callback(cleanup.enter_context(subprocess.Popen([echo])).kill)
        echo_in = b.node.create_publisher(PoseArray, "/echo_in", 10)
        paths = [(b.inputs[0], b.heard), (echo_in, b.listen(PoseArray, "/echo_out"))]
        for publisher, heard in paths:
            while not heard:
                publisher.publish(pose_array(crowd(50, time.time()), time.time()))
                spin(b.node, 0.2)
        delays: list[list[float]] = [[], []]
        for _ in range(300):
            for (publisher, heard), times in zip(paths, delays, strict=True):
                message = pose_array(crowd(50, time.time()), time.time())
                heard.clear()
                start = time.time()
                publisher.publish(message)
                times.append(wait_until(b.node, heard.copy)[0][0] - start)
                spin(b.node, 0.015)
    tracker, bare_delay = (1e3 * median(times) for times in delays)
    print(f"delay with 50 people: {tracker:.2f} ms, of which the echo takes {bare_delay:.2f} ms")


def idle() -> None:
    with bench(2) as b:
        for listeners in "one listener", "none":
            before = b.cpu_seconds()
            spin(b.node, 10)
            print(f"idle, with {listeners}: {(b.cpu_seconds() - before) / 10:.2%} of a core")
            for subscription in list(b.node.subscriptions):
                b.node.destroy_subscription(subscription)


def steady(detectors: int, *settings: str) -> None:
    """1000 people are shared among the detectors, which send at 10 Hz and out of step."""
    with bench(detectors, *settings) as b:
        start, before = time.time(), b.cpu_seconds()
        for step in range(100 * detectors):
            due = start + step / detectors / 10
            time.sleep(max(0, due - time.time()))
            people = crowd(1000, due).reshape(detectors, -1, 2)[step % detectors]
            b.inputs[step % detectors].publish(pose_array(people, due))
        load = (b.cpu_seconds() - before) / (time.time() - start)
        spin(b.node, 0.1)
        print(f"{detectors} detectors", *settings, f"show {b.people()} of 1000 people:", end=" ")
        print(f"{load:.0%} of a core, {b.peak_megabytes():.0f} MB, {b.total('dropped')} dropped")


def overload() -> None:
    """Floods the node with 3000 people, and then times how soon it shows a newcomer."""
    with bench(1) as b:
        start, sent = time.time(), 0
        while (now := time.time()) < start + 4:
            b.inputs[0].publish(pose_array(crowd(3000, now), now))
            sent += 1
        end, fused = time.time(), b.heard.copy()
        while not any(struct.pack("<d", -50.0) in raw for _, raw in fused):
            now = time.time()
            message = pose_array(np.vstack([crowd(3000, now), [-50, 0]]), now)
            b.inputs[0].publish(message[:-56] + struct.pack("<7d", -50, 0, 0, 0, 0, 0, 1))
            spin(b.node, 0.06)
            fused = b.heard[-1:]
        print(
            f"flood: {sent} messages in 4 s, {b.total('messages') - b.total('dropped')} fused; "
            f"a newcomer shows {fused[0][0] - end:.2f} s after it"
        )


if __name__ == "__main__":
    rclpy.init()
    delay(sys.argv[1])
    idle()
    steady(1)
    steady(100)
    steady(100, "time_chunk:=0.1")
    overload()
