"""`init` on lasers whose drivers publish more than one topic. The topics' names say nothing."""

import bags
import numpy as np
import yaml
from bags import make
from drivers import Rotation, header, mount, nanos

STEP = np.radians(1)
LEVEL = Rotation.identity()


def ranges(seed):
    return np.random.default_rng(seed).uniform(1, 5, 270).astype("f4")


def scan(time, frame, ranges, first=0):
    start, none = STEP * (first - 135), np.zeros(0, "f4")
    angles = start, start + STEP * (len(ranges) - 1), STEP
    return make("sensor_msgs/LaserScan", header(time, frame), *angles, 0, 0.1, 0.1, 9, ranges, none)


def cloud(time, frame, points):
    fields = [make("sensor_msgs/PointField", name, 4 * n, 7, 1) for n, name in enumerate("xyz")]
    data = np.ascontiguousarray(points, "f4").view("u1").ravel()
    layout = 1, len(points), fields, False, 12, len(data), data, True
    return make("sensor_msgs/PointCloud2", header(time, frame), *layout)


def init(cli, messages):
    in_order = sorted(messages, key=lambda message: message[1])
    bags.write(cli.folder / "bag", ((topic, nanos(at), one) for topic, at, one in in_order))
    told = cli("init", "bag")
    return yaml.safe_load((cli.folder / "detectors.yaml").read_text())["people_tracker"], told


def test_one_laser_is_enabled_once_whatever_else_is_made_of_it(cli):
    messages = [mount("laser", (0.2, 0, 0.3), LEVEL)]
    bearings = STEP * (np.arange(270) - 135)
    for step in range(20):
        time, own = 1 + step / 10, ranges(step)
        points = np.c_[own * np.cos(bearings) + 0.2, own * np.sin(bearings), np.full(270, 0.3)]
        messages += [
            ("/the_original", time + 0.01, scan(time, "laser", own)),
            ("/a", time + 0.02, scan(time - 0.33, "laser", own)),
            ("/b", time + 0.02, cloud(time - 0.13, "base_link", points)),
            ("/c", time, scan(time + 0.001, "laser", own[45:225], 45)),
        ]
        messages += [
            ("/d", time, scan(time, "laser", own[n : n + 30], n)) for n in range(0, 270, 30)
        ]
    written, told = init(cli, messages)
    assert list(written["detectors"]) == ["the_original"]
    for reason in ("/a: left out: it looks like a copy", "/b: left out: it is a 2D", "a slice"):
        assert reason in told.stdout


def test_a_lidar_that_sees_only_the_floor_is_no_2d_laser(cli):
    floor = np.c_[np.random.default_rng(1).uniform(-9, 9, (2000, 2)), np.full(2000, -1.5)]
    written, _ = init(cli, [("/points", 1, cloud(1, "lidar", floor))])
    assert list(written["detectors"]) == ["points"]


def two_lasers():
    for step in range(20):
        time = 1 + step / 10
        yield "/rear", time, scan(time, "rear", ranges(step))
        yield "/front", time + 0.05, scan(time + 0.05, "a_front", ranges(100 + step))


def assert_both_are_tracked(cli):
    cli("track", "bag", "--config", "detectors.yaml", "--out", "t.csv", "--stats", "stats.json")
    assert yaml.safe_load((cli.folder / "stats.json").read_text())["tracker"]["counters"] == {
        "messages": 40
    }


def test_two_lasers_without_tf_are_both_used(cli):
    written, told = init(cli, two_lasers())
    assert written["detectors"]["front"]["parent_frame"] == written["target_frame"] == "rear"
    assert "yaw_offset" in told.stderr
    assert_both_are_tracked(cli)


def test_a_laser_that_tf_lacks_is_put_on_the_robot(cli):
    written, _ = init(cli, [mount("rear", (-0.3, 0, 0.2), LEVEL), *two_lasers()])
    assert written["detectors"]["front"]["parent_frame"] == written["target_frame"] == "base_link"
    assert "parent_frame" not in written["detectors"]["rear"]
    assert_both_are_tracked(cli)


def test_two_lasers_on_one_topic_get_a_detector_each(cli):
    written, _ = init(cli, [("/scan", time, message) for _, time, message in two_lasers()][1:])
    frames = {name: own["frame"] for name, own in written["detectors"].items()}
    assert frames == {"a_front": "a_front", "rear": "rear"}
