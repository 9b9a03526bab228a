"""What the ground-plane tracker works out from its tracks."""

import numpy as np
import people_tracker_py as pt
import pytest

TIMES = np.arange(100) / 10


def test_a_forecast_leaves_the_tracker_alone():
    plain, asked = pt.GroundTracker(), pt.GroundTracker()
    for time in TIMES:
        robot = (0.5 * time, 0, 0)
        expected = plain.update(time, [[20 - time, 2]], sensor=robot)
        found = asked.update(time, [[20 - time, 2]], sensor=robot)
        assert np.array_equal(found.positions, expected.positions)
        soon = asked.forecast(2)
    assert soon.positions[0] == pytest.approx([8.1, 2], abs=0.05)
    later = asked.forecast([1, 2, 5])
    assert later.covariances.shape == (1, 3, 2, 2)
    assert np.array_equal(later.covariances[:, 1], soon.covariances)
    assert (*later.closest_distances, *later.closest_times) == pytest.approx((2, 3.43), abs=0.05)
    assert pt.GroundTracker().forecast([1, 2]).positions.shape == (0, 2, 2)
    for wrong in (-1, 11, np.nan, [], [[1]]):
        with pytest.raises(ValueError, match="seconds"):
            asked.forecast(wrong)


def follow(people, **columns):
    """Follows the first of `people(time)`, and gives the states in order and the last place."""
    tracker, states = pt.GroundTracker(), []
    for time in (np.arange(160) / 10).tolist():
        given = {name: column(time) for name, column in columns.items()}
        tracker.update(time, people(time), **given)
        if time == 1:
            tracker.follow()
        if tracker.followed and [tracker.followed.state] != states[-1:]:
            states.append(tracker.followed.state)
    return states, tracker.followed.position


def test_the_followed_person_is_found_again_beside_someone_who_was_there_all_along():
    states, place = follow(lambda t: [[2 + t, 1.2]] + [[1 + t, 0]] * (not 5 < t < 9))
    assert states == ["seen", "predicted", "lost", "seen"]
    assert place == pytest.approx((16.9, 0), abs=0.1)


def test_someone_who_comes_the_other_way_is_not_taken_for_the_person_turning_back():
    def people(t):
        return [[1 + t, 0]] if t < 5 else [[15 - t, 0.3]] if 6 < t < 14 else []

    assert follow(people)[0] == ["seen", "predicted", "lost"]


@pytest.mark.parametrize(("away", "state"), [(10, "seen"), (90, "lost")])
def test_whoever_takes_the_same_place_much_later_is_not_followed(away, state):
    tracker = pt.GroundTracker()
    for time in np.arange(10 * (away + 10)) / 10:
        tracker.update(time, [] if 5 < time < 5 + away else [[2, 0]])
        if time == 1:
            tracker.follow()
    assert tracker.followed.state == state


def test_two_who_come_back_alike_leave_the_person_lost():
    def people(t):
        return [[1 + t, 0]] if t < 5 else [] if t < 9 else [[1 + t, -0.5], [1 + t, 0.5]]

    assert follow(people)[0] == ["seen", "predicted", "lost"]


def test_a_track_that_passes_to_someone_who_looks_different_is_let_go():
    states, _ = follow(lambda t: [[1 + t, 0]], embeddings=lambda t: [[t < 5, t >= 5]])
    assert states == ["seen", "lost"]


def test_choosing_nobody_is_refused_and_changes_nothing():
    tracker = pt.GroundTracker()
    for time in TIMES:
        people = tracker.update(time, [[-2, time]], names=["ada"])
    with pytest.raises(ValueError, match="straight ahead"):
        tracker.follow()
    for whom in (people.uuids[0], people.ids[0], "ada"):
        tracker.follow(whom)
        with pytest.raises(ValueError, match="nobody who is tracked"):
            tracker.follow(7)
        assert tracker.followed.uuid == people.uuids[0]
        tracker.stop_following()
        assert tracker.followed is None


def test_a_couple_is_counted_and_grouped_and_leaves_two_paths():
    zones = {"hall": {"polygon": [[5, -2], [20, -2], [20, 2], [5, 2]]}}
    tracker = pt.GroundTracker(zones=zones, lines={"door": {"from": (3, 2), "to": (3, -2)}})
    assert not tracker.counts["door"].known
    for time in TIMES:
        tracker.update(time, [[time, 0], [time, 0.7]])
        groups, paths = tracker.groups(), tracker.take_paths()
    assert groups == {1: [1, 2]} and paths == []
    assert [event.kind for event in tracker.take_events()] == ["cross_in"] * 2 + ["enter"] * 2
    assert tracker.take_events() == [] and tracker.counts["door"].inward == 2
    tracker.reset_counts()
    assert tracker.counts["door"].inward == 0
    assert tracker.counts["hall"].occupants == pytest.approx({1: 4.9, 2: 4.9}, abs=0.15)
    tracker.finish()
    first, second = tracker.take_paths()
    assert first.positions[:, 0] == pytest.approx(first.times, abs=0.1) and second.id == 2
