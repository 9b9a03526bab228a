"""What Nav2 relies on: the cloud, the speed limit, the health, the lifecycle and the namespace."""

import time

import numpy as np
import pytest
from bond.msg import Status
from geometry_msgs.msg import PoseArray
from lifecycle_msgs.msg import Transition, TransitionEvent
from lifecycle_msgs.srv import ChangeState, GetAvailableTransitions, GetState
from nav2_msgs.msg import SpeedLimit
from people_tracker.msg import Tracks
from qos import LATCHED
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan, PointCloud2
from test_laser import scan
from tf2_msgs.msg import TFMessage

OK, WARN, ERROR = 0, 1, 2
LOWEST = 0.1


def outputs(ros):
    clouds = ros.listen(PointCloud2, "/people_tracker/cloud", qos_profile_sensor_data)
    return clouds, ros.listen(SpeedLimit, "/people_tracker/speed_limit")


def points(cloud):
    assert [(field.name, field.datatype) for field in cloud.fields] == [(n, 7) for n in "xyz"]
    return np.frombuffer(cloud.data, "<f4").reshape(cloud.width, 3)


def test_someone_who_comes_nearer_is_an_obstacle_and_lowers_the_limit(ros):
    clouds, limits = outputs(ros)
    ros.start()
    assert ros.wait(lambda: limits)[-1].speed_limit == LOWEST and not clouds
    legs = ros.publisher(PoseArray, "/legs")
    ros.show(legs, lambda t: [], 1.6)
    assert (limits[-1].speed_limit, clouds[-1].width) == (0, 0)
    limits.clear()
    ros.show(legs, lambda t: [(5 - t, 0)], 3.5)
    falling = [limit.speed_limit for limit in limits if limit.speed_limit]
    assert falling == sorted(falling, reverse=True) and len(set(falling)) > 4
    assert falling[-1] == LOWEST and not limits[-1].percentage
    body = points(clouds[-1])
    assert clouds[-1].header.frame_id == "odom" and body[:, 2] == pytest.approx(0.3)
    assert (body[:, 0].min(), body[:, 0].max()) == pytest.approx((0.25, 1.75), abs=0.25)


@pytest.mark.parametrize("fault", ["silent", "frozen", "covered"])
def test_a_laser_that_fails_stops_the_cloud_though_the_camera_goes_on(ros, fault):
    clouds, limits = outputs(ros)
    detectors = {"laser": {"type": "laser_scan", "topic": "/scan"}, "camera": {"topic": "/legs"}}
    ros.start(detectors, target_frame="laser", base_frame="laser")
    laser, camera = ros.publisher(LaserScan, "/scan"), ros.publisher(PoseArray, "/legs")

    def run(seconds, message, has_camera=True):
        end = time.time() + seconds
        while time.time() < end:
            if (made := message()) is not None:
                laser.publish(made)
            if has_camera:
                camera.publish(ros.poses([], "laser"))
            ros.spin(0.1)

    def covered():
        message = scan(ros, 100)
        message.ranges = [0.11] * len(message.ranges)
        return message

    run(2, lambda: scan(ros, 100))
    assert ros.status("tracker")["level"] == OK and limits[-1].speed_limit == 0
    last = scan(ros, 100)
    run(1.6, {"silent": lambda: None, "frozen": lambda: last, "covered": covered}[fault])
    status = ros.status("tracker")
    assert status["level"] == ERROR and "see the status of laser" in status["message"]
    silence = clouds[-1].header.stamp.sec + clouds[-1].header.stamp.nanosec / 1e9
    assert silence - (last.header.stamp.sec + last.header.stamp.nanosec / 1e9) < 1
    assert limits[-1].speed_limit == LOWEST
    clouds.clear()
    run(3.6, lambda: scan(ros, 100), has_camera=False)
    assert ros.status("tracker")["level"] == WARN and clouds and limits[-1].speed_limit == 0


def test_a_managed_node_publishes_and_keeps_a_bond_only_while_it_is_active(ros):
    beats = ros.listen(Status, "/bond")
    events = ros.listen(TransitionEvent, "/people_tracker/transition_event")
    _, limits = outputs(ros)
    node = ros.start(lifecycle=True)
    legs = ros.publisher(PoseArray, "/legs")

    def change(**transition):
        request = Transition(**transition)
        success = ros.call(ChangeState, "/people_tracker/change_state", transition=request).success
        return success, ros.call(GetState, "/people_tracker/get_state").current_state.label

    assert change(label="activate") == (False, "unconfigured")
    assert change(id=Transition.TRANSITION_CONFIGURE) == (True, "inactive")
    offered = ros.call(GetAvailableTransitions, "/people_tracker/get_available_transitions")
    labels = [each.transition.label for each in offered.available_transitions]
    assert labels == ["cleanup", "activate", "shutdown"]
    ros.show(legs, lambda t: [], 0.5)
    assert not (ros.tracks or beats or limits)

    assert change(label="activate") == (True, "active")
    ros.show(legs, lambda t: [], 1.6)
    assert ros.tracks and limits[-1].speed_limit == 0
    assert len(beats) > 8 and {(beat.id, beat.active) for beat in beats} == {
        ("people_tracker", True)
    }

    assert change(label="deactivate") == (True, "inactive")
    ros.spin(0.3)
    ros.tracks.clear()
    ros.show(legs, lambda t: [], 0.5)
    assert not ros.tracks and not beats[-1].active and limits[-1].speed_limit == LOWEST
    assert [event.goal_state.label for event in events] == ["inactive", "active", "inactive"]

    assert change(label="activate") == (True, "active")
    ros.wait(lambda: beats[-1].active)
    assert beats[-1].instance_id != beats[0].instance_id
    node.terminate()
    ros.wait(lambda: not beats[-1].active)


@pytest.mark.parametrize("prefix", ["/robot1", ""])
def test_in_a_namespace_tf_is_the_robot_s_own_or_else_the_shared_one(ros, prefix):
    tracks = ros.listen(Tracks, "/robot1/people_tracker/tracks")
    ros.start({"legs": {"topic": "legs"}}, "-r", "__ns:=/robot1", person_frames=True)
    shared = ros.publisher(TFMessage, "/tf_static", LATCHED)
    shared.publish(TFMessage(transforms=[ros.link("odom", "laser", 50 if prefix else 10)]))
    if prefix:
        own = ros.publisher(TFMessage, "/robot1/tf_static", LATCHED)
        own.publish(TFMessage(transforms=[ros.link("odom", "laser", 10)]))
    frames = ros.listen(TFMessage, f"{prefix}/tf")
    ros.show(ros.publisher(PoseArray, "/robot1/legs"), lambda t: [(2, t)], 2, "laser")
    (track,) = tracks[-1].tracks
    assert track.pose.position.x == pytest.approx(12, abs=0.1)
    assert frames[-1].transforms[0].child_frame_id == "person_id1"
