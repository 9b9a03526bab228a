"""Plays an mcap bag over DDS with /clock, as `ros2 bag play --clock` does, and finds the node."""

import importlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rclpy
from ament_index_python.packages import get_package_prefix
from mcap.reader import make_reader
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock


def executable(name: str) -> Path:
    return Path(get_package_prefix("people_tracker")) / "lib/people_tracker" / name


def message_type(name: str) -> Any:
    package, _, kind = name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), kind)


def spin(node: Node, seconds: float) -> None:
    """Handles what has arrived, and what arrives within `seconds`."""
    end = time.monotonic() + seconds
    rclpy.spin_once(node, timeout_sec=0)
    while (left := end - time.monotonic()) > 0:
        rclpy.spin_once(node, timeout_sec=left)


def wait_until(node: Node, condition: Callable[[], Any], seconds: float = 20) -> Any:
    end = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > end:
            raise TimeoutError(f"still waiting after {seconds} s")
        rclpy.spin_once(node, timeout_sec=0.02)
    return result


def play(node: Node, bag: Path, rate: float = 1.0, topics: set[str] | None = None) -> None:
    """Publishes `topics`, or all, once each has a subscriber, and spins `node` meanwhile."""
    with bag.open("rb") as file:
        reader = make_reader(file)
        summary = reader.get_summary()
        if summary is None:
            raise ValueError(f"{bag} has no index")
        publishers = {
            channel.id: node.create_publisher(
                message_type(summary.schemas[channel.schema_id].name), channel.topic, 100
            )
            for channel in summary.channels.values()
            if topics is None or channel.topic in topics
        }
        clock = node.create_publisher(Clock, "/clock", 1)
        everyone = [clock, *publishers.values()]
        wait_until(node, lambda: all(each.get_subscription_count() for each in everyone))
        start = None
        for _, channel, message in reader.iter_messages(topics):
            now = Clock(clock=Time(nanoseconds=message.log_time).to_msg())
            if start is None:
                # The node drops whatever comes before it knows the time.
                for _ in range(10):
                    clock.publish(now)
                    spin(node, 0.05)
                start = time.monotonic() - message.log_time / 1e9 / rate
            spin(node, start + message.log_time / 1e9 / rate - time.monotonic())
            clock.publish(now)
            publishers[channel.id].publish(message.data)
        spin(node, 0.5)
