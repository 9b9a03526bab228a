"""The 2D laser through the command: real recordings, `init`, `simulate` and `laser fit`."""

import json

import pytest
from scoring import LaserScore, laser_info, score_laser

LASER = {"type": "laser_scan", "topic": "/scan"}
CAMERA = {"topic": "/camera/people", "cartesian_noise_params": {"x": 0.25, "y": 0.25}}


def track(cli, bag, out, frame="odom", status=0, **detectors):
    config = {"target_frame": frame, "detectors": detectors}
    (cli.folder / "own.yaml").write_text(json.dumps(config))
    return cli("track", bag, "--config", "own.yaml", "--out", out, status=status)


def scores(cli, data, names, **settings):
    table = {}
    for name in names:
        folder = data(f"laser/{name}")
        frame = laser_info(folder)["frame"]
        track(cli, folder / "scan.mcap", "tracks.csv", frame, laser=LASER | settings)
        table[name] = score_laser(folder, cli.folder / "tracks.csv")
    return table


def test_real_recordings_are_tracked_well_without_tuning(cli, data):
    folders = [info.parent for info in data("laser").glob("*/info.json")]
    kinds = {folder.name: laser_info(folder)["labels"] for folder in folders}
    table = scores(cli, data, [name for name, kind in kinds.items() if kind != "none"])
    model_labelled = (table[name] for name, kind in kinds.items() if kind == "model")
    assert sum(model_labelled, LaserScore()).f1 >= 88
    assert min(table["office_1"].f1, table["robair_1_torso"].f1) >= 70
    assert table["outdoor"].recall >= 96 and table["outdoor"].switches <= 2
    assert table["freiburg_079"].false_per_scan <= 0.08
    assert all(table[f"empty_{side}"].false_per_scan <= 0.3 for side in ("left", "right", "rear"))


@pytest.mark.parametrize("height", [0.3, 1.1])
def test_a_laser_with_a_camera_beats_either_alone(cli, data, height):
    people = "--paths", data("ground/zara1/truth.csv"), "--standing", 4, "--seconds", 100
    laser = "--laser", "--laser-height", height
    cli("simulate", *people, "--robot-speed", 0.6, *laser, "--out", ".")

    def hota(**detectors):
        track(cli, "laser.mcap", "tracks.csv", **detectors)
        return cli.json("eval", "truth.csv", "tracks.csv")["HOTA"]

    alone = hota(laser=LASER), hota(camera=CAMERA)
    assert alone[0] > 45 and hota(laser=LASER, camera=CAMERA) > max(alone)


def test_init_finds_the_laser_of_a_robot_that_has_nothing_else(cli, data):
    bag = data("laser/walk_6/scan.mcap")
    cli("init", bag)
    assert "type: laser_scan" in (cli.folder / "detectors.yaml").read_text()
    cli("track", bag, "--config", "detectors.yaml", "--out", "tracks.csv")
    assert sum(bool(row["id"]) for row in cli.rows("tracks.csv")) > 500


def test_fitting_to_an_empty_room_leaves_its_furniture_out_and_people_in(cli, data):
    names, eager = ("freiburg_079", "corridor"), {"still_threshold": 0.5}
    before, bag = scores(cli, data, names, **eager), data("laser/freiburg_079/scan.mcap")
    done = cli("laser", "fit", "--empty", bag, "--out", "room.model")
    assert "0 segments of people" in done.stdout and "model: room.model" in done.stdout
    after = scores(cli, data, names, model="room.model", **eager)
    assert after["freiburg_079"].false_per_scan < before["freiburg_079"].false_per_scan / 2
    assert after["corridor"].f1 > before["corridor"].f1 - 2


def test_fit_says_what_is_wrong_with_a_bag(cli):
    cli("simulate", "--people", 2, "--seconds", 2, "--laser", "--lidar", "bag", "--out", ".")
    cases = {
        "no laser on /front, but has /scan": ("laser.mcap", "--topic", "front"),
        "none.mcap": ("laser.mcap", "none.mcap"),
        "not a model": ("laser.mcap", "--model", "truth.csv"),
    }
    for words, arguments in cases.items():
        assert words in cli("laser", "fit", *arguments, "--out", "room.model", status=2).stderr
    assert not (cli.folder / "room.model").exists()


def test_a_model_that_cannot_be_read_stops_start_up(cli):
    cli("simulate", "--people", 2, "--seconds", 2, "--laser", "--out", ".")
    for name in "truth.csv", "none.model":
        done = track(cli, "laser.mcap", "tracks.csv", status=2, laser=LASER | {"model": name})
        assert name in done.stderr


def test_rooms_that_no_network_has_seen_are_tracked_as_the_manual_says(cli, data):
    totals = {}
    for folder in data("fresh").glob("laser_*"):
        track(cli, folder / "scan.mcap", "tracks.csv", laser_info(folder)["frame"], laser=LASER)
        family = folder.name.split("_")[1]
        score = score_laser(folder, cli.folder / "tracks.csv")
        totals[family] = totals.get(family, LaserScore()) + score
    assert totals["passing"].f1 >= 88 and totals["passing"].false_per_scan <= 0.08
    assert min(totals["flat"].f1, totals["lab"].f1, totals["neato"].recall) >= 88


@pytest.mark.xfail(
    strict=True, reason="someone whose legs keep quite still from the start is missed"
)
def test_a_turtlebot_finds_the_person_whom_it_follows(cli, data):
    total = LaserScore()
    for folder in data("fresh").glob("laser_burger_*"):
        track(cli, folder / "scan.mcap", "tracks.csv", laser_info(folder)["frame"], laser=LASER)
        total += score_laser(folder, cli.folder / "tracks.csv")
    assert total.recall >= 92
