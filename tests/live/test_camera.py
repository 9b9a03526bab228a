"""Cameras as detectors, over DDS."""

import time

import pytest
from geometry_msgs.msg import Point, Quaternion
from qos import LATCHED
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, Image
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import (
    Detection2D,
    Detection2DArray,
    Detection3D,
    Detection3DArray,
    ObjectHypothesis,
    ObjectHypothesisWithPose,
)
from yolo_msgs.msg import Detection, DetectionArray

WIDTH, HEIGHT, FOCAL, MOUNT = 320, 240, 260.0, 1.2
RED, BLUE = b"\x20\x20\xc0", b"\xc0\x30\x20"


def result(class_id, score=0.9):
    return [ObjectHypothesisWithPose(hypothesis=ObjectHypothesis(class_id=class_id, score=score))]


class Camera:
    """A level camera that stands at the origin of `odom` and faces along x."""

    def __init__(self, ros, remote=False, **keys):
        self.ros = ros
        section = {"type": "detection_2d", "topic": "/boxes", "camera_info": "/info", **keys}
        ros.relay(section, "odom") if remote else ros.start({"camera": section})
        link = ros.link("odom", "optical")
        link.transform.translation.z = MOUNT
        link.transform.rotation = Quaternion(x=-0.5, y=0.5, z=-0.5, w=0.5)
        ros.publisher(TFMessage, "/tf_static", LATCHED).publish(TFMessage(transforms=[link]))
        self.boxes = ros.publisher(Detection2DArray, "/boxes")
        self.info = ros.publisher(CameraInfo, "/info", qos_profile_sensor_data)
        self.image = "image" in keys and ros.publisher(Image, "/image", qos_profile_sensor_data)

    def film(self, things, seconds):
        """Publishes things 1.7 m tall, each an x, a y, a class and a colour, at 20 Hz."""
        pixels, boxes = bytearray(b"\x90" * (3 * WIDTH * HEIGHT)), []
        for x, y, class_id, colour in things:
            box, scale = Detection2D(results=result(class_id)), FOCAL / x
            box.bbox.center.position.x = across = WIDTH / 2 - y * scale
            box.bbox.center.position.y = down = HEIGHT / 2 + (MOUNT - 0.85) * scale
            box.bbox.size_x, box.bbox.size_y = 0.5 * scale, 1.7 * scale
            boxes.append(box)
            for row in range(int(down - 0.85 * scale), int(down + 0.85 * scale)):
                start, count = 3 * (row * WIDTH + int(across - 0.25 * scale)), int(0.5 * scale)
                pixels[start : start + 3 * count] = colour * count
        k = [FOCAL, 0.0, WIDTH / 2, 0.0, FOCAL, HEIGHT / 2, 0.0, 0.0, 1.0]
        image = Image(width=WIDTH, height=HEIGHT, encoding="bgr8", step=3 * WIDTH)
        image.data.frombytes(pixels)
        end = time.time() + seconds
        while time.time() < end:
            image.header = header = self.ros.header("optical")
            self.info.publish(CameraInfo(header=header, width=WIDTH, height=HEIGHT, k=k))
            if self.image:
                self.image.publish(image)
            self.boxes.publish(Detection2DArray(header=header, detections=boxes))
            self.ros.spin(0.05)


def places(ros):
    positions = [track.pose.position for track in ros.tracks[-1].tracks]
    return [number for at in sorted(positions, key=lambda at: at.y) for number in (at.x, at.y)]


def test_boxes_in_an_image_become_people_and_tracked_boxes(ros):
    tracked = ros.listen(Detection2DArray, "/tracked")
    camera = Camera(ros, tracked_boxes="/tracked")
    camera.film([(4, -1, "person", RED), (6, 2, "person", BLUE), (5, 0, "chair", RED)], 1.5)
    assert places(ros) == pytest.approx([4, -1, 6, 2], abs=0.05)
    boxes = tracked[-1].detections
    assert [(box.id, box.results[0].hypothesis.class_id) for box in boxes] == [
        ("1", "person"),
        ("2", "person"),
    ]
    assert boxes[0].bbox.center.position.x == pytest.approx(225, abs=0.5)


def test_with_the_image_a_person_who_returns_elsewhere_has_their_uuid(ros):
    camera = Camera(ros, image="/image")
    camera.film([(4, -1.5, "person", RED)], 1.5)
    (first,) = ros.tracks[-1].tracks
    ros.wait(lambda: camera.film([], 0.2) or not ros.tracks[-1].tracks)
    camera.film([], 4)
    camera.film([(4, -1.5, "person", BLUE), (6, 2.5, "person", RED)], 1.5)
    stranger, returned = sorted(ros.tracks[-1].tracks, key=lambda track: track.pose.position.y)
    assert returned.uuid == first.uuid != stranger.uuid


def test_boxes_in_space_become_people(ros):
    ros.start({"depth": {"type": "detection_3d", "topic": "/boxes", "min_score": 0.5}})
    publisher, boxes = ros.publisher(Detection3DArray, "/boxes"), []
    for y, results in enumerate([result("person"), result("person", 0.2), result("dog")]):
        boxes.append(Detection3D(results=results))
        boxes[-1].bbox.center.position.x, boxes[-1].bbox.center.position.y = 3.0, 2.0 * y
    for _ in range(20):
        publisher.publish(Detection3DArray(header=ros.header(), detections=boxes))
        ros.spin(0.05)
    assert places(ros) == pytest.approx([3, 0], abs=0.05)


def test_a_node_beside_the_camera_sends_only_detections(ros):
    camera = Camera(ros, remote=True, image="/image")
    ros.wait(lambda: camera.film([(4, 1, "person", RED)], 0.5) or places(ros))
    assert places(ros) == pytest.approx([4, 1], abs=0.2)


def test_yolo_ros_messages_are_read_and_people_are_published_on_their_floor(ros):
    ros.start({"yolo": {"type": "detection_3d", "topic": "/boxes"}}, floor={"height": 4.0})
    publisher, boxes = ros.publisher(DetectionArray, "/boxes"), []
    for y, z in (1.0, 0.9), (-1.0, 4.9):
        boxes.append(Detection(class_name="person", score=0.9))
        boxes[-1].bbox3d.center.position = Point(x=3.0, y=y, z=z)
        boxes[-1].bbox3d.frame_id = "odom"
    for _ in range(20):
        publisher.publish(DetectionArray(header=ros.header("optical"), detections=boxes))
        ros.spin(0.05)
    assert places(ros) == pytest.approx([3, -1], abs=0.05)
    assert ros.tracks[-1].tracks[0].pose.position.z == 4
