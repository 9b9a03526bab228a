"""Writes a simulated scene as a bag with PyPI's rosbags, which shares no code with ours."""

import csv
import itertools
import math

from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

TYPES = get_typestore(Stores.ROS2_JAZZY)
EPOCH = 1_700_000_000
# Where the sensors sit, ahead of base_link.
MOUNT = 0.25


def make(name, *fields):
    return TYPES.types[name.replace("/", "/msg/")](*fields)


def header(nanos, frame):
    return make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(nanos, 10**9)), frame)


def turn(yaw):
    return make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def link(nanos, parent, child, x, y, yaw):
    transform = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", x, y, 0.0), turn(yaw))
    stamped = make("geometry_msgs/TransformStamped", header(nanos, parent), child, transform)
    return make("tf2_msgs/TFMessage", [stamped])


def poses(nanos, frame, points):
    points = [make("geometry_msgs/Point", x, y, 0.0) for x, y in points]
    people = [make("geometry_msgs/Pose", point, turn(0)) for point in points]
    return make("geometry_msgs/PoseArray", header(nanos, frame), people)


def messages(detections, still="odom"):
    """Yields (topic, stamp, message): the detections in the sensor's frame, and the robot's tf."""
    with open(detections, newline="") as file:
        groups = itertools.groupby(csv.DictReader(file), lambda row: (row["time"], row["detector"]))
        for index, ((time, detector), rows) in enumerate(groups):
            rows, nanos = list(rows), EPOCH * 10**9 + round(float(time) * 1e6) * 1000
            x, y, yaw = (float(rows[0][f"sensor_{name}"]) for name in ("x", "y", "yaw"))
            cos, sin = math.cos(yaw), math.sin(yaw)
            if index == 0:
                yield "/tf_static", nanos, link(0, "base_link", "sensor", MOUNT, 0.0, 0.0)
            yield (
                "/tf",
                nanos,
                link(nanos, still, "base_link", x - MOUNT * cos, y - MOUNT * sin, yaw),
            )
            seen = [(float(row["x"]) - x, float(row["y"]) - y) for row in rows if row["x"]]
            local = [(dx * cos + dy * sin, dy * cos - dx * sin) for dx, dy in seen]
            yield f"/{detector}/people", nanos, poses(nanos, "sensor", local)


def write(path, messages, storage="MCAP", compression=None, idle=()):
    """`idle` names PoseArray topics that get no message."""
    writer, topics = Writer(path, version=9, storage_plugin=StoragePlugin[storage]), {}
    if compression:
        writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with writer:
        for topic in idle:
            writer.add_connection(topic, "geometry_msgs/msg/PoseArray", typestore=TYPES)
        for topic, nanos, message in messages:
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, message.__msgtype__, typestore=TYPES)
            writer.write(topics[topic], nanos, TYPES.serialize_cdr(message, message.__msgtype__))
    return path
