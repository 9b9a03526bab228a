"""The running node: its delay beside a bare echo node, idle load, memory, capacity and overload."""

import struct
import subprocess
import sys
import time
from contextlib import ExitStack
from statistics import median

import numpy as np
import rclpy
from geometry_msgs.msg import PoseArray
from player import spin, wait_until
from rig import bench, pose_array


def crowd(people: int, seconds: float) -> np.ndarray:
    """Rows of ten people 3 m apart, who walk in circles."""
    index = np.arange(people)
    return np.c_[
        3.0 * (index % 10) + np.cos(seconds / 2), 3.0 * (index // 10) + np.sin(seconds / 2)
    ]


def delay(echo: str, people: int) -> None:
    with bench(1, "tracker_frequency:=0.01") as b, ExitStack() as cleanup:
        cleanup.callback(cleanup.enter_context(subprocess.Popen([echo])).kill)
        echo_in = b.node.create_publisher(PoseArray, "/echo_in", 10)
        paths = [(b.inputs[0], b.heard), (echo_in, b.listen(PoseArray, "/echo_out"))]
        for publisher, heard in paths:
            while not heard:
                publisher.publish(pose_array(crowd(people, time.time()), time.time()))
                spin(b.node, 0.2)
        delays: list[list[float]] = [[], []]
        for _ in range(300):
            for (publisher, heard), times in zip(paths, delays, strict=True):
                message = pose_array(crowd(people, time.time()), time.time())
                heard.clear()
                start = time.time()
                publisher.publish(message)
                times.append(wait_until(b.node, heard.copy)[0][0] - start)
                spin(b.node, 0.015)
    tracker, bare_delay = (1e3 * median(times) for times in delays)
    print(f"delay with {people} people: {tracker:.2f} ms, {tracker / bare_delay:.2f} times an echo")


def idle() -> None:
    with bench(2) as b:
        for listeners in "one listener", "none":
            before = b.cpu_seconds()
            spin(b.node, 10)
            print(f"idle, with {listeners}: {(b.cpu_seconds() - before) / 10:.2%} of a core")
            for subscription in list(b.node.subscriptions):
                b.node.destroy_subscription(subscription)


def steady(detectors: int, *settings: str, delay: float = 0) -> bool:
    """1000 people are shared among detectors that send at 10 Hz, out of step. Is it holding?

    Each detector takes its own time over a message, up to `delay` seconds."""
    with bench(detectors, *settings) as b:
        shares = np.array_split(np.arange(1000), detectors)
        delays = np.random.default_rng(1).uniform(0, delay, detectors)
        start, before = time.time(), b.cpu_seconds()
        for step in range(100 * detectors):
            due = start + step / detectors / 10
            time.sleep(max(0, due - time.time()))
            stamp = due - delays[step % detectors]
            people = crowd(1000, stamp)[shares[step % detectors]]
            b.inputs[step % detectors].publish(pose_array(people, stamp))
        seconds = time.time() - start
        load = (b.cpu_seconds() - before) / seconds
        spin(b.node, 0.1)
        shown, dropped = b.people(), b.total("dropped")
        print(f"{detectors} detectors up to {delay} s late", *settings, end=" ")
        print(f"at {100 / seconds:.1f} Hz:", end=" ")
        print(f"{shown} of 1000 people, {load:.0%} of a core,", end=" ")
        print(f"{b.megabytes('VmHWM'):.0f} MB, {dropped} dropped", flush=True)
        return shown == 1000 and not dropped and seconds < 10.5


def capacity() -> None:
    for detectors in 100, 250, 500, 750, 1000:
        if not steady(detectors):
            return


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
    for people in 0, 5, 50:
        delay(sys.argv[1], people)
    idle()
    steady(1)
    steady(100, "time_chunk:=0.1")
    steady(100, delay=0.1)
    capacity()
    overload()
