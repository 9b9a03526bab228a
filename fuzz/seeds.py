"""Writes sound samples of every format into fuzz/corpus. The argument is the built command."""

import io
import json
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import bags
import numpy as np
import test_cameras
import test_clouds
import test_foreign_bags
from rosbags.typesys import get_types_from_msg

ROOT = Path(__file__).resolve().parents[1]
make = bags.make


def keep(target: str, name: str, content: bytes) -> None:
    folder = ROOT / "fuzz/corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    for reader in range(12 if target == "file" else 1):
        (folder / f"{name}.{reader}").write_bytes(bytes([reader]) * (target == "file") + content)


def instant(step: int) -> list[tuple[int, Any]]:
    """One message for each route of the `message` target, in which someone walks."""
    nanos, x, zeros = 10**11 + step * 10**8, 3 + step / 10, np.zeros
    header, optical = bags.header(nanos, "base_link"), bags.header(nanos, "optical")
    array = bags.poses(nanos, "base_link", [(x, 0.0), (x, 1.0)])
    pose, size = array.poses[0], make("geometry_msgs/Vector3", 0.5, 0.5, 1.7)
    camera = bags.link(0, "base_link", "optical", 0.0, 0.0, 0.0)
    camera.transforms[0].transform.translation.z = 1.2
    camera.transforms[0].transform.rotation = make("geometry_msgs/Quaternion", -0.5, 0.5, -0.5, 0.5)
    about = make("nav_msgs/MapMetaData", header.stamp, 2.0, 2, 2, pose)
    guess = make("vision_msgs/ObjectHypothesis", "person", 0.9)
    placed = make("geometry_msgs/PoseWithCovariance", pose, np.eye(6).ravel() / 20)
    results = [make("vision_msgs/ObjectHypothesisWithPose", guess, placed)]
    centre = make("vision_msgs/Pose2D", make("vision_msgs/Point2D", 4.0, 4.5), 0.0)
    box2, box3 = (
        make("vision_msgs/BoundingBox2D", centre, 1.0, 3.0),
        make("vision_msgs/BoundingBox3D", pose, size),
    )
    k = np.array([6.0, 0, 4, 0, 6, 4, 0, 0, 1])
    region = make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
    lens = 8, 8, "plumb_bob", np.full(5, 0.01), k, zeros(9), zeros(12), 0, 0, region
    measured = make(
        "people_msgs/PositionMeasurement", header, "", "", pose.position, 1.0, zeros(9), 0
    )
    person = make("people_msgs/Person", "ann", pose.position, pose.position, 1.0, ["a"], ["b"])
    looks = np.ones(1), np.eye(3).ravel() / 20, "ann", np.ones(4, "f")
    found = [make("people_tracker/Detection", pose.position, *looks)]
    places = [pose.position], [pose.position]
    relayed = found, np.ones(1, "u8"), [pose], *places, np.full(2, 0.1), 9.0, 0.9, True, 0.0
    picture = 8, 8, "mono8", 0, 8, np.arange(64, dtype="B")
    ranges = np.full(120, 4, "f")
    ranges[[*range(5 * step, 5 * step + 6), *range(5 * step + 9, 5 * step + 15)]] = 2
    sweep = -0.6, 0.6, 0.01, 1e-4, 0.1, 0.1, 9.0, ranges, zeros(0, "f")
    return [
        (0, bags.link(nanos, "odom", "base_link", step / 20, 0.0, 0.1)),
        (1, camera),
        (2, make("nav_msgs/OccupancyGrid", header, about, np.array([0, 100, -1, 0], "b"))),
        *((route, make("sensor_msgs/CameraInfo", optical, *lens)) for route in (6, 19)),
        *((route, make("sensor_msgs/Image", optical, *picture)) for route in (7, 20)),
        (9, make("sensor_msgs/Image", optical, 8, 8, "16UC1", 0, 16, np.full(128, 12, "B"))),
        *((route, test_cameras.yolo(step / 10, is_3d=True)) for route in (4, 17)),
        *((route, test_cameras.zed(step / 10)) for route in (5, 18)),
        (
            3,
            make(
                "vision_msgs/Detection2DArray",
                optical,
                [make("vision_msgs/Detection2D", optical, results, box2, "")],
            ),
        ),
        (10, array),
        (11, make("people_msgs/PositionMeasurementArray", header, [measured], zeros(0, "f"))),
        (12, make("people_msgs/People", header, [person])),
        (13, make("people_tracker/Detections", header, found)),
        (14, make("people_tracker/SensorDetections", header, *relayed)),
        (15, make("geometry_msgs/PoseStamped", header, pose)),
        (22, make("sensor_msgs/LaserScan", header, *sweep)),
        (
            16,
            make(
                "vision_msgs/Detection3DArray",
                header,
                [make("vision_msgs/Detection3D", header, results, box3, "")],
            ),
        ),
    ]


def messages() -> None:
    for file in (ROOT / "msg").glob("*.msg"):
        bags.TYPES.register(get_types_from_msg(file.read_text(), f"people_tracker/msg/{file.stem}"))
    for chosen in 3, 4, 5, *range(10, 19), 22:
        # A camera needs its transform, its calibration and its images too.
        helpers = (1, 2, 6, 7, 9) if chosen < 6 else (1, 19, 20) * (16 <= chosen <= 18)
        run = b""
        for step in range(1, 5):
            for route, message in instant(step):
                if route in (0, chosen, *helpers):
                    body = bytes(bags.TYPES.serialize_cdr(message, message.__msgtype__))
                    run += struct.pack("<BBH", route, 10 * (route == 0), len(body)) + body
        keep("message", f"route_{chosen}", run)


def files(command: str, scene: Path) -> None:
    def run(*arguments: object) -> None:
        subprocess.run([command, *map(str, arguments)], check=True, capture_output=True)

    run("simulate", "--people", 1, "--seconds", 0.4, "--lidar", "--out", scene)
    for name in "detections.csv", "truth.csv":
        keep("file", name, (scene / name).read_bytes())
    rows = "".join(f"{n};{n / 9};1,5;{n}\r\n" for n in range(1, 41))
    keep("file", "angles", f"Channel;Elevation;Azimuth;fire time\r\n{rows}".encode("utf-16"))
    keep("file", "boxes", b"1,-1,10,10,5,9,0.9\n2,-1,11,10,5,9,0.9\n")
    keep("file", "truth", b"1,1,10,10,5,9,1,1,1\n1,2,11,10,5,9,0,7,1\n2,1,11,10,5,9,1,1,1\n")
    keep("file", "ini", b"[Sequence]\nframeRate=10\nseqLength=2\nimWidth=9\nimHeight=9\nimDir=a\n")
    np.save(array := io.BytesIO(), np.ones((2, 12), "f"))
    keep("file", "array", array.getvalue())
    turned = {"detector": "a", "misalignment": [0.1, 0, 0, 0], "displacement": 1}
    turned |= {"configured": [0] * 4, "mount": [0] * 6}
    saved = {"people_tracker_alignment": 1, "detectors": [turned]}
    keep("file", "alignment", json.dumps(saved).encode())
    keep("file", "model", (ROOT / "crates/range/src/laser/people.model").read_bytes())
    keep(
        "file",
        "background",
        b"people_tracker background 1\n" + struct.pack("<2I", 1, 1) + bytes(14408),
    )

    recorded = list(bags.messages(scene / "detections.csv"))
    for storage in "MCAP", "SQLITE3":
        for mode in None, "FILE", "MESSAGE":
            for file in bags.write(scene / f"{storage}{mode}", recorded, storage, mode).iterdir():
                keep("bag", f"{storage}{mode}{file.suffix}", file.read_bytes())
                keep("bag", f"{storage}{mode}{file.suffix}.cut", file.read_bytes()[:-300])
    for mode in None, "BZ2", "LZ4":
        old = test_foreign_bags.write_ros1(scene / f"{mode}.bag", recorded, mode)
        keep("bag", old.name, old.read_bytes())

    capture = (scene / "lidar.pcap").read_bytes()[: 24 + 4 * 1320]
    keep("capture", "pcap", capture)
    packets = [capture[start + 58 : start + 1320] for start in range(24, len(capture), 1320)]
    keep("packets", "datagrams", b"".join(packets))
    header = bags.header(10**9, "lidar")
    carried = [
        make("nebula_msgs/NebulaPacket", header.stamp, np.frombuffer(p, "B")) for p in packets
    ]
    body = np.array([(3, n % 5 / 10, n // 5 / 6 - 1, n / 1e3) for n in range(50)], "f")
    fields = [make("sensor_msgs/PointField", name, 4 * n, 7, 1) for n, name in enumerate("xyzt")]
    cloud = header, 1, 50, fields, False, 16, 800, body.view("B").ravel(), True
    for message in (
        make("nebula_msgs/NebulaPackets", header, carried),
        make("sensor_msgs/PointCloud2", *cloud),
        test_clouds.livox(0, "lidar", body[:, :3]),
    ):
        kind = message.__msgtype__
        keep("packets", kind.split("/")[0], bytes(bags.TYPES.serialize_cdr(message, kind)))
    head = b"FIELDS x y z t\nSIZE 4 4 4 4\nTYPE F F F F\nCOUNT 1 1 1 1\nPOINTS 50\nDATA "
    columns = body.T.tobytes()
    literals = b"".join(b"\x1f" + columns[start : start + 32] for start in range(0, 800, 32))
    keep("cloud", "binary", head + b"binary\n" + body.tobytes())
    keep("cloud", "packed", head + b"binary_compressed\n" + struct.pack("<2I", 825, 800) + literals)
    np.savetxt(text := io.BytesIO(), body, "%.2f")
    keep("cloud", "ascii", head + b"ascii\n" + text.getvalue())

    keep("config", "shipped", (ROOT / "config/detectors.yaml").read_bytes())
    kinds = "a: {type: point_cloud}, "
    kinds += "b: {type: detection_2d, topic: b, camera_info: c, tracked_boxes: d}"
    (scene / "all.yaml").write_text(f"/**: {{ros__parameters: {{detectors: {{{kinds}}}}}}}")
    keep("config", "sections", (scene / "all.yaml").read_bytes())
    keep("config", "all", subprocess.check_output([command, "check", scene / "all.yaml"]))


if __name__ == "__main__":
    messages()
    with tempfile.TemporaryDirectory() as folder:
        files(sys.argv[1], Path(folder))
