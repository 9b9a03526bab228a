"""The ground-plane tracker without ROS."""

import numpy as np
import people_tracker_py as pt
import pytest

CONFIG = """
bayes_people_tracker:
  detectors:
    legs: {topic: /legs, cartesian_noise_params: {x: 0.1, y: 0.1}}
    camera: {topic: /camera, min_score: 0.5}
"""


def walk(tracker, detector=None, **columns):
    for time in np.arange(30) / 10:
        people = tracker.update(time, [[time, 2.0]], detector, **columns)
    return people


def test_a_walker_is_tracked_predicted_and_given_up():
    tracker = pt.GroundTracker()
    people = walk(tracker, names=["Ada"])
    assert people.ids.tolist() == [1] and people.names == ["Ada"] and people.time == 2.9
    np.testing.assert_allclose(people.velocities, [[1, 0]], atol=0.1)
    later = tracker.predict(3.1)
    np.testing.assert_allclose(later.positions, [[3.1, 2]], atol=0.1)
    assert later.uuids == people.uuids and later.covariances[0, 0, 0] > people.covariances[0, 0, 0]
    assert len(tracker.update(30.0, [])) == 0


def test_the_nodes_file_configures_it_and_keywords_win(tmp_path):
    path = tmp_path / "detectors.yaml"
    path.write_text(CONFIG)
    assert pt.GroundTracker(path).detectors == ("camera", "legs")
    assert len(walk(pt.GroundTracker(path), "camera", scores=[0.4])) == 0
    lenient = pt.GroundTracker(path, detectors={"camera": {"min_score": 0.3}})
    assert len(walk(lenient, "camera", scores=[0.4])) == 1
    with pytest.raises(ValueError, match="the nearest is filter_type"):
        pt.GroundTracker(filter_typ="EKF")


def test_a_late_message_gives_what_it_would_have_given_on_time():
    messages = [(time / 10, "ab"[time % 2], [[time / 10, time % 3 / 20]]) for time in range(20)]
    results = []
    for order in (messages, [*messages[:15], *messages[16:], messages[15]]):
        tracker = pt.GroundTracker(detectors={"a": {}, "b": {}})
        results.append([tracker.update(time, xy, name) for time, name, xy in order][-1])
    np.testing.assert_allclose(results[0].positions, results[1].positions)


@pytest.mark.parametrize(
    ("message", "problem"),
    [
        ({"positions": [[0, 0], [np.nan, 1]]}, "positions: row 1 is not finite"),
        ({"detector": "sonar"}, "detector must be one of"),
        ({"embeddings": [[1, 0, 0]]}, r"embeddings must have the shape \(1, 2\)"),
        ({"covariances": [np.zeros((2, 2))]}, "positive definite"),
    ],
)
def test_a_bad_message_is_named_and_changes_nothing(message, problem):
    tracker = pt.GroundTracker()
    before = walk(tracker, embeddings=[[3, 4]], covariances=[np.eye(2) / 100], sensor=(0, 0, 0))
    with pytest.raises(ValueError, match=problem):
        tracker.update(**{"time": 50.0, "positions": [[0, 0]], **message})
    np.testing.assert_array_equal(tracker.predict(2.9).positions, before.positions)


def test_a_fixed_object_is_held_back():
    tracker = pt.GroundTracker(detectors={"legs": {"fixed_objects": [4.0, 1.0]}})
    assert len(tracker.held_back) == 0
    for step in range(10):
        people = tracker.update(step / 10, [[1.0, step / 10], [4.0, 1.0]])
    assert (len(people), tracker.held_back.positions.round(1).tolist()) == (1, [[4.0, 1.0]])
