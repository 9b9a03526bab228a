"""Starts the installed node, and talks to it from rclpy. `scripts/test live` runs these."""

import itertools
import signal
import subprocess
import time

import pytest
import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, Pose, PoseArray, TransformStamped
from people_tracker.msg import Tracks
from player import executable, spin, wait_until
from rclpy.time import Time
from std_msgs.msg import Header

COUNT = itertools.count()


class Ros:
    """A client node, and the processes that a test has started."""

    def __init__(self, folder):
        self.folder = folder
        self.node = rclpy.create_node(f"client_{next(COUNT)}")
        self.processes = []

    def run(self, *arguments, program="people_tracker_node"):
        """Starts a program with these ROS arguments. Its output goes to the file `process.log`."""
        log = self.folder / f"{len(self.processes)}.log"
        with log.open("w") as file:
            command = [executable(program), "--ros-args", *arguments]
            process = subprocess.Popen(command, stdout=file, stderr=file)
        process.log = log
        self.processes.append(process)
        return process

    def start(self, detectors=None, *arguments, sim_time=False, **settings):
        """Starts the tracker in `odom`, with one detector on /legs unless told otherwise.

        From then on `tracks` fills with the messages of ~/tracks.
        """
        settings = {"target_frame": "odom", "base_frame": "odom"} | settings
        settings["detectors"] = detectors or {"legs": {"topic": "/legs"}}
        self.config = self.folder / "detectors.yaml"
        self.config.write_text(yaml.safe_dump({"people_tracker": settings}))
        self.diagnostics = self.listen(DiagnosticArray, "/diagnostics")
        self.tracks = self.listen(Tracks, "/people_tracker/tracks")
        clock = f"use_sim_time:={str(sim_time).lower()}"
        process = self.run("-p", f"config:={self.config}", "-p", clock, *arguments)
        self.wait(lambda: self.diagnostics or self.tracks or process.poll() is not None)
        assert process.poll() is None, process.log.read_text()
        return process

    def relay(self, detector, frame):
        """Starts a second node beside a sensor, and a tracker that takes only its detections."""
        beside = {"target_frame": frame, "base_frame": frame}
        beside["detectors"] = {"sensor": detector | {"detections_topic": "/found"}}
        (file := self.folder / "beside.yaml").write_text(yaml.safe_dump(beside))
        self.run("-r", "__ns:=/beside", "-p", f"config:={file}")
        self.start({"remote": {"type": "detections", "topic": "/found"}})

    def listen(self, kind, topic, qos=1000):
        received = []
        self.node.create_subscription(kind, topic, received.append, qos)
        return received

    def publisher(self, kind, topic, qos=1000):
        """A publisher that has found its subscriber."""
        publisher = self.node.create_publisher(kind, topic, qos)
        self.wait(publisher.get_subscription_count)
        self.spin(0.2)
        return publisher

    def call(self, kind, service, **fields):
        client = self.node.create_client(kind, service)
        assert client.wait_for_service(20)
        future = client.call_async(kind.Request(**fields))
        self.wait(future.done)
        return future.result()

    def wait(self, condition, seconds=20):
        return wait_until(self.node, condition, seconds)

    def spin(self, seconds):
        spin(self.node, seconds)

    def status(self, part, condition=lambda status: True):
        """The values and the `message` of a part's diagnostics, once they meet the condition."""

        def latest():
            statuses = self.diagnostics[-1].status if self.diagnostics else []
            for status in (each for each in statuses if each.name.endswith(f": {part}")):
                found = {pair.key: float(pair.value) for pair in status.values}
                found |= {"message": status.message, "level": status.level[0]}
                return condition(found) and found

        return self.wait(latest)

    @staticmethod
    def header(frame="odom", seconds=None):
        seconds = time.time() if seconds is None else seconds
        return Header(frame_id=frame, stamp=Time(nanoseconds=round(seconds * 1e9)).to_msg())

    def poses(self, points, frame="odom", seconds=None):
        poses = [Pose(position=Point(x=float(x), y=float(y))) for x, y in points]
        return PoseArray(header=self.header(frame, seconds), poses=poses)

    def link(self, parent, child, x=0.0, y=0.0, seconds=None):
        link = TransformStamped(header=self.header(parent, seconds), child_frame_id=child)
        link.transform.translation.x, link.transform.translation.y = float(x), float(y)
        return link

    def show(self, publisher, scene, seconds, frame="odom"):
        """Publishes scene(t) at 20 Hz."""
        start = time.time()
        while (now := time.time()) < start + seconds:
            publisher.publish(self.poses(scene(now - start), frame, now))
            self.spin(0.05)

    def cli(self, *arguments):
        command = [executable("people_tracker"), *map(str, arguments)]
        return subprocess.check_output(command, cwd=self.folder, text=True)

    def close(self):
        running = [process for process in self.processes if process.poll() is None]
        for process in running:
            process.send_signal(signal.SIGCONT)
            process.terminate()
        statuses = [process.wait(10) for process in running]
        self.node.destroy_node()
        logs = "".join(process.log.read_text() for process in self.processes)
        print(logs)
        assert not any(statuses) and "panicked" not in logs


@pytest.fixture(scope="session", autouse=True)
def context():
    rclpy.init()
    yield
    rclpy.shutdown()


@pytest.fixture
def ros(tmp_path):
    ros = Ros(tmp_path)
    yield ros
    ros.close()
