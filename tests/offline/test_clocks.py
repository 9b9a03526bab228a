"""Bags whose clock is set, starts again or is missing, and a sensor whose clock is behind."""

import bags
import numpy as np
import pytest
from bags import make
from drivers import Tracked, header, nanos
from test_alignment import TIMES, in_order, lobby

ONE_FRAME = {"target_frame": "odom", "base_frame": "odom"}
LEGS = {"detectors": {"legs": {"topic": "/legs"}}} | ONE_FRAME
DESK = {"zones": {"desk": {"polygon": [1, -1, 3, -1, 3, 1, 1, 1]}}}


def standing(clock):
    """Someone at the desk for 20 s, with /clock."""
    for time in TIMES[:200]:
        yield "/clock", time, make("rosgraph_msgs/Clock", header(clock(time), "").stamp)
        yield "/legs", time + 0.01, bags.poses(nanos(clock(time)), "odom", [(2, 0)])


@pytest.mark.parametrize(
    ("step", "passes"), [(-0.3, 1), (-4, 1), (-3600, 1), (5, 1), (3600, 1), (-10, 2)]
)
def test_only_a_clock_that_starts_again_changes_ids_and_counts(cli, step, passes):
    run = Tracked(cli, standing(lambda time: time + step * (time >= 10)), LEGS | DESK)
    cli("track", run.bag, "--config", f"{run.bag}.yaml", "--out", "t.csv", "--events", "e.csv")
    entries = [row for row in cli.rows("e.csv") if row["kind"] == "enter"]
    assert len(run.ids) == len(entries) == passes and not run.warnings
    assert float(cli.rows("t.csv")[-1]["time"]) == pytest.approx(bags.EPOCH + 19.9 + step, abs=0.05)


def test_smoothing_goes_on_through_a_clock_that_is_set(cli):
    run = Tracked(cli, standing(lambda time: time - 3600 * (time >= 10)), LEGS)
    cli("track", run.bag, "--config", f"{run.bag}.yaml", "--out", "t.csv", "--smooth")
    assert [row["id"] for row in cli.rows("t.csv")].count("1") > 590


def test_a_simulator_at_half_speed_is_tracked_at_its_own_pace(cli):
    messages = [
        ("/legs", 2 * time, bags.poses(round((100 + time) * 1e9), "odom", [(2, time)]))
        for time in TIMES[:100]
    ]
    run = Tracked(cli, messages, LEGS)
    assert run.found(lambda time: [(2, time / 2)], since=4, near=0.1) == 1
    assert float(cli.rows("tracks.csv")[-1]["vy"]) == pytest.approx(1, abs=0.05)
    assert len(run.ids) == 1


@pytest.mark.parametrize("error", [-1.5, -0.6, 0.6])
def test_a_wrong_clock_is_named_and_does_no_harm(cli, error):
    def seen(topic, error):
        random = np.random.default_rng(len(topic))
        for time in TIMES[:150]:
            points = lobby(time) + random.normal(0, 0.05, (4, 2))
            yield topic, time, bags.poses(nanos(time + error), "odom", points)

    detectors = {"legs": {"topic": "/legs"}, "camera": {"topic": "/camera"}}
    messages = in_order(seen("/legs", error), seen("/camera", 0))
    run = Tracked(cli, messages, {"detectors": detectors} | ONE_FRAME)
    assert run.found(lobby, since=3, near=0.2).min() > 0.95
    assert f"legs: its stamps are {error:+.1f} s" in run.warnings and "camera" not in run.warnings
