"""A 2D laser over DDS."""

import math
import time

import numpy as np
from player import play
from qos import LATCHED
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

LASER = {"type": "laser_scan", "topic": "/scan"}
ANGLES = np.radians(np.arange(-135, 135, 0.5))


def scan(ros, seconds):
    """A square room, across which two legs walk at x = 2."""
    x, y = np.cos(ANGLES), np.sin(ANGLES)
    ranges = 5 / np.maximum(abs(x), abs(y))
    for side in -1, 1:
        leg = 2 + 0.08 * side, 0.6 * seconds - 2 + 0.2 * side * math.sin(5 * seconds)
        along, across = x * leg[0] + y * leg[1], x * leg[1] - y * leg[0]
        depth = np.sqrt(np.maximum(0.065**2 - across**2, 0))
        ranges = np.where((depth > 0) & (along > 0), np.minimum(ranges, along - depth), ranges)
    angles = {"angle_min": ANGLES[0], "angle_max": ANGLES[-1], "angle_increment": math.radians(0.5)}
    limits = {"range_min": 0.1, "range_max": 12.0}
    return LaserScan(header=ros.header("laser"), ranges=ranges.tolist(), **angles, **limits)


def walk(ros, publisher):
    """Sends scans until there is a track. Returns how far that is from the walker."""
    start = time.time()
    while not (ros.tracks and ros.tracks[-1].tracks):
        seconds = time.time() - start
        assert seconds < 8
        publisher.publish(scan(ros, seconds))
        ros.spin(0.07)
    (track,) = ros.tracks[-1].tracks
    return math.hypot(track.pose.position.x - 2, track.pose.position.y - (0.6 * seconds - 2))


def test_a_best_effort_laser_gives_a_person_and_candidates_and_bad_scans_are_counted(ros):
    ros.start({"laser": LASER}, target_frame="laser", base_frame="laser")
    markers = ros.listen(MarkerArray, "/people_tracker/laser/candidates")
    publisher = ros.publisher(LaserScan, "/scan", qos_profile_sensor_data)
    assert walk(ros, publisher) < 0.3

    def candidates():
        publisher.publish(scan(ros, 1))
        ros.spin(0.1)
        return markers and {marker.ns: marker for marker in markers[-1].markers}

    shown = ros.wait(candidates)
    assert len(shown["scan"].points) == len(ANGLES) and shown["scan"].header.frame_id == "laser"
    assert len(shown["candidates"].points) == len(shown["candidates"].colors) == 1
    publisher.publish(LaserScan(header=ros.header("laser")))
    assert "no ranges" in ros.status("laser", lambda s: s.get("dropped_bad_scans"))["message"]


def test_a_laser_on_another_machine(ros):
    ros.relay(LASER, "laser")
    tf = ros.node.create_publisher(TFMessage, "/tf_static", LATCHED)
    tf.publish(TFMessage(transforms=[ros.link("odom", "laser")]))
    assert walk(ros, ros.publisher(LaserScan, "/scan")) < 0.3


def test_a_simulated_drive_is_tracked_live_as_it_is_offline(ros):
    scene = "--people", 3, "--seconds", 6, "--robot-speed", 0.5, "--laser"
    ros.cli("simulate", *scene, "--out", ".")
    ros.cli("track", "laser.mcap", "--config", "laser.yaml", "--out", "tracks.csv")
    rows = np.genfromtxt(ros.folder / "tracks.csv", delimiter=",", names=True, usecols=range(4))
    offline = rows[rows["time"] == rows["time"][-1]]
    ros.start({"laser": LASER}, sim_time=True, base_frame="base_link")
    play(ros.node, ros.folder / "laser.mcap", rate=2, topics={"/scan", "/tf"})
    live = [track.pose.position for track in ros.tracks[-1].tracks]
    assert len(live) == len(offline) >= 2
    for row in offline:
        assert min(math.hypot(at.x - row["x"], at.y - row["y"]) for at in live) < 0.1
