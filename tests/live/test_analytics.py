"""Following someone and counting a door, with a running node."""

import pytest
from geometry_msgs.msg import Point, PointStamped, PoseArray, PoseStamped
from hri_msgs.msg import IdsList
from people_tracker.msg import Counts, Event, FollowStatus, Forecasts, Groups, Path
from people_tracker.srv import Follow
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool, Float32
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray


def test_the_chosen_person_is_followed_until_lost_and_then_nothing_is_sent(ros):
    node = ros.start()
    status = ros.listen(FollowStatus, "/people_tracker/follow_status")
    poses, frames = (
        ros.listen(PoseStamped, "/people_tracker/followed"),
        ros.listen(TFMessage, "/tf"),
    )
    legs = ros.publisher(PoseArray, "/legs")
    shared_clicks = ros.node.create_publisher(PointStamped, "/clicked_point", 1)
    clicks = ros.publisher(PointStamped, "/people_tracker/follow_point")
    refusal = ros.call(Follow, "/people_tracker/follow")
    assert not refusal.success and "nobody is tracked within 60°" in refusal.message
    assert ros.wait(lambda: status)[-1].state == "idle"

    def show(seconds=0.5):
        ros.show(legs, lambda t: [(-1, 0), (2, 1), (4, -1)], seconds)
        return poses and round(poses[-1].pose.position.x)

    show(1)
    assert ros.call(Follow, "/people_tracker/follow").success and show() == 2
    behind = min(ros.tracks[-1].tracks, key=lambda track: track.pose.position.x)
    assert ros.call(Follow, "/people_tracker/follow", uuid=behind.uuid).success and show() == -1
    assert not ros.call(Follow, "/people_tracker/follow", uuid="nobody").success and show() == -1
    click = PointStamped(header=ros.header(), point=Point(x=4.2, y=-1.0, z=1.2))
    shared_clicks.publish(click)
    assert show() == -1 and not shared_clicks.get_subscription_count()
    clicks.publish(click)
    assert show() == 4 and status[-1].state == "seen"
    (link,) = ros.wait(lambda: frames)[-1].transforms
    assert (link.header.frame_id, link.child_frame_id) == ("odom", "followed_person")

    ros.show(legs, lambda t: [(-1, 0), (2, 1), (4 + t, -1)], 1.5)
    ros.show(legs, lambda t: [(-1, 0), (2, 1)], 3.5)
    assert [each.state for each in status if each.state != "seen"][-1] == "lost"
    assert "predicted" in [each.state for each in status]
    count = len(poses), len(frames)
    ros.show(legs, lambda t: [(-1, 0), (2, 1)], 0.3)
    assert (len(poses), len(frames)) == count
    ros.call(Trigger, "/people_tracker/stop_following")
    ros.wait(lambda: status[-1].state == "idle")
    assert "the followed person is lost" in node.log.read_text()
    assert "dropped a transform" not in node.log.read_text()


def test_a_couple_walks_in_and_the_counts_are_unknown_once_the_detector_stops(ros):
    zones = {"hall": {"polygon": [2, -2, 9, -2, 9, 2, 2, 2]}}
    lines = {"door": {"from": [1.5, 2], "to": [1.5, -2]}}
    ros.start(zones=zones, lines=lines, rep_155=True, store="runs.db")
    kinds = {"counts": Counts, "events": Event, "groups": Groups, "forecasts": Forecasts}
    kinds |= {"paths": Path, "analytics_markers": MarkerArray}
    heard = {name: ros.listen(kind, f"/people_tracker/{name}") for name, kind in kinds.items()}
    tracked = ros.listen(IdsList, "/humans/persons/tracked")
    known, frames = ros.listen(IdsList, "/humans/persons/known"), ros.listen(TFMessage, "/tf")
    confidence = ros.listen(Float32, "/humans/persons/id1/location_confidence")
    ros.show(ros.publisher(PoseArray, "/legs"), lambda t: [(t, 0), (t, 0.7)], 3.5)
    assert [event.kind for event in heard["events"]] == ["cross_in"] * 2 + ["enter"] * 2
    (hall,), (door,) = heard["counts"][-1].zones, heard["counts"][-1].lines
    assert hall.known and list(hall.occupants) == [1, 2] and door.crossed_in == 2
    assert list(heard["groups"][-1].groups[0].members) == [1, 2]
    way = heard["forecasts"][-1].forecasts[0].positions
    assert way[-1].x - way[0].x == pytest.approx(3, abs=0.3)
    drawn = {marker.ns for marker in heard["analytics_markers"][-1].markers}
    assert drawn == {"forecasts", "forecast_ellipses", "groups", "zones", "lines"}
    assert tracked[-1].ids == ["id1", "id2"] and confidence[-1].data == 1
    assert frames[-1].transforms[0].transform.translation.z == 1.6
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    anonymous = ros.listen(Bool, "/humans/persons/id2/anonymous", latched)
    assert ros.wait(lambda: anonymous)[0].data

    ros.wait(lambda: not heard["counts"][-1].lines[0].known)
    ros.call(Trigger, "/people_tracker/reset_counts")
    ros.wait(lambda: heard["counts"][-1].lines[0].crossed_in == 0)
    assert len(heard["counts"][-1].zones[0].occupants) == 2
    ros.wait(lambda: confidence[-1].data == 0)
    assert (tracked[-1].ids, known[-1].ids) == ([], ["id1", "id2"])
    ros.call(Trigger, "/people_tracker/reset")
    ros.wait(lambda: not ros.node.count_publishers("/humans/persons/id1/location_confidence"))
    ros.wait(lambda: [path.id for path in heard["paths"]] == [1, 2])
    assert "door" in ros.cli("runs", "counts", "--db", "runs.db")
