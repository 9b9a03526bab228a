"""24 simulated hours in the node, with a listener on every topic: memory and time by the hour."""

import math
import random
import struct
from collections.abc import Iterator

import numpy as np
import rclpy
from geometry_msgs.msg import PoseArray, PoseStamped
from people_msgs.msg import People
from people_tracker.msg import PeopleTracker
from player import wait_until
from rig import Bench, bench, pose_array
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

RATE, HOURS, PERIOD = 10, 24, 4
START = 1000
OUTPUTS = {
    "positions": PeopleTracker,
    "people": People,
    "pose": PoseStamped,
    "pose_array": PoseArray,
    "trajectory": PoseArray,
    "marker_array": MarkerArray,
    "debug_markers": MarkerArray,
}


def stamp(seconds: float) -> bytes:
    return struct.pack("<iI", int(seconds), int(seconds % 1 * 1e9))


def transform(seconds: float, child: str, x: float) -> bytes:
    """A TFMessage from odom to a frame of 4 to 7 letters."""
    names = struct.pack("<I8sI8s", 5, b"odom", len(child) + 1, child.encode())
    return b"\0\1\0\0\1\0\0\0" + stamp(seconds) + names + struct.pack("<4x7d", x, 0, 0, 0, 0, 0, 1)


def scene() -> Iterator[tuple[float, float, np.ndarray]]:
    """Time, a robot's x, and what it sees: passers-by, furniture and clutter.

    It drives on for ever, so all that it learns of a place is soon behind it.
    """
    walkers: list[list[float]] = []
    for step in range(HOURS * 3600 * RATE):
        now, robot = START + step / RATE, 0.3 * step / RATE
        if random.random() < 0.05:
            heading = random.uniform(0, math.tau)
            place = [robot - 7 * math.cos(heading), -7 * math.sin(heading)]
            walkers.append([now + 12, *place, 1.2 * math.cos(heading), 1.2 * math.sin(heading)])
        walkers = [
            [end, x + u / RATE, y + v / RATE, u, v] for end, x, y, u, v in walkers if end > now
        ]
        seen = [(x - robot, y) for _, x, y, _, _ in walkers if random.random() < 0.85]
        seen += [(10 * round(robot / 10) - robot, 3.0)] * (random.random() < 0.4)
        seen.append((random.uniform(-8, 8), random.uniform(-8, 8)))
        yield now, robot, np.array(seen)


def run(b: Bench) -> None:
    unread = rclpy.create_node("listener")
    for name, kind in OUTPUTS.items():
        unread.create_subscription(kind, f"/people_tracker/{name}", print, 1)
    clock, tf = (
        b.node.create_publisher(Clock, "/clock", 1),
        b.node.create_publisher(TFMessage, "/tf", 100),
    )
    wait_until(b.node, lambda: clock.get_subscription_count() and tf.get_subscription_count())
    used, steps, first = b.cpu_seconds(), PERIOD * 3600 * RATE, None
    for step, (now, robot, seen) in enumerate(scene(), 1):
        tick = b"\0\1\0\0" + stamp(now)
        clock.publish(tick)
        tf.publish(transform(now, "laser", robot))
        # A frame for each face, as some detectors send, of which none ever comes back.
        tf.publish(transform(now, f"f{step // 20:05}", robot))
        b.inputs[0].publish(pose_array(seen, now, b"laser"))
        if step % 5 == 0:
            b.heard.clear()
            while not b.heard or struct.unpack_from("<iI", b.heard[-1][1], 4) < struct.unpack(
                "<iI", stamp(now)
            ):
                rclpy.spin_once(b.node, timeout_sec=0.1)
                clock.publish(tick)
        if step % steps == 0:
            before, used = used, b.cpu_seconds()
            memory, each = b.megabytes("VmRSS"), (used - before) / steps * 1e6
            first = first or (memory, each)
            print(
                f"to hour {step // 3600 // RATE:2}: {memory:.1f} MB ({memory / first[0]:.2f} times "
                f"the first), {each:.0f} µs a message ({each / first[1]:.2f} times)",
                flush=True,
            )
    print(f"{b.total('messages')} messages, {b.total('dropped')} dropped")


if __name__ == "__main__":
    random.seed(1)
    rclpy.init()
    with bench(1, "use_sim_time:=true", "base_frame:=laser") as started:
        run(started)
