"""LiDAR input and output over DDS and UDP."""

import csv
import itertools
import json
import math
import socket
import struct
import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseArray
from player import message_type, play
from qos import LATCHED
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2, PointField
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

# Where two people stand, in the frame of a sensor that is parked beside them.
PEOPLE = [(-2.0, 1.0), (2.0, 1.0)]
DRIVERS = {
    "pandar_msgs/msg/PandarScan": "PandarPacket",
    "nebula_msgs/msg/NebulaPackets": "NebulaPacket",
    "hesai_ros_driver/msg/UdpFrame": "UdpPacket",
    "hesai_lidar/msg/PandarScan": "PandarPacket",
}


def payloads(capture):
    data, at = capture.read_bytes(), 24
    while at < len(data):
        (length,) = struct.unpack_from("<I", data, at + 8)
        yield data[at + 16 + 42 : at + 16 + length]
        at += 16 + length


@pytest.fixture
def turns(ros):
    """Three seconds of packets, turn by turn."""
    rows = [f"{t},{i},{x},{y}\n" for t in range(4) for i, (x, y) in enumerate(PEOPLE)]
    (ros.folder / "paths.csv").write_text("time,id,x,y\n" + "".join(rows))
    ros.cli("simulate", "--paths", "paths.csv", "--lidar", "--lidar-height", "1.5", "--out", ".")
    packets = list(payloads(ros.folder / "lidar.pcap"))
    return [packets[start : start + 180] for start in range(0, len(packets), 180)]


def scan_message(ros, type_name, turn):
    kind = message_type(type_name)
    packet_kind = message_type(f"{type_name.rsplit('/', 1)[0]}/{DRIVERS[type_name]}")
    message = kind(header=ros.header()) if hasattr(kind, "header") else kind()
    for payload in turn:
        is_padded = type_name.startswith("pandar_msgs")
        data = np.frombuffer(payload.ljust(1500, b"\0"), np.uint8) if is_padded else payload
        size = {"size": len(payload)} if hasattr(packet_kind, "size") else {}
        message.packets.append(packet_kind(data=data, **size))
    return message


def has_everyone(ros):
    tracks = ros.tracks[-1].tracks if ros.tracks else []
    found = sorted((track.pose.position.x, track.pose.position.y) for track in tracks)
    pairs = zip(found, PEOPLE, strict=True)
    return len(found) == len(PEOPLE) and all(math.dist(a, b) < 0.2 for a, b in pairs)


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_each_drivers_packets_are_tracked(ros, turns):
    names = {name.split("/")[0]: name for name in DRIVERS}
    ros.start({key: {"type": "pandar40p", "topic": f"/{key}", "frame": "odom"} for key in names})
    for key, name in names.items():
        publisher = ros.publisher(message_type(name), f"/{key}")
        for turn in turns:
            publisher.publish(scan_message(ros, name, turn))
            ros.spin(0.1)
            if has_everyone(ros) and all(key in t.detectors for t in ros.tracks[-1].tracks):
                break
        else:
            pytest.fail(f"nobody was tracked from {name}")
        assert "bad_packets" not in ros.status(key, lambda status: status.get("scans"))
    refusal = ros.call(Trigger, "/people_tracker/export_scans")
    assert not refusal.success and "export.folder" in refusal.message


def test_a_best_effort_point_cloud_is_tracked(ros, turns):
    ros.cli("lidar", "decode", "lidar.pcap", "--out", "scans")
    ros.start({"cloud": {"type": "point_cloud", "topic": "/points", "mounting": "moving"}})
    publisher = ros.publisher(PointCloud2, "/points", qos_profile_sensor_data)
    fields = [PointField(name=n, offset=4 * i, datatype=7, count=1) for i, n in enumerate("xyz")]
    body = (ros.folder / "scans/scan_000000.pcd").read_bytes().split(b"DATA binary\n")[1]
    # Every second firing, since best effort loses a message with any one of its fragments.
    points = np.frombuffer(body, "<f4").reshape(-1, 6)
    points = points[np.round(points[:, 5] * 18_000) % 2 == 0, :3]
    cloud = PointCloud2(height=1, width=len(points), fields=fields, point_step=12)
    cloud.data = points.tobytes()
    for _ in range(100):
        cloud.header = ros.header()
        publisher.publish(cloud)
        ros.spin(0.1)
        if has_everyone(ros):
            return
    pytest.fail("nobody was tracked")


def test_udp_in_and_topics_files_and_packets_out(ros, turns):
    port = free_port()
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 0))
        peer.settimeout(5)
        export = {"folder": "out", "udp": peer.getsockname()[1]}
        lidar = {"type": "pandar40p", "udp": f"127.0.0.1:{port}", "frame": "odom"}
        lidar |= {"export": export, "background": {"file": "hall.background", "warm_up": 1}}
        node = ros.start({"roof": lidar})
        clouds = {
            name: ros.listen(PointCloud2, f"/people_tracker/lidar/{name}", 2)
            for name in ("cloud", "foreground", "background")
        }
        markers = ros.listen(MarkerArray, "/people_tracker/lidar/clusters")

        def send(turn):
            for index, packet in enumerate(turn):
                peer.sendto(packet, ("127.0.0.1", port))
                time.sleep(0.004 * (index % 10 == 0))
            ros.spin(0.02)

        for turn in turns:
            send(turn)
        assert has_everyone(ros)
        assert len(peer.recv(2000)) == 1262
        ros.wait(lambda: all(clouds.values()) and markers)
        assert clouds["cloud"][-1].width > 50_000 > 20_000 > clouds["foreground"][-1].width > 500
        assert clouds["background"][-1].width > 25_000
        labels = [marker.text for marker in markers[-1].markers if marker.text]
        assert [label.split()[0] for label in labels] == ["pedestrian"] * 2
        assert all(marker.lifetime.sec for marker in markers[-1].markers if marker.action == 0)
        ros.status("roof", lambda status: status.get("background_share", 0) > 0.8)

        assert ros.call(Trigger, "/people_tracker/reset_background").success
        for turn in turns[:3]:
            send(turn)
        ros.status("roof", lambda status: status["background_share"] == 0)
    node.terminate()
    assert node.wait(5) == 0
    assert (ros.folder / "hall.background").stat().st_size > 500_000
    with (ros.folder / "out/run_001/objects.csv").open() as file:
        people = {row["person"] for row in csv.DictReader(file) if row["class"] == "pedestrian"}
    assert people >= {"1", "2"}


def test_thresholds_change_and_scans_are_exported_while_the_node_runs(ros, turns):
    name = "pandar_msgs/msg/PandarScan"
    lidar = {"type": "pandar40p", "topic": "/packets", "frame": "odom"}
    lidar |= {"export": {"folder": "out"}, "background": {"warm_up": 1}}
    ros.start({"roof": lidar})
    publisher, scans = ros.publisher(message_type(name), "/packets"), itertools.cycle(turns)

    def send_until(condition):
        def send():
            publisher.publish(scan_message(ros, name, next(scans)))
            ros.spin(0.1)
            return condition(ros.status("roof"))

        assert ros.wait(send)

    def put(key, value):
        parameters = [Parameter(f"detectors.roof.{key}", value=value).to_parameter_msg()]
        answer = ros.call(SetParameters, "/people_tracker/set_parameters", parameters=parameters)
        return answer.results[0].reason

    send_until(lambda status: status.get("background_share", 0) > 0.8 and has_everyone(ros))
    assert "start-up" in put("mounting", "moving")
    assert put("max_range", 1.0) == ""
    send_until(lambda status: status["foreground_points"] == 0)
    assert ros.status("roof")["background_share"] > 0.8

    assert put("export.next_scans", 2) == ""
    answer = ros.call(Trigger, "/people_tracker/export_scans")
    assert answer.success and "roof writes its next 2 scans" in answer.message
    folder = ros.folder / "out/run_001/scans"
    send_until(lambda _: len(list(folder.glob("*.pcd"))) == 2)


def test_a_driving_robots_live_tracks_agree_with_the_replay(ros):
    scene = ["--people", 4, "--seconds", 5, "--robot-speed", 0.8, "--lidar", "bag"]
    ros.cli("simulate", *scene, "--out", ".")
    ros.start({"lidar": {"type": "pandar40p", "mounting": "moving"}}, sim_time=True)
    for detector in ("legs", "camera"):
        ros.listen(PoseArray, f"/{detector}/people")
    play(ros.node, ros.folder / "lidar.mcap")
    with (ros.folder / "live.csv").open("w") as file:
        file.write("time,id,x,y\n")
        for message in ros.tracks:
            stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
            for track in message.tracks:
                file.write(f"{stamp},{track.id},{track.pose.position.x},{track.pose.position.y}\n")
    ros.cli("track", "lidar.mcap", "--config", ros.config, "--out", "replay.csv")
    live, replay = (
        json.loads(ros.cli("eval", "truth.csv", name, "--json"))["MOTA"]
        for name in ("live.csv", "replay.csv")
    )
    assert replay > 80
    assert abs(live - replay) < 10


def test_a_node_beside_the_sensor_sends_only_detections(ros, turns):
    name = "pandar_msgs/msg/PandarScan"
    ros.relay({"type": "pandar40p", "topic": "/packets", "frame": "hall"}, "hall")
    links = TFMessage(transforms=[ros.link("odom", "hall")])
    ros.publisher(TFMessage, "/tf_static", LATCHED).publish(links)
    publisher, scans = ros.publisher(message_type(name), "/packets"), itertools.cycle(turns)

    def send():
        publisher.publish(scan_message(ros, name, next(scans)))
        ros.spin(0.1)
        return has_everyone(ros)

    assert ros.wait(send) and publisher.get_subscription_count() == 1
