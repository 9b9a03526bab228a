"""Bags as other software and other robots write them: ROS 1, namespaces, and older layouts."""

import bags
import numpy as np
import pytest
import yaml
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

NOETIC = {
    "ObjectHypothesisWithPose": "int64 id; float64 score; geometry_msgs/PoseWithCovariance pose",
    "BoundingBox3D": "geometry_msgs/Pose center; geometry_msgs/Vector3 size",
    "Detection3D": "std_msgs/Header header; ObjectHypothesisWithPose[] results; "
    "BoundingBox3D bbox; sensor_msgs/PointCloud2 source_cloud",
    "Detection3DArray": "std_msgs/Header header; Detection3D[] detections",
}
START = bags.EPOCH * 10**9


def store(base, package="", definitions=()):
    types = get_typestore(base)
    known = {"tf2_msgs/TFMessage": "geometry_msgs/TransformStamped[] transforms"}
    known = {name: text for name, text in known.items() if base == Stores.ROS1_NOETIC}
    for name, text in [*known.items(), *((f"{package}/{n}", definitions[n]) for n in definitions)]:
        types.register(get_types_from_msg(text.replace("; ", "\n"), name.replace("/", "/msg/")))
    return types


def write_ros1(path, messages, compression=None, types=bags.TYPES, old=None):
    """The messages are of the ROS 2 `types`; rosbags itself turns them into those of `old`."""
    writer, topics, old = rosbag1.Writer(path), {}, old or store(Stores.ROS1_NOETIC)
    writer.chunk_threshold = 20_000
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    with writer:
        for topic, nanos, message in messages:
            name = message.__msgtype__
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, name, typestore=old)
            raw = types.cdr_to_ros1(types.serialize_cdr(message, name), name)
            writer.write(topics[topic], nanos, raw)
    return path


def write_ros2(path, messages, types, storage):
    topics = {}
    with rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage]) as writer:
        for topic, nanos, message in messages:
            name = message.__msgtype__
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, name, typestore=types)
            writer.write(topics[topic], nanos, types.serialize_cdr(message, name))
    return path


@pytest.fixture
def drive(scene, tmp_path):
    scene("--robot-speed", 0.5, people=3, seconds=6)
    messages = bags.messages(tmp_path / "detections.csv")
    # No two arrive at once, so that their order is the same however they are stored.
    return [(topic, nanos + step, one) for step, (topic, nanos, one) in enumerate(messages)]


def track(cli, bag, *options, config="detectors.yaml"):
    log = cli("track", bag, "--config", config, "--out", "tracks.csv", *options).stderr
    return cli.rows("tracks.csv"), log


def init(cli, bag):
    told = cli("init", bag, "--out", "first.yaml").stdout
    return yaml.safe_load((cli.folder / "first.yaml").read_text())["people_tracker"], told


@pytest.fixture
def wanted(cli, drive):
    rows, log = track(cli, bags.write(cli.folder / "plain", drive))
    assert len({row["id"] for row in rows}) > 3 and "their frame is base_link" in log
    return rows


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_a_ros_1_bag_gives_the_tracks_of_a_ros_2_bag(cli, drive, wanted, compression):
    rows, log = track(cli, write_ros1(cli.folder / "old.bag", drive, compression))
    assert rows == wanted and "WARN" not in log
    assert len(init(cli, "old.bag")[0]["detectors"]) == 2


def test_a_ros_1_bag_may_be_written_topic_by_topic_or_split(cli, drive, wanted):
    by_topic = sorted(drive, key=lambda message: message[0])
    assert track(cli, write_ros1(cli.folder / "sorted.bag", by_topic))[0] == wanted
    (cli.folder / "split").mkdir()
    write_ros1(cli.folder / "split/run_9.bag", drive[:100])
    write_ros1(cli.folder / "split/run_10.bag", drive[100:])
    assert track(cli, "split")[0] == wanted


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_a_ros_1_bag_that_is_cut_short_gives_what_it_holds(cli, drive, wanted, compression):
    bag = write_ros1(cli.folder / "old.bag", drive, compression)
    bag.write_bytes(bag.read_bytes()[: bag.stat().st_size // 2])
    rows, log = track(cli, bag)
    assert "cut short" in log and len(wanted) / 8 < len(rows) < len(wanted)
    assert rows[:-20] == wanted[: len(rows) - 20]


def test_a_real_laser_reads_the_same_from_a_ros_1_bag(cli, data):
    bag = data("laser/walk_2/scan.mcap")
    with rosbag2.Reader(bag) as reader:
        scans = [
            (topic.topic, nanos, bags.TYPES.deserialize_cdr(raw, topic.msgtype))
            for topic, nanos, raw in reader.messages()
        ]
    cli("init", write_ros1(cli.folder / "old.bag", scans))
    rows = track(cli, "old.bag")[0]
    assert rows == track(cli, bag)[0] and any(row["id"] for row in rows)


def noetic_boxes(types):
    def make(name, *fields):
        return types.types[name.replace("/", "/msg/")](*fields)

    for step in range(30):
        head = bags.header(START + step * 10**8, "odom")
        (pose,) = bags.poses(0, "", [(2 + step / 10, 1.0)]).poses
        place = make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
        cloud = make("sensor_msgs/PointCloud2", head, 1, 3, [], False, 1, 3, np.ones(3, "u1"), True)
        box = make("vision_msgs/BoundingBox3D", pose, make("geometry_msgs/Vector3", 0.5, 0.5, 1.7))
        results = [make("vision_msgs/ObjectHypothesisWithPose", 15, 0.9, place)]
        found = [make("vision_msgs/Detection3D", head, results, box, cloud)]
        yield "/found", START + step * 10**8, make("vision_msgs/Detection3DArray", head, found)


@pytest.mark.parametrize("storage", ["ROS1", "MCAP", "SQLITE3"])
def test_noetics_vision_msgs_are_read_as_they_are_or_converted(cli, storage):
    types, old = (store(n, "vision_msgs", NOETIC) for n in (Stores.ROS2_JAZZY, Stores.ROS1_NOETIC))
    if storage == "ROS1":
        bag = write_ros1(cli.folder / "old.bag", noetic_boxes(types), None, types, old)
    else:
        bag = write_ros2(cli.folder / "bag", noetic_boxes(types), types, storage)
    detector = "{type: detection_3d, topic: /found, classes: ['15']}"
    (cli.folder / "detectors.yaml").write_text(f"detectors: {{boxes: {detector}}}")
    last = track(cli, bag)[0][-1]
    assert [float(last[key]) for key in ("x", "y", "vx")] == pytest.approx([4.9, 1, 1], abs=0.1)


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_message_of_another_definition_is_refused_by_name(cli, storage):
    fields = {"People": "std_msgs/Header header; geometry_msgs/Point32[] people"}
    types = store(Stores.ROS2_JAZZY, "people_msgs", fields)
    message = types.types["people_msgs/msg/People"](bags.header(START, "odom"), [])
    write_ros2(cli.folder / "bag", [("/found", START, message)], types, storage)
    (cli.folder / "own.yaml").write_text("detectors: {a: {people_topic: /found}}")
    error = cli("track", "bag", "--config", "own.yaml", "--out", "tracks.csv", status=2).stderr
    assert "/found" in error and "people_msgs/msg/People is not the expected" in error


def renamed(messages, name):
    return [(name(topic), nanos, message) for topic, nanos, message in messages]


def test_topics_may_lack_their_slash_and_tf_may_be_in_a_namespace(cli, drive, wanted):
    bare = renamed(drive, lambda topic: topic[1:])
    assert track(cli, bags.write(cli.folder / "bare", bare))[0] == wanted
    inside = renamed(drive, lambda topic: topic.replace("/tf", "/a200/tf"))
    rows, log = track(cli, bags.write(cli.folder / "inside", inside))
    assert rows == wanted and "using the tf in /a200" in log
    assert init(cli, "inside")[0]["target_frame"] == "odom"


def test_of_several_robots_tf_the_detectors_own_is_taken_or_the_user_chooses(cli, drive, wanted):
    other = [
        ("/right/tf", nanos, bags.link(nanos, "odom", "base_link", 9, 9, 1))
        for _, nanos, _ in drive
    ]
    both = renamed(drive, lambda topic: f"/left{topic}") + other
    bags.write(cli.folder / "both", sorted(both, key=lambda message: message[1]))
    text = (cli.folder / "detectors.yaml").read_text()
    (cli.folder / "left.yaml").write_text(text.replace("topic: /", "topic: /left/"))
    assert track(cli, "both", config="left.yaml")[0] == wanted
    remaps = [f"--remap=/left{name}:={name}" for name in sorted({one[0] for one in drive})]
    assert track(cli, "both", *remaps)[0] == wanted
    assert "--remap /left/tf:=/tf" in track(cli, "both", *remaps[:2])[1]
    arguments = "track", "both", "--config", "left.yaml", "--out", "tracks.csv", "--remap"
    assert "no topic /scan" in cli(*arguments, "scan:=a", status=2).stderr
    assert "must be like" in cli(*arguments, "scan=a", status=2).stderr


def test_frames_with_a_prefix_need_no_setting(cli, drive, wanted):
    text = (cli.folder / "detectors.yaml").read_text()
    (cli.folder / "default.yaml").write_text(text.replace("target_frame: odom", ""))
    relative = track(cli, "plain", config="default.yaml")[0]
    for _, _, message in drive:
        for part in getattr(message, "transforms", [message]):
            part.header.frame_id = f"robot1/{part.header.frame_id}"
            if hasattr(part, "child_frame_id"):
                part.child_frame_id = f"robot1/{part.child_frame_id}"
    rows, log = track(cli, bags.write(cli.folder / "prefixed", drive))
    assert rows[-50:] == wanted[-50:] and "their frame is robot1/base_link" in log
    rows, log = track(cli, "prefixed", config="default.yaml")
    assert rows[-50:] == relative[-50:] and "their frame is robot1/base_link" in log
    written = init(cli, "prefixed")[0]
    assert (written["target_frame"], written["base_frame"]) == ("robot1/odom", "robot1/base_link")


def test_init_takes_map_for_the_target_and_leaves_out_copies(cli, drive):
    copies = [("/legs/poses_again", *rest) for topic, *rest in drive if topic == "/legs/people"]
    localised = ("/tf_static", drive[0][1], bags.link(0, "map", "odom", 1.0, 0.0, 0.0))
    messages = sorted([localised, *drive, *copies], key=lambda message: message[1])
    written, told = init(cli, bags.write(cli.folder / "bag", messages))
    assert written["target_frame"] == "map" and len(written["detectors"]) == 2
    assert "/legs/poses_again: left out: it looks like a copy of /legs/people" in told


def test_init_does_not_take_another_models_packets_for_a_pandar40ps(cli):
    fields = {
        "NebulaPacket": "builtin_interfaces/Time stamp; uint8[] data",
        "NebulaPackets": "std_msgs/Header header; NebulaPacket[] packets",
    }
    types, head = store(Stores.ROS2_JAZZY, "nebula_msgs", fields), bags.header(START, "lidar")
    packet = types.types["nebula_msgs/msg/NebulaPacket"](head.stamp, np.zeros(1080, "u1"))
    packets = types.types["nebula_msgs/msg/NebulaPackets"](head, [packet])
    cloud = bags.make(
        "sensor_msgs/PointCloud2", head, 0, 0, [], False, 0, 0, np.ones(0, "u1"), True
    )
    messages = [("/packets", START, packets), ("/points", START, cloud)]
    written, told = init(cli, write_ros2(cli.folder / "bag", messages, types, "MCAP"))
    assert list(written["detectors"]) == ["points"] and "not a Pandar40P's" in told
