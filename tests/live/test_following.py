"""`follow_person`, between the real tracker and a navigator that only pretends to drive."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseArray, PoseStamped
from people_tracker.srv import Follow
from player import executable
from std_msgs.msg import String
from std_srvs.srv import Trigger

CMAKE = """
cmake_minimum_required(VERSION 3.20)
project(nav2_msgs)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
rosidl_generate_interfaces(nav2_msgs action/NavigateToPose.action
  DEPENDENCIES geometry_msgs SKIP_GROUP_MEMBERSHIP_CHECK)
ament_package()
"""


@pytest.fixture(scope="module")
def with_action(tmp_path_factory):
    """An environment whose nav2_msgs has the goal of NavigateToPose, which the stand-in lacks."""
    folder = tmp_path_factory.mktemp("nav2_msgs")
    (folder / "action").mkdir()
    goal = "geometry_msgs/PoseStamped pose\nstring behavior_tree\n---\n---\n"
    (folder / "action/NavigateToPose.action").write_text(goal)
    (folder / "CMakeLists.txt").write_text(CMAKE)
    manifest = (Path(__file__).parents[2] / "cmake/stand_in.xml.in").read_text()
    (folder / "package.xml").write_text(manifest.replace("@package@", "nav2_msgs"))
    options = f"-DCMAKE_INSTALL_PREFIX={folder}/install", "-DBUILD_TESTING=OFF"
    for step in ["-B", "build", *options], ["--build", "build", "-j2"], ["--install", "build"]:
        subprocess.run(["cmake", *step], cwd=folder, check=True, capture_output=True)
    modules = next((folder / "install").glob("**/python3*/*-packages"))
    paths = {"PYTHONPATH": modules, "LD_LIBRARY_PATH": folder / "install/lib"}
    return os.environ | {name: f"{path}:{os.environ[name]}" for name, path in paths.items()}


def test_it_stops_while_the_person_is_lost_and_resumes_unless_it_is_overruled(ros, with_action):
    ros.start()
    news = ros.listen(String, "/navigator")
    updates = ros.listen(PoseStamped, "/goal_update")
    commands = [
        [sys.executable, Path(__file__).with_name("navigator.py")],
        [executable("follow_person"), "--ros-args", "-p", "behavior_tree:=tree.xml"],
    ]
    navigator, follower = (subprocess.Popen(command, env=with_action) for command in commands)
    legs, place = ros.publisher(PoseArray, "/legs"), [1.0]

    def walk(until, is_seen=True):
        for _ in range(60):
            place[0] += 0.125
            ros.show(legs, lambda t: [(place[0] + t / 2, 0)] * is_seen, 0.25)
            if until():
                return
        raise TimeoutError(news)

    def hear(word, **options):
        news.clear()
        walk(lambda: news, **options)
        assert news[0].data == word

    try:
        orders = ros.publisher(String, "/orders")
        walk(lambda: ros.tracks[-1].tracks)
        assert ros.call(Follow, "/people_tracker/follow").success
        hear("started tree.xml")
        walk(lambda: len(updates) > 5)
        assert updates[-1].pose.position.x == pytest.approx(place[0], abs=0.4)
        orders.publish(String())
        hear("aborted")
        hear("started tree.xml")
        hear("cancelled", is_seen=False)
        hear("started tree.xml")

        ros.call(CancelGoal, "/navigate_to_pose/_action/cancel_goal")
        end = place[0] + 1.5
        walk(lambda: place[0] > end)
        assert news[-1].data == "cancelled"
        ros.call(Trigger, "/people_tracker/stop_following")
        walk(lambda: place[0] > end + 0.2)
        assert ros.call(Follow, "/people_tracker/follow").success
        hear("started tree.xml")
        follower.terminate()
        hear("cancelled")
        assert follower.wait(5) == 0
    finally:
        for process in follower, navigator:
            process.kill()
            process.wait()
