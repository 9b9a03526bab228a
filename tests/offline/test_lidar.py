"""`lidar decode` and `lidar detect` on real recordings."""

import csv
import json

import numpy as np
import pytest
from scoring import score_real


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def positions(rows):
    return np.array([[float(row[axis]) for axis in "xyz"] for row in rows]).reshape(-1, 3)


def read_pcd(path):
    head, body = path.read_bytes().split(b"DATA binary\n", 1)
    lines = {line.split()[0]: line.split()[1:] for line in head.decode().splitlines()}
    columns = zip(lines["FIELDS"], lines["TYPE"], lines["SIZE"], strict=True)
    layout = [(name, kind.lower() + size) for name, kind, size in columns]
    points = np.frombuffer(body, layout, int(lines["POINTS"][0]))
    return np.stack([points[axis] for axis in "xyz"], axis=1).astype(float)


def farthest(points, others):
    """The greatest distance from one of `points` to the nearest of `others`, if under 5 mm."""
    direction = np.array([0.48, 0.6, 0.64])
    others = others[np.argsort(others @ direction)]
    starts, ends = (
        np.searchsorted(others @ direction, points @ direction + d) for d in (-1e-3, 1e-3)
    )
    nearest = np.full(len(points), 0.005)
    for step in range((ends - starts).max()):
        candidates = others[np.minimum(starts + step, len(others) - 1)]
        nearest = np.minimum(nearest, np.linalg.norm(candidates - points, axis=1))
    return nearest.max()


def test_a_packet_decodes_as_the_makers_own_parser_does(cli, data, tmp_path):
    angles, firetimes = (
        data(f"lidar/calibration/{n}_hesai_sdk.csv") for n in ("angles", "firetime")
    )
    tables = ["--angles", angles, "--firetimes", firetimes, "--timestamps", "lidar"]
    cli("lidar", "decode", data("lidar/sample_packet.pcapng"), *tables, "--out", "points.csv")
    ours, theirs = table(tmp_path / "points.csv"), table(data("lidar/sample_packet_reference.csv"))
    assert np.linalg.norm(positions(ours) - positions(theirs), axis=1).max() < 1e-3
    for our, their in zip(ours, theirs, strict=True):
        assert (our["block"], our["channel"]) == (their["block"], their["channel"])
        assert our["intensity"] == their["reflectivity"]
        seconds, fraction = our["time"].split(".")
        assert abs(int(seconds + fraction.ljust(9, "0")) - int(their["time_ns"])) <= 2


def test_a_bag_decodes_as_its_driver_does(cli, data, tmp_path):
    angles = data("lidar/calibration/angles_nebula.csv")
    cli("lidar", "decode", data("lidar/nebula_bag"), "--angles", angles, "--out", "scans")
    turns = [read_pcd(path) for path in sorted((tmp_path / "scans").iterdir())]
    assert len(turns) == 5
    full = read_pcd(data("lidar/reference_full.pcd"))
    assert farthest(full, turns[3]) < 1e-3
    assert farthest(turns[3], full) < 1e-3
    assert len(turns[3]) == len(np.unique(full, axis=0))
    assert farthest(read_pcd(data("lidar/reference_xyz.pcd")), np.concatenate(turns[1:4])) < 1e-3


def test_asc_has_the_points_of_the_table(cli, data, tmp_path):
    capture = data("lidar/sample_packet.pcapng")
    cli("lidar", "decode", capture, "--out", "points.csv")
    cli("lidar", "decode", capture, "--out", "scans", "--format", "asc")
    cloud = np.loadtxt(tmp_path / "scans/scan_000000.asc", comments="//")
    assert np.allclose(cloud[:, :3], positions(table(tmp_path / "points.csv")), atol=1e-4)


@pytest.mark.parametrize(("command", "cause"), [("decode", "not a pcap"), ("detect", "not a PCD")])
def test_a_wrong_file_is_named_and_nothing_is_written(cli, tmp_path, command, cause):
    (tmp_path / "notes.txt").write_text("no points here\n")
    result = cli("lidar", command, "notes.txt", "--out", "out.csv", status=2)
    assert f"notes.txt: {cause}" in result.stderr
    assert not (tmp_path / "out.csv").exists()


def test_most_pedestrians_in_real_frames_are_found_and_little_else(cli, data, tmp_path):
    labels = table(data("lidar/people/labels.csv"))
    found, others = [], []
    for file in sorted(data("lidar/people").glob("*.bin")):
        points = np.fromfile(file, "<f4").reshape(-1, 5)[:, :3]
        head = f"FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nPOINTS {len(points)}\nDATA binary\n"
        (tmp_path / "frame.pcd").write_bytes(head.encode() + points.tobytes())
        cli("lidar", "detect", "frame.pcd", "--out", "found.csv")
        ours = positions(table(tmp_path / "found.csv"))[:, :2]
        truth, riders = (
            positions([row for row in labels if (row["frame"], row["class"]) == (file.stem, kind)])[
                :, :2
            ]
            for kind in ("pedestrian", "rider")
        )
        ours = ours[(np.linalg.norm(riders[:, None] - ours[None], axis=2) > 0.7).all(axis=0)]
        close = np.linalg.norm(truth[:, None] - ours[None], axis=2) <= 0.5
        found += list(close.any(axis=1)[np.linalg.norm(truth, axis=1) <= 30])
        others.append((~close.any(axis=0) & (np.linalg.norm(ours, axis=1) <= 30)).sum())
    assert sum(found) >= 17
    assert np.mean(others) <= 1


@pytest.mark.parametrize("mounting", ["fixed", "moving"])
def test_a_cluttered_lab_has_only_its_one_person(cli, data, tmp_path, mounting):
    lab = data("fresh/lidar_lab_stand")
    (tmp_path / "lab.yaml").write_text(
        (lab / "detectors.yaml").read_text().replace("fixed", mounting)
    )
    cli("track", lab / "bag", "--config", "lab.yaml", "--out", "tracks.csv")
    found = score_real(cli.binary, {lab: tmp_path / "tracks.csv"})
    assert found["FN"] <= 0.03 * found["GT"] and found["FP"] <= 0.1 * found["GT"]


def scores(cli, recording, config="lidar.yaml"):
    cli("track", recording, "--config", config, "--out", "tracks.csv")
    return json.loads(cli("eval", "truth.csv", "tracks.csv", "--json").stdout)


def test_real_walking_paths_are_tracked_in_both_mountings(cli, data, tmp_path):
    paths = data("ground/zara1/truth.csv")
    cli("simulate", "--paths", paths, "--seconds", 20, "--lidar", "--out", ".")
    fixed = (tmp_path / "lidar.yaml").read_text()
    (tmp_path / "moving.yaml").write_text(fixed.replace("fixed", "moving"))
    for config in ("lidar.yaml", "moving.yaml"):
        found = scores(cli, "lidar.pcap", config)
        assert found["MOTA"] >= 90
        assert found["IDF1"] >= 85


def test_a_driving_robot_needs_a_bag_and_is_tracked_from_it(cli):
    scene = ["--people", 5, "--seconds", 8, "--robot-speed", 1, "--out", "."]
    assert "--lidar bag" in cli("simulate", *scene, "--lidar", status=2).stderr
    cli("simulate", *scene, "--lidar", "bag")
    assert scores(cli, "lidar.mcap")["MOTA"] >= 85
