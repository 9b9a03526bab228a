"""`tune`, on scenes whose faults are known."""

import csv
import math
import os
import sqlite3
import time

import numpy as np
import pytest
import yaml


def detectors(path):
    return next(iter(yaml.safe_load(path.read_text()).values()))["detectors"]


def scale_noise(source, target, factor):
    config = yaml.safe_load(source.read_text())
    for detector in next(iter(config.values()))["detectors"].values():
        noise = detector["cartesian_noise_params"]
        noise.update({axis: level * factor for axis, level in noise.items()})
    target.write_text(yaml.safe_dump(config))


def spoil(cli, detector, latency, ahead, left):
    """Makes a detector need this latency and offset."""
    rows = cli.rows("detections.csv")
    for row in (row for row in rows if row["detector"] == detector):
        row["time"], yaw = float(row["time"]) + latency, float(row["sensor_yaw"])
        if row["x"]:
            row["x"] = float(row["x"]) - ahead * math.cos(yaw) + left * math.sin(yaw)
            row["y"] = float(row["y"]) - ahead * math.sin(yaw) - left * math.cos(yaw)
    with open(cli.folder / "detections.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(sorted(rows, key=lambda row: float(row["time"])))


def corrections(detector):
    offset = detector.get("offset", {})
    return detector.get("latency", 0), offset.get("x", 0), offset.get("y", 0)


def hota(cli, folder, config):
    cli("track", folder / "detections.csv", "--config", config, "--out", "tracks.csv")
    return cli.json("eval", folder / "truth.csv", "tracks.csv")["HOTA"]


def test_noise_is_found_whatever_it_was_set_to(cli, scene, tmp_path):
    found = []
    for noise, factor in [(1, 0.1), (1, 10), (2, 0.1)]:
        scene("--noise", noise, seconds=30)
        scale_noise(tmp_path / "detectors.yaml", tmp_path / "wrong.yaml", factor)
        cli("tune", "detections.csv", "--config", "wrong.yaml", "--out", "tuned.yaml")
        tuned = detectors(tmp_path / "tuned.yaml")
        assert [corrections(detector) for detector in tuned.values()] == [(0, 0, 0)] * 2
        found.append([detector["cartesian_noise_params"]["x"] for detector in tuned.values()])
    assert found[0] == found[1]
    assert found[2] == pytest.approx([2 * level for level in found[0]], rel=0.2)


def test_wrong_noise_is_tuned_to_within_a_point_of_the_right_file(cli, data, tmp_path):
    losses = []
    for index, name in enumerate(["eth", "hotel", "pets_a", "students3", "zara1"]):
        folder = data(f"ground/{name}")
        scale_noise(folder / "detectors.yaml", tmp_path / "wrong.yaml", 10 if index % 2 else 0.1)
        cli("tune", folder / "detections.csv", "--config", "wrong.yaml", "--out", "tuned.yaml")
        losses.append(
            hota(cli, folder, folder / "detectors.yaml") - hota(cli, folder, "tuned.yaml")
        )
    assert sum(losses) / len(losses) < 1, losses


@pytest.mark.parametrize("fault", [(0.2, 0.3, -0.2), (0.6, 0.0, 0.9), (0.1, 0.0, 0.0)])
def test_latency_and_offset_are_found_on_a_moving_robot(cli, scene, tmp_path, fault):
    recording = scene("--robot-speed", 0.5, "--field-of-view", 120, people=8, seconds=40)
    spoil(cli, "camera", *fault)
    cli("tune", *recording, "--out", "tuned.yaml")
    shared = detectors(tmp_path / "tuned.yaml")
    difference = np.subtract(corrections(shared["camera"]), corrections(shared["legs"]))
    assert difference == pytest.approx(fault, abs=0.04)
    settings = yaml.safe_load((tmp_path / "detectors.yaml").read_text())
    settings["bayes_people_tracker"]["reference_detector"] = "legs"
    (tmp_path / "detectors.yaml").write_text(yaml.safe_dump(settings))
    cli("tune", *recording, "--out", "tuned.yaml")
    tuned = detectors(tmp_path / "tuned.yaml")
    assert corrections(tuned["camera"]) == pytest.approx(fault, abs=0.04)
    assert corrections(tuned["legs"]) == (0, 0, 0)
    cli("tune", "detections.csv", "--config", "tuned.yaml", "--out", "again.yaml")
    again = detectors(tmp_path / "again.yaml")
    assert corrections(again["camera"]) == corrections(tuned["camera"])


def test_what_cannot_be_estimated_is_said_and_left_alone(cli, scene, tmp_path):
    recording = scene(people=0, seconds=5)
    assert "camera saw too few people" in cli("tune", *recording, "--out", "tuned.yaml").stdout
    assert (
        detectors(tmp_path / "tuned.yaml")["camera"] == detectors(tmp_path / recording[2])["camera"]
    )


def test_truth_shows_an_offset_that_all_detectors_share(cli, scene, tmp_path):
    recording = scene(people=3, seconds=20)
    for name in ("legs", "camera"):
        spoil(cli, name, 0, 0.4, 0)
    before = hota(cli, tmp_path, "detectors.yaml")
    told = cli("tune", *recording, "--truth", "truth.csv", "--out", "tuned.yaml").stdout
    assert "held out" in told and not list(tmp_path.glob("*.sweep*"))
    assert detectors(tmp_path / "tuned.yaml")["legs"]["offset"]["x"] == pytest.approx(0.4, abs=0.04)
    assert hota(cli, tmp_path, "tuned.yaml") > before + 15


def test_a_lidars_thresholds_are_searched_and_its_files_are_left_alone(cli, scene, tmp_path):
    scene("--lidar", people=3, seconds=2)
    lidar = {"type": "pandar40p", "cluster": {"min_points": 400}, "export": {"folder": "out"}}
    lidar["background"] = {"file": "hall.background", "warm_up": 1}
    (tmp_path / "strict.yaml").write_text(yaml.safe_dump({"detectors": {"roof": lidar}}))
    cli(
        "tune",
        "lidar.pcap",
        "--config",
        "strict.yaml",
        "--truth",
        "truth.csv",
        "--out",
        "tuned.yaml",
    )
    assert not (tmp_path / "out").exists() and not (tmp_path / "hall.background").exists()
    tuned = detectors(tmp_path / "tuned.yaml")["roof"]
    assert tuned["cluster"]["min_points"] < 400 and tuned["export"]["folder"].endswith("out")
    scores = []
    for config in ("strict.yaml", "tuned.yaml"):
        cli("track", "lidar.pcap", "--config", config, "--out", "tracks.csv")
        scores.append(cli.json("eval", "truth.csv", "tracks.csv")["HOTA"])
    assert scores[0] < 70 and scores[1] > 85, scores


def test_an_interrupted_search_resumes_to_the_same_result(cli, scene, tmp_path):
    command = "tune", *scene(people=4, seconds=12), "--truth", "truth.csv"
    cli(*command, "--out", "whole.yaml", "--db", "runs.db")
    assert len(cli.json("runs", "sweeps", 1, "--db", "runs.db")["trials"]) > 20

    def trials():
        try:
            db = sqlite3.connect(f"file:{tmp_path}/resumed.yaml.sweep?mode=ro", uri=True)
            return db.execute("SELECT count(*) FROM trials").fetchone()[0]
        except sqlite3.OperationalError:
            return 0

    # Nobody reads this pipe, so the search cannot end before it is killed.
    os.mkfifo(tmp_path / "resumed.yaml")
    with cli.start(*command, "--out", "resumed.yaml") as process:
        while process.poll() is None and trials() < 5:
            time.sleep(0.005)
        process.kill()
    (tmp_path / "resumed.yaml").unlink()
    assert "resuming after" in cli(*command, "--out", "resumed.yaml").stderr
    assert (tmp_path / "resumed.yaml").read_text() == (tmp_path / "whole.yaml").read_text()
