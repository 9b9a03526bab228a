"""Sensors that are not where tf has them: `track` and `tune` on bags, and on real cameras."""

import cmath
import csv
import json
import re

import bags
import numpy as np
import pytest
import yaml
from drivers import OPTICAL, Rotation, Tracked, mount, nanos
from test_cameras import FOCAL, SIZE, flat, info

TIMES = np.arange(600) / 10
SAVE = "--save-learnt"
LEGS = {"topic": "/legs", "cartesian_noise_params": {"x": 0.1, "y": 0.1}}


def lobby(time):
    n = np.arange(4)
    x, y = (0.31 - 0.03 * n) * time + 2 * n, (0.17 + 0.04 * n) * time + 5 * n
    return np.c_[7 + 3 * np.sin(x), 3 * np.sin(y)]


def seen(topic, frame, pose=(0, 0, 0), late=0, robot=lambda time: (0, 0, 0)):
    """A detector that is really at this x, y and yaw on the robot."""
    random = np.random.default_rng(len(topic))
    for time in TIMES:
        people = lobby(time - late) @ [1, 1j]
        for x, y, yaw in robot(time - late), pose:
            people = (people - complex(x, y)) * cmath.rect(1, -yaw)
        points = np.c_[people.real, people.imag] + random.normal(0, 0.05, (4, 2))
        yield topic, time, bags.poses(nanos(time), frame, points)


def in_order(*streams):
    return sorted((one for stream in streams for one in stream), key=lambda one: one[1])


def tune(cli, run):
    told = cli("tune", run.bag, "--config", f"{run.bag}.yaml", "--out", "tuned.yaml").stdout
    return told, yaml.safe_load((cli.folder / "tuned.yaml").read_text())["people_tracker"]


def mended(text):
    """The last transform that a text advises, as a message."""
    words = re.findall(r"`(--frame-id .*?)`", text)[-1].split()
    parent, child, *figures = words[1::2]
    x, y, z, *angles = map(float, figures)
    return mount(child, (x, y, z), Rotation.from_euler("xyz", angles), parent)


def test_the_advised_transform_and_latency_mend_a_sensor_on_a_turning_robot(cli):
    def robot(time):
        return np.sin(time / 4), 0.5 * np.cos(time / 3), 0.8 * np.sin(time / 2.5)

    def messages(bracket):
        route = (("/tf", t, bags.link(nanos(t), "odom", "base_link", *robot(t))) for t in TIMES)
        lens = mount("lens", (0.1, 0, 0), Rotation.identity(), "bracket")
        real = 0.5 + 0.1 * np.cos(0.6), 0.1 * np.sin(0.6), 0.6
        legs = seen("/legs", "base_link", robot=robot)
        return in_order([bracket, lens], route, legs, seen("/side", "lens", real, 0.15, robot))

    config = {"target_frame": "odom", "detectors": {"legs": LEGS, "side": {"topic": "/side"}}}
    config["reference_detector"] = "legs"
    run = Tracked(
        cli, messages(mount("bracket", (0.3, 0.2, 1), Rotation.from_euler("z", 0.5))), config
    )
    assert "side: compared with legs, it is turned" in run.warnings
    assert run.found(lobby, since=30, near=0.2).min() > 0.95
    told, tuned = tune(cli, run)
    assert tuned["detectors"]["side"]["latency"] == pytest.approx(0.15, abs=0.02)
    config["detectors"]["side"]["latency"] = tuned["detectors"]["side"]["latency"]
    for advice in run.warnings, told:
        (link,) = mended(advice)[2].transforms
        shift = link.transform.translation
        assert link.child_frame_id == "bracket"
        assert (shift.x, shift.y, shift.z) == pytest.approx((0.5, 0, 1), abs=0.05)
    assert "compared" not in Tracked(cli, messages(mended(told)), config).warnings


def boxes(topic, frame, position, rotation):
    """A camera that is really there, and the topic of its CameraInfo."""
    random = np.random.default_rng(1)
    for time in TIMES:
        found = []
        for place in lobby(time):
            ends = (
                (rotation * OPTICAL).inv().apply([[*place, 1.7], [*place, 0]] - np.array(position))
            )
            (_, top), (_, bottom) = pixels = ends[:, :2] / ends[:, 2:] * FOCAL + SIZE / 2
            middle, half = pixels[:, 0].mean(), 0.15 * (bottom - top)
            box = np.array([[middle - half, top], [middle + half, bottom]])
            if (box > 10).all() and (box < SIZE - 10).all():
                found.append(box + random.normal(0, 1.5, (2, 2)))
        calibration = info(time)
        calibration.header.frame_id = frame
        yield f"{topic}_info", time, calibration
        yield topic, time, flat(time, found, frame=frame)


def camera(name):
    return {"type": "detection_2d", "topic": f"/{name}", "camera_info": f"/{name}_info"}


def test_tune_finds_the_pitch_and_height_of_a_camera_that_gives_boxes(cli):
    def messages(link):
        lens = mount("a_optical_frame", (0, 0, 0), OPTICAL, "a_link")
        film = boxes(
            "/a", "a_optical_frame", (0.2, 0, 2.8), Rotation.from_euler("ZY", [4, 18], True)
        )
        return in_order([link, lens], seen("/legs", "base_link"), film)

    config = {"detectors": {"legs": LEGS, "a": camera("a")}}
    run = Tracked(
        cli, messages(mount("a_link", (0, 0, 2.5), Rotation.from_euler("y", 15, True))), config
    )
    told, tuned = tune(cli, run)
    found = tuned["detectors"]["a"]
    assert (found["yaw_offset"], found["pitch_offset"]) == pytest.approx((4, 3), abs=0.5), told
    assert (found["height_offset"], found["offset"]["x"]) == pytest.approx((0.3, 0.2), abs=0.07)
    for again in (
        Tracked(cli, messages(mended(told)), config),
        Tracked(
            cli, messages(mount("a_link", (0, 0, 2.5), Rotation.from_euler("y", 15, True))), tuned
        ),
    ):
        assert "compared" not in again.warnings and again.found(lobby, near=0.2).min() > 0.95


def test_tune_finds_which_of_two_cameras_is_pitched(cli):
    places = {"a": ((0, 0, 3), 0), "b": ((7, -8, 3), 90)}
    streams = []
    for name, (position, yaw) in places.items():
        said, real = (
            Rotation.from_euler("ZY", [yaw, 18 + more], True) for more in (0, 2 * (name == "a"))
        )
        frame = f"{name}_optical_frame"
        streams += [
            [mount(frame, position, said * OPTICAL)],
            boxes(f"/{name}", frame, position, real),
        ]
    run = Tracked(cli, in_order(*streams), {"detectors": {name: camera(name) for name in places}})
    told, tuned = tune(cli, run)
    pitches = [tuned["detectors"][name].get("pitch_offset", 0) for name in places]
    assert pitches == pytest.approx([2, 0], abs=0.5), told


@pytest.mark.parametrize("is_on_tf", [False, True])
def test_tune_places_a_sensor_whose_pose_is_not_known(cli, is_on_tf):
    links = [mount("laser", (0.2, 0, 0), Rotation.identity())]
    links += [mount("far", (0, 0, 0), Rotation.identity())] * is_on_tf
    messages = in_order(
        links, seen("/legs", "laser", (0.2, 0, 0)), seen("/far", "far", (14, 5, -2.6))
    )
    run = Tracked(
        cli, messages, {"detectors": {"legs": {"topic": "/legs"}, "far": {"topic": "/far"}}}
    )
    told, tuned = tune(cli, run)
    far = tuned["detectors"]["far"]
    pose = far["offset"]["x"], far["offset"]["y"], np.radians(far["yaw_offset"])
    assert pose == pytest.approx((14, 5, -2.6), abs=0.03), told
    assert "--frame-id base_link --child-frame-id far" in told
    again = Tracked(cli, messages, tuned)
    assert not again.warnings and again.found(lobby, near=0.2).min() > 0.95


def test_what_was_measured_is_there_after_a_restart_until_tf_is_mended(cli):
    def messages(yaw, seconds):
        link = [mount("side", (0, 0, 0), Rotation.from_euler("z", yaw))]
        both = in_order(link, seen("/legs", "base_link"), seen("/side", "side", (0, 0, 0.17)))
        return [one for one in both if one[1] < seconds]

    config = {
        "alignment_file": "state/a.json",
        "reference_detector": "legs",
        "detectors": {"legs": LEGS, "side": {"topic": "/side"}},
    }
    file = cli.folder / "state/a.json"
    assert "compared with legs" in Tracked(cli, messages(0, 40), config, SAVE).warnings
    again = Tracked(cli, messages(0, 4), config)
    assert (
        len(again.ids) == 4
        and "side: as was saved, it is turned 9.7° to the left" in again.warnings
    )
    good = file.read_text()
    Tracked(cli, messages(0.17, 4), config, SAVE).expect(lobby, near=0.3)
    assert json.loads(file.read_text())["detectors"] == []
    for damaged, cause in [
        (good[:60], "EOF"),
        (good.replace('alignment": 1', 'alignment": 2'), "format 2"),
        (good.replace('"misalignment": [\n        0', '"misalignment": [9'), "too large"),
    ]:
        file.write_text(damaged)
        said = cli("track", again.bag, "--config", f"{again.bag}.yaml", "--out", "t.csv").stderr
        assert "a.json" in said and cause in said and file.read_text() == damaged


def test_a_saved_correction_holds_before_another_sensor_on_its_mast_has_started(cli):
    level = Rotation.identity()
    links = [mount("mast", (1, 0, 0), level)]
    links += [mount(frame, (-1, 0, 0), level, "mast") for frame in ("laser", "side")]
    both = in_order(links, seen("/legs", "laser"), seen("/side", "side", (0, 0, 0.17)))
    config = {"alignment_file": "a.json", "detectors": {"legs": LEGS, "side": {"topic": "/side"}}}
    config["reference_detector"] = "legs"
    assert "compared with legs" in Tracked(cli, both, config, SAVE).warnings
    late = [one for one in both if one[1] < 5 and (one[0] != "/legs" or one[1] > 3)]
    again = Tracked(cli, late, config)
    assert len(again.ids) == 4 and again.found(lobby).min() > 0.95, again.warnings


@pytest.mark.parametrize("name", ["camera_5", "camera_6"])
def test_a_real_camera_that_is_turned_is_found(cli, data, name):
    def hota(detections, config):
        said = cli("track", detections, "--config", config, "--out", "t.csv").stderr
        return cli.json("eval", pets / "truth.csv", "t.csv")["HOTA"], said

    pets = data("ground/pets_a")
    rows = cli.rows(pets / "detections.csv")
    for row in (row for row in rows if row["detector"] == name and row["x"]):
        sensor = complex(float(row["sensor_x"]), float(row["sensor_y"]))
        way = (complex(float(row["x"]), float(row["y"])) - sensor) * cmath.rect(1, np.radians(8))
        row |= {"x": (sensor + way).real, "y": (sensor + way).imag}
    with open(cli.folder / "turned.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    aligned, _ = hota(pets / "detections.csv", pets / "detectors.yaml")
    live, said = hota("turned.csv", pets / "detectors.yaml")
    assert live > aligned - 4 and re.search(
        rf"{name}: compared .* turned [6-9]\.\d° to the right", said
    )
    cli("tune", "turned.csv", "--config", pets / "detectors.yaml", "--out", "tuned.yaml")
    assert hota("turned.csv", "tuned.yaml")[0] > aligned - 1.5
