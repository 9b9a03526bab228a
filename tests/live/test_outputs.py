"""What the node publishes."""

import math
import uuid

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, PoseArray, PoseStamped
from people_msgs.msg import People, Person
from people_tracker.msg import PeopleTracker, Tracks
from qos import LATCHED
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray


def yaw(pose):
    return 2 * math.atan2(pose.orientation.z, pose.orientation.w)


def test_every_topic_tells_the_same_story(ros):
    kinds = {"positions": PeopleTracker, "people": People, "pose_array": PoseArray}
    heard = {name: ros.listen(kind, f"/people_tracker/{name}") for name, kind in kinds.items()}
    heard["pose"] = ros.listen(PoseStamped, "/nearest")
    ros.start(None, "-p", "pose:=/nearest", base_frame="/base_link", pose="/overridden")
    links = [ros.link("odom", "base_link", 6, 0)]
    ros.publisher(TFMessage, "/tf_static", LATCHED).publish(TFMessage(transforms=links))
    ros.wait(lambda: all(heard[name] for name in kinds))
    assert heard["positions"][0].min_distance == math.inf and not heard["pose"]

    ros.show(ros.publisher(PoseArray, "/legs"), lambda t: [(1, t), (6, 2)], 2)
    ros.spin(0.3)
    header = heard["pose"][-20].header
    positions, people, poses, closest, tracks = (
        next(message for message in messages if message.header == header)
        for messages in [*heard.values(), ros.tracks]
    )
    assert header.frame_id == "odom"
    assert positions.poses == poses.poses == [track.pose for track in tracks.tracks]
    assert positions.uuids == [person.name for person in people.people]
    assert [uuid.UUID(text).version for text in positions.uuids] == [5, 5]
    assert closest.pose == poses.poses[1]
    assert (positions.min_distance, positions.min_distance_angle) == pytest.approx((2, math.pi / 2))
    assert positions.distances[0] == pytest.approx(math.hypot(5, poses.poses[0].position.y), 1e-3)
    assert (positions.velocities[0].y, yaw(poses.poses[0])) == pytest.approx((1, 1.57), abs=0.1)
    assert positions.velocities[1].y == people.people[1].velocity.y == 0
    walker = tracks.tracks[0]
    assert people.people[0].reliability == walker.existence > 0.9
    assert (walker.id, walker.seen, walker.detectors) == (1, True, ["legs"])
    assert 0 < walker.covariance[0] < 0.04 and walker.age.sec + walker.age.nanosec / 1e9 > 0.5


def test_markers_are_valid_and_go_with_their_person(ros):
    arrays = ros.listen(MarkerArray, "/people_tracker/marker_array", 5)
    paths = ros.listen(PoseArray, "/people_tracker/trajectory")
    ros.start(standing_timeout=1.0, moving_timeout=1.0)
    ros.wait(lambda: arrays)
    ros.show(ros.publisher(PoseArray, "/legs"), lambda t: [(1, t), (4, -t), (-3, 0)], 1.5)
    ros.wait(lambda: len(paths) == 3 and not arrays[-1].markers)

    shown, ever = {}, set()
    for array in arrays:
        keys = [(marker.ns, marker.id) for marker in array.markers]
        assert len(keys) == len(set(keys))
        for key, marker in zip(keys, array.markers, strict=True):
            if marker.action == Marker.DELETE:
                del shown[key]
                continue
            at, size = marker.pose.position, marker.scale
            assert min(size.x, size.y, size.z) > 0 and math.isfinite(at.x + at.y + at.z)
            shown[key] = marker
            ever.add(key)
    assert not shown
    assert sum(ns == "people_tracker" for ns, _ in ever) == 18
    # Someone who fades is held back for a moment before their track ends.
    assert {ns for ns, _ in ever} - {"held_back"} == {
        "people_tracker",
        "labels",
        "trails",
        "velocity",
        "uncertainty",
    }
    assert max(path.poses[-1].position.y for path in paths) > 1.3


def test_debug_markers_come_when_someone_listens(ros):
    ros.start()
    arrays = ros.listen(MarkerArray, "/people_tracker/debug_markers", 5)
    legs = ros.publisher(PoseArray, "/legs")
    ros.wait(lambda: ros.show(legs, lambda t: [(2, 0)], 0.3) or len(arrays) > 5)
    points = {marker.ns: len(marker.points) for marker in arrays[-1].markers}
    assert points == {"detections": 4, "predictions": 4, "gates": 48, "accepted": 2, "rejected": 0}


def test_a_named_input_names_the_track(ros):
    heard = ros.listen(People, "/people_tracker/people")
    ros.start({"badges": {"people_topic": "/badges", "matching_algorithm": "NN_LABELED"}})
    badges = ros.publisher(People, "/badges")
    guide = Person(name="guide", position=Point(x=2.0))
    ros.wait(
        lambda: (
            badges.publish(People(header=ros.header(), people=[guide]))
            or (heard and heard[-1].people)
        )
    )
    person = heard[-1].people[0]
    assert (person.name, person.tagnames, len(person.tags[0])) == ("guide", ["uuid"], 36)


def test_trackers_in_two_namespaces_do_not_collide(ros):
    (ros.folder / "relative.yaml").write_text("detectors: {legs: {topic: legs}}")
    heard = {}
    for name in "one", "two":
        heard[name] = ros.listen(PeopleTracker, f"/{name}/people_tracker/positions")
        own_tf = "-r", "/tf:=tf", "-r", "/tf_static:=tf_static"
        ros.run("-p", f"config:={ros.folder}/relative.yaml", "-r", f"__ns:=/{name}", *own_tf)
    for x, name in enumerate(heard, 2):
        legs = ros.publisher(PoseArray, f"/{name}/legs")
        mount = TFMessage(transforms=[ros.link("base_link", "laser", x - 1)])
        ros.publisher(TFMessage, f"/{name}/tf_static", LATCHED).publish(mount)
        ros.wait(lambda name=name: heard[name])
        ros.show(legs, lambda t: [(1, 0)], 0.6, "laser")
    one, two = (messages[-1] for messages in heard.values())
    assert [*one.distances, *two.distances] == pytest.approx([2, 3])
    assert one.uuids != two.uuids


def test_what_is_held_back_has_a_topic_a_faint_marker_and_a_count(ros):
    held = ros.listen(Tracks, "/people_tracker/held_back")
    arrays = ros.listen(MarkerArray, "/people_tracker/marker_array", 5)
    statuses = ros.listen(DiagnosticArray, "/diagnostics")
    ros.start({"legs": {"topic": "/legs", "fixed_objects": [4.0, 1.0]}})
    ros.wait(lambda: held and arrays)
    ros.show(ros.publisher(PoseArray, "/legs"), lambda t: [(1, t), (4, 1)], 2.5)
    (walker,), (thing,) = ros.tracks[-1].tracks, held[-1].tracks
    assert (walker.pose.position.x, thing.pose.position.x) == pytest.approx((1, 4), abs=0.1)
    assert thing.id != walker.id and thing.existence < 0.1
    (post,) = [marker for marker in arrays[-1].markers if marker.ns == "held_back"]
    assert post.pose.position.x == pytest.approx(4, abs=0.1) and 0 < post.color.a < 0.5
    assert {pair.key: pair.value for pair in statuses[-1].status[0].values}["held_back"] == "1"
