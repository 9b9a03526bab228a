"""Bags in both directions, against PyPI's rosbags, and `init`."""

import os
import pty
import sqlite3
from pathlib import Path

import bags
import numpy as np
import pytest
import yaml
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

MESSAGES = Path(__file__).resolve().parents[2] / "msg"


@pytest.fixture
def messages(scene, tmp_path):
    """A moving robot's messages. `detectors.yaml` publishes in odom, as the CSV's run does."""
    scene("--robot-speed", 0.5, people=3, seconds=6)
    with open(tmp_path / "detectors.yaml", "a") as file:
        file.write("  target_frame: odom\n")
    return list(bags.messages(tmp_path / "detections.csv"))


def track(cli, recording, config="detectors.yaml"):
    log = cli("track", recording, "--config", config, "--out", "tracks.csv").stderr
    return cli.rows("tracks.csv"), log


def last_places(rows):
    return [float(row[axis]) for row in rows if row["time"] == rows[-1]["time"] for axis in "xy"]


@pytest.mark.parametrize(
    "storage, compression",
    [(storage, mode) for storage in ("SQLITE3", "MCAP") for mode in (None, "FILE", "MESSAGE")]
    + [("MCAP", "STORAGE")],
)
def test_a_bag_gives_the_tracks_of_its_detections(cli, tmp_path, messages, storage, compression):
    bag = bags.write(tmp_path / "bag", messages, storage, compression)
    rows, log = track(cli, bag)
    assert "WARN" not in log
    assert last_places(rows) == pytest.approx(
        last_places(track(cli, "detections.csv")[0]), abs=2e-3
    )
    (bag / "metadata.yaml").unlink()
    assert track(cli, bag)[0] == track(cli, next(bag.iterdir()))[0] == rows


def test_a_split_bag_in_humbles_schema_reads_as_one(cli, tmp_path, messages):
    (tmp_path / "split").mkdir()
    for index, start in enumerate(range(0, len(messages), 25)):
        part = bags.write(tmp_path / f"walk_{index}", messages[start : start + 25], "SQLITE3")
        file = next(part.glob("*.db3")).rename(tmp_path / f"split/walk_{index}.db3")
        with sqlite3.connect(file) as db:
            db.execute("DROP TABLE message_definitions")
            db.execute("ALTER TABLE topics DROP type_description_hash")
    assert track(cli, "split")[0] == track(cli, bags.write(tmp_path / "whole", messages))[0]


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_a_bag_cut_short_gives_what_it_holds(cli, tmp_path, messages, storage):
    bag = bags.write(tmp_path / "bag", messages, storage)
    whole, _ = track(cli, bag)
    file = next(bag.glob("bag*"))
    os.truncate(file, file.stat().st_size * 3 // 4)
    rows, log = track(cli, bag)
    assert "cut short" in log
    assert len(whole) / 2 < len(rows) < len(whole)
    assert rows[:-10] == whole[: len(rows) - 10]


def test_a_terminal_shows_progress(cli, scene, tmp_path):
    scene(people=400, seconds=6)
    bags.write(tmp_path / "bag", bags.messages(tmp_path / "detections.csv"))
    ours, theirs = pty.openpty()
    command = "track", "bag", "--config", "detectors.yaml", "--out", "out.mcap"
    with cli.start(*command, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(theirs)
        shown = b""
        while b"s left" not in shown:
            shown += os.read(ours, 1000)
        process.kill()
    os.close(ours)


def test_the_written_bag_holds_the_nodes_topics(cli, tmp_path, messages):
    rows, _ = track(cli, "detections.csv")
    cli("track", "detections.csv", "--config", "detectors.yaml", "--out", "out.mcap")
    # Standard types by rosbags' own definitions, and ours by the package's .msg files.
    known = get_typestore(Stores.ROS2_JAZZY)
    for file in MESSAGES.glob("*.msg"):
        known.register(get_types_from_msg(file.read_text(), f"people_tracker/msg/{file.stem}"))
    topics = {}
    with AnyReader([tmp_path / "out.mcap"]) as reader:
        for name, (_, fields) in reader.typestore.fielddefs.items():
            assert name.startswith("people_msgs") or fields == known.fielddefs[name][1]
        for connection, _, raw in reader.messages():
            name = connection.topic.removeprefix("/people_tracker/")
            topics.setdefault(name, []).append(reader.deserialize(raw, connection.msgtype))
    assert set(topics) >= {"pose", "pose_array", "people", "positions", "marker_array", "tracks"}
    assert len(topics["people"]) == len({row["time"] for row in rows})
    expected = pytest.approx([float(row["x"]) for row in rows if row["id"]], abs=1e-4)
    assert [p.position.x for m in topics["people"] for p in m.people] == expected
    assert [p.position.x for m in topics["positions"] for p in m.poses] == expected
    assert [t.pose.position.x for m in topics["tracks"] for t in m.tracks] == expected
    assert topics["marker_array"][-1].markers[0].header.frame_id == "odom"


def test_the_output_never_replaces_a_file_of_the_bag(cli, tmp_path, messages):
    file = next(bags.write(tmp_path / "bag", messages).glob("*.mcap"))
    refusal = cli("track", "bag", "--config", "detectors.yaml", "--out", file, status=2)
    assert "would be overwritten" in refusal.stderr


def test_init_finds_the_detectors_and_the_frames(cli, scene, tmp_path):
    scene("--robot-speed", 0.5, people=3, seconds=6)
    messages = list(bags.messages(tmp_path / "detections.csv", still="world"))
    _, nanos, poses = messages[-1]
    others = [(topic, nanos, poses) for topic in ("/particlecloud", "/people_tracker/pose_array")]
    bags.write(tmp_path / "bag", messages + others)
    assert "it exists" in cli("init", "bag", status=2).stderr
    cli("init", "bag", "--out", "first.yaml")
    written = yaml.safe_load((tmp_path / "first.yaml").read_text())["people_tracker"]
    assert [d["topic"] for d in written["detectors"].values()] == ["/camera/people", "/legs/people"]
    assert (written["target_frame"], written["base_frame"]) == ("world", "base_link")
    rows, log = track(cli, "bag", "first.yaml")
    assert "WARN" not in log and len(last_places(rows)) >= 4


def test_init_lists_the_topics_when_none_will_do(cli, tmp_path, messages):
    bags.write(tmp_path / "bag", [message for message in messages if message[0] == "/tf"])
    assert "/tf (tf2_msgs/msg/TFMessage)" in cli("init", "bag", "--out", "a.yaml", status=2).stderr


def test_init_sets_up_a_lidar_whose_clusters_are_stored(cli, scene):
    scene("--lidar", "bag", "--robot-speed", 0.5, people=3, seconds=2)
    cli("init", "lidar.mcap", "--out", "first.yaml")
    assert "mounting: moving" in (cli.folder / "first.yaml").read_text()
    cli("track", "lidar.mcap", "--config", "first.yaml", "--db", "runs.db")
    clusters = cli.json("runs", "export", 1, "--table", "clusters", "--db", "runs.db")["clusters"]
    assert len(clusters) > 10
    assert all(1 < cluster["height"] < 2.2 and cluster["points"] > 5 for cluster in clusters)


def test_init_on_a_real_bag_gives_a_file_that_tracks_it(cli, data):
    cli("init", data("lidar/nebula_bag"))
    rows, log = track(cli, data("lidar/nebula_bag"))
    assert rows and "4 messages" in log and "WARN" not in log


def test_a_simulations_clock_holds_for_what_was_recorded_before_it(cli, tmp_path, messages):
    def recorded():
        """A day later, with the static transform ahead of the first tick."""
        for topic, nanos, message in messages:
            later = nanos + 86_400 * 10**9
            if topic != "/tf_static":
                yield (
                    "/clock",
                    later,
                    bags.make("rosgraph_msgs/Clock", bags.header(nanos, "").stamp),
                )
            yield topic, later - (topic == "/tf_static"), message

    rows, log = track(cli, bags.write(tmp_path / "simulated", recorded()))
    assert "afresh" not in log
    assert rows == track(cli, bags.write(tmp_path / "plain", messages))[0]


def test_init_pairs_a_cameras_boxes_with_its_calibration(cli, tmp_path):
    for file in MESSAGES.glob("stand_ins/vision_msgs/*.msg"):
        bags.TYPES.register(get_types_from_msg(file.read_text(), f"vision_msgs/msg/{file.stem}"))
    header, zeros = bags.header(1, "optical"), np.zeros
    region = bags.make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
    lens = 480, 640, "", zeros(0), zeros(9), zeros(9), zeros(12), 0, 0, region
    info = bags.make("sensor_msgs/CameraInfo", header, *lens)
    boxes = bags.make("vision_msgs/Detection2DArray", header, [])
    topics = {"/back/camera_info": info, "/front/camera_info": info, "/front/boxes": boxes}
    cli("init", bags.write(tmp_path / "bag", [(name, 1, each) for name, each in topics.items()]))
    written = yaml.safe_load((tmp_path / "detectors.yaml").read_text())["people_tracker"]
    camera = {"type": "detection_2d", "topic": "/front/boxes", "camera_info": "/front/camera_info"}
    assert written["detectors"] == {"front_boxes": camera}
