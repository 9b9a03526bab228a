"""Whole recordings, and hindsight."""

import numpy as np
import people_tracker_py as pt
import pytest
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

TIMES = 100 + np.arange(600) / 10


def seen(time):
    """One walker, who is hidden for three seconds."""
    return [] if 120 < time < 123 else [[time - 100, 2.0]]


def write_bag(path):
    store = get_typestore(Stores.ROS2_JAZZY)
    make = lambda name, *fields: store.types[name.replace("/", "/msg/")](*fields)  # noqa: E731
    with Writer(path, version=9) as writer:
        topic = writer.add_connection("/legs", "geometry_msgs/msg/PoseArray", typestore=store)
        for time in TIMES:
            nanos, level = round(time * 1e9), make("geometry_msgs/Quaternion", 0, 0, 0, 1)
            stamp = make("builtin_interfaces/Time", *divmod(nanos, 10**9))
            points = [make("geometry_msgs/Point", x, y, 0) for x, y in seen(time)]
            poses = [make("geometry_msgs/Pose", point, level) for point in points]
            message = make("geometry_msgs/PoseArray", make("std_msgs/Header", stamp, "odom"), poses)
            writer.write(topic, nanos, store.serialize_cdr(message, message.__msgtype__))


def test_a_bag_gives_arrays_live_or_smoothed(tmp_path):
    write_bag(tmp_path / "bag")
    live, smoothed = (
        pt.track(tmp_path / "bag", detectors={"legs": {"topic": "/legs"}}, smooth=smooth)
        for smooth in (False, True)
    )
    assert smoothed.frame == "odom" and set(smoothed.ids) == {1}
    assert np.diff(live.times).max() > 1 and np.diff(smoothed.times).max() < 0.05
    assert smoothed.times[0] == 100 < live.times[0]
    np.testing.assert_allclose(smoothed.positions[:, 0], smoothed.times - 100, atol=0.05)
    assert smoothed.covariances.shape == (len(smoothed), 4, 4) and smoothed.unseen.max() > 2.5


def test_a_recording_that_cannot_be_used_is_named(tmp_path):
    with pytest.raises(ValueError, match="no_such"):
        pt.track(tmp_path / "no_such", detectors={"legs": {"topic": "/legs"}})


def test_a_tracker_gives_its_smoothed_tracks_in_parts():
    tracker = pt.GroundTracker(smooth=True)
    for time in TIMES:
        tracker.update(time, seen(time))
    first = tracker.take_smoothed()
    tracker.finish()
    rest = tracker.take_smoothed()
    assert len(first) > 0 and len(tracker.take_smoothed()) == 0
    np.testing.assert_allclose(np.r_[first.times, rest.times], TIMES)
    with pytest.raises(ValueError, match="smooth=True"):
        pt.GroundTracker().take_smoothed()
