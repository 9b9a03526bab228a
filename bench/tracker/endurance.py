"""24 simulated hours in the node, with every part at work: memory and time by the hour."""

import math
import random
import struct
from collections.abc import Iterator

import numpy as np
import rclpy
from geometry_msgs.msg import PoseArray, PoseStamped
from people_msgs.msg import People
from people_tracker.msg import Counts, Event, Forecasts, Groups, Path, PeopleTracker
from people_tracker.srv import Follow
from player import wait_until
from rig import Bench, bench, pose_array
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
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
    "analytics_markers": MarkerArray,
    "followed": PoseStamped,
    "forecasts": Forecasts,
    "groups": Groups,
    "paths": Path,
    "counts": Counts,
    "events": Event,
}
SETTINGS = [
    "use_sim_time:=true",
    "base_frame:=laser",
    "person_frames:=true",
    "detectors.scan.type:=laser_scan",
    "detectors.scan.topic:=/scan",
    "zones.near.polygon:=[-3,-3,3,-3,3,3,-3,3]",
    "zones.near.frame:=laser",
    "lines.road.from:=[0,1]",
    "lines.road.to:=[30000,1]",
]
BEARINGS = np.exp(1j * np.radians(np.arange(-180, 180)))


def stamp(seconds: float) -> bytes:
    return struct.pack("<iI", int(seconds), int(seconds % 1 * 1e9))


def transform(seconds: float, child: str, x: float) -> bytes:
    """A TFMessage from odom to a frame of 4 to 7 letters."""
    names = struct.pack("<I8sI8s", 5, b"odom", len(child) + 1, child.encode())
    return b"\0\1\0\0\1\0\0\0" + stamp(seconds) + names + struct.pack("<4x7d", x, 0, 0, 0, 0, 0, 1)


def scan(people: np.ndarray, seconds: float) -> bytes:
    """A LaserScan in the frame `laser`, of round bodies inside a round wall."""
    places = (people @ [1, 1j])[:, None] / BEARINGS
    is_hit = (abs(places.imag) < 0.17) & (places.real > 0.5)
    near = places.real - np.sqrt(np.maximum(0.17**2 - places.imag**2, 0))
    ranges = np.where(is_hit, near, 12).min(axis=0, initial=12).astype("<f4")
    about = -math.pi, math.pi - math.tau / 360, math.tau / 360, 0, 1 / RATE, 0.1, 20
    head = b"\0\1\0\0" + stamp(seconds) + struct.pack("<I8s7fI", 6, b"laser", *about, 360)
    return head + ranges.tobytes() + bytes(4)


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
    laser = b.node.create_publisher(LaserScan, "/scan", 100)
    follow = b.node.create_client(Follow, "/people_tracker/follow")
    wait_until(b.node, lambda: laser.get_subscription_count() and follow.service_is_ready())
    wait_until(b.node, lambda: clock.get_subscription_count() and tf.get_subscription_count())
    used, steps, first = b.cpu_seconds(), PERIOD * 3600 * RATE, None
    for step, (now, robot, seen) in enumerate(scene(), 1):
        tick = b"\0\1\0\0" + stamp(now)
        clock.publish(tick)
        tf.publish(transform(now, "laser", robot))
        # A frame for each face, as some detectors send, of which none ever comes back.
        tf.publish(transform(now, f"f{step // 20:05}", robot))
        b.inputs[0].publish(pose_array(seen, now, b"laser"))
        # A second detector, at half the rate, is turned the other way each hour.
        if step % 2 == 0:
            turned = seen[:-1] @ [1, 1j] * np.exp(0.1j * (-1) ** int(now // 3600))
            b.inputs[1].publish(pose_array(np.c_[turned.real, turned.imag], now, b"laser"))
        if now % 3600 < 180:
            laser.publish(scan(seen[:-1], now))
        if step % (60 * RATE) == 0:
            follow.call_async(Follow.Request())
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
                f"the first), {each:.0f} µs a step ({each / first[1]:.2f} times)",
                flush=True,
            )
    print(f"{b.total('messages')} messages, {b.total('dropped')} dropped")
    print(b.health[-1].status[2].message)


if __name__ == "__main__":
    random.seed(1)
    rclpy.init()
    with bench(2, *SETTINGS) as started:
        run(started)
