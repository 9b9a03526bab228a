"""Faults that only show over real DDS."""

import signal
import struct
import time

import pytest
from geometry_msgs.msg import PoseArray, PoseStamped
from qos import LATCHED
from rcl_interfaces.msg import Log
from rclpy.qos import QoSProfile, qos_profile_sensor_data
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage


def people(ros):
    return ros.tracks[-1].tracks if ros.tracks else []


def test_a_missing_publisher_and_a_wrong_type_are_named(ros):
    ros.node.create_publisher(PoseStamped, "/single", 1)
    ros.start({"absent": {"topic": "/nobody"}, "mistyped": {"topic": "/single"}})
    assert "nothing publishes /nobody" in ros.status("absent", lambda s: s["level"])["message"]
    assert "/single is a geometry_msgs/msg/PoseStamped" in ros.status("mistyped")["message"]
    assert ros.status("tracker")["message"].startswith("no detector is being fused")


def test_a_best_effort_publisher_is_heard_through_a_remapping(ros):
    ros.start(None, "-r", "/legs:=/elsewhere")
    ros.show(ros.publisher(PoseArray, "/elsewhere", qos_profile_sensor_data), lambda t: [(2, 0)], 1)
    assert len(ros.wait(lambda: people(ros))) == 1


def test_a_reliable_publisher_loses_nothing_and_is_not_heard_twice(ros):
    ros.start()
    ros.publisher(PoseArray, "/legs", qos_profile_sensor_data)
    reliable = ros.publisher(PoseArray, "/legs")
    for _ in range(500):
        reliable.publish(ros.poses([(2, 0)]))
    ros.status("legs", lambda status: status.get("messages", 0) >= 500)
    ros.spin(1.2)
    assert ros.status("legs")["messages"] == 500


def test_a_missing_transform_reaches_diagnostics_and_rosout_once(ros):
    logs = ros.listen(Log, "/rosout", QoSProfile(depth=99, durability=LATCHED.durability))
    ros.start(target_frame="odom_combined", base_frame="odom_combined")
    legs = ros.publisher(PoseArray, "/legs")
    ros.show(legs, lambda t: [(2, 0)], 2, "/odom")
    sentence = "no transform from 'odom' to 'odom_combined'"
    assert sentence in ros.status("legs", lambda status: status["level"])["message"]
    assert [(log.name, log.level) for log in logs if sentence in log.msg] == [
        ("people_tracker", 30)
    ]
    links = [ros.link("odom_combined", "odom", 1, 0)]
    ros.publisher(TFMessage, "/tf_static", LATCHED).publish(TFMessage(transforms=links))
    ros.show(legs, lambda t: [(2, 0)], 0.5, "/odom")
    assert ros.wait(lambda: people(ros))[0].pose.position.x == pytest.approx(3)


def test_twenty_static_senders_that_started_first_are_all_known(ros):
    for index in range(20):
        link = ros.link(f"link_{index - 1}" if index else "odom", f"link_{index}", 0.1, 0)
        ros.node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(
            TFMessage(transforms=[link])
        )
    ros.start()
    legs = ros.publisher(PoseArray, "/legs")
    found = ros.wait(lambda: ros.show(legs, lambda t: [(1, 0)], 0.3, "link_19") or people(ros))
    assert found[0].pose.position.x == pytest.approx(3)


def test_bad_poses_are_counted_and_an_empty_orientation_is_no_fault(ros):
    ros.start()
    legs = ros.publisher(PoseArray, "/legs")
    for _ in range(10):
        message = ros.poses([(float("nan"), 0), (float("inf"), 1), (1e300, 0), (2, 0)])
        message.poses[3].orientation.w = 0.0
        legs.publish(message)
        ros.spin(0.05)
    assert ros.status("legs", lambda status: status.get("messages") == 10)["dropped_invalid"] == 30
    assert len(people(ros)) == 1


def seconds(span):
    return span.sec + span.nanosec / 1e9


def test_the_output_is_current_again_after_a_stall(ros):
    node = ros.start(tracker_frequency=10)
    legs, start = ros.publisher(PoseArray, "/legs"), time.time()
    for step in range(500):
        if step in (100, 300):
            node.send_signal(signal.SIGSTOP if step == 100 else signal.SIGCONT)
            resumed = time.time()
        time.sleep(max(0, start + step / 200 - time.time()))
        legs.publish(ros.poses([(2, time.time() - start)]))
    ros.spin(1)
    # A backlog that was worked off one message at a time would show as a run of old outputs.
    after = [m for m in ros.tracks if seconds(m.header.stamp) > resumed]
    stale = [m for m in after[:60] if not m.tracks or seconds(m.tracks[0].unseen_for) > 0.3]
    assert len(stale) < 20 and {track.id for m in after for track in m.tracks} == {1}


def test_simulated_time_may_start_late_run_slow_pause_and_loop(ros):
    ros.start(sim_time=True)
    legs, clock = ros.publisher(PoseArray, "/legs"), ros.publisher(Clock, "/clock")
    legs.publish(ros.poses([(2, 0)], seconds=99))
    assert ros.status("tracker", lambda status: "/clock" in status["message"])["level"] == 2

    def walk(start, steps, wall_seconds):
        for now in (start + step / 10 for step in range(steps)):
            clock.publish(Clock(clock=ros.header(seconds=now).stamp))
            ros.spin(wall_seconds / 2)
            legs.publish(ros.poses([(2, now % 10)], seconds=now))
            ros.spin(wall_seconds / 2)

    walk(100, 12, 0.2)
    ros.spin(5)
    walk(101.2, 8, 0.05)
    (walker,) = people(ros)
    assert (walker.id, walker.velocity.y) == (1, pytest.approx(1, abs=0.1))
    walk(70, 8, 0.05)
    assert [track.id for track in people(ros)] == [2] and ros.tracks[-1].header.stamp.sec == 70


def test_a_clock_that_is_set_changes_only_the_stamps(ros):
    ros.start(sim_time=True)
    legs, clock = ros.publisher(PoseArray, "/legs"), ros.publisher(Clock, "/clock")
    steps = iter(range(1000))
    for offset in 100, 99.7, 1.7e9:
        for elapsed in (next(steps) / 10 for _ in range(12)):
            clock.publish(Clock(clock=ros.header(seconds=offset + elapsed).stamp))
            ros.spin(0.05)
            legs.publish(ros.poses([(2, elapsed)], seconds=offset + elapsed))
            ros.spin(0.05)
    ros.wait(lambda: ros.tracks[-1].header.stamp.sec == 1_700_000_003)
    assert {track.id for message in ros.tracks for track in message.tracks} == {1}
    assert people(ros)[0].velocity.y == pytest.approx(1, abs=0.2)


def test_a_backlog_is_shed_from_its_oldest_end_and_reported(ros):
    node = ros.start()
    legs = ros.publisher(PoseArray, "/legs")
    crowd = serialize_message(ros.poses([(n % 30 * 3, n // 30 * 3) for n in range(900)]))

    def has_fallen_behind():
        node.send_signal(signal.SIGSTOP)
        # DDS holds these, or sends them again, and they are more than may wait to be fused.
        for _ in range(300):
            now = time.time()
            legs.publish(crowd[:4] + struct.pack("<iI", int(now), int(now % 1 * 1e9)) + crowd[12:])
        node.send_signal(signal.SIGCONT)
        ros.spin(0.5)
        return "the oldest is dropped" in node.log.read_text()

    def has_newcomer():
        ros.show(legs, lambda t: [(-50, 0)], 0.1)
        return any(track.pose.position.x < -49 for track in people(ros))

    ros.wait(has_fallen_behind, 60)
    ros.wait(has_newcomer, 60)
    status = ros.status("legs", lambda status: status.get("dropped_behind"))
    assert status["dropped_behind"] < status["messages"]


def test_a_message_past_the_limit_is_refused_and_counted(ros):
    ros.start()
    ros.publisher(PoseArray, "/legs").publish(ros.poses([(1, 2)] * 10_001))
    assert (
        "the limit is 10000" in ros.status("legs", lambda s: s.get("dropped_too_large"))["message"]
    )


def test_the_tracker_is_in_error_for_as_long_as_no_detector_is_fused(ros):
    ros.start()
    legs = ros.publisher(PoseArray, "/legs")
    assert ros.status("legs", lambda status: "no message has come" in status["message"])["level"]
    assert ros.status("tracker")["level"] == 2
    ros.show(legs, lambda t: [], 2.2)
    assert ros.status("tracker")["level"] == ros.status("legs")["level"] == 0
    ros.show(legs, lambda t: [(2, t)], 2.5, frame="unlinked")
    status = ros.status("tracker")
    assert status["level"] == 2 and "an empty list of people means nothing" in status["message"]
