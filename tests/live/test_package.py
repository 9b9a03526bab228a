"""The installed package."""

import importlib
import os
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from player import executable

ROOT = Path(__file__).parents[2]


def test_every_message_package_in_the_source_is_declared_and_built_in():
    source = "".join(path.read_text() for path in (ROOT / "src").rglob("*.rs"))
    used = set(re.findall(r'"(\w{3,})/msg/[A-Z]', source))
    declared = {node.text for node in ElementTree.parse(ROOT / "package.xml").iter("depend")}
    optional = {path.name for path in (ROOT / "msg/stand_ins").iterdir()}
    ordered = set(re.findall(r"\w+", (ROOT / "colcon.pkg").read_text().split("dependencies:")[1]))
    assert len(used) > 10 and used <= declared | optional | {"people_tracker"}
    assert optional <= declared | ordered
    assert all(importlib.import_module(f"{package}.msg") for package in optional)


def test_the_node_needs_no_stand_in_on_any_path(ros):
    def without_stand_ins(paths):
        return ":".join(path for path in paths.split(":") if "stand_ins" not in path)

    environment = {name: without_stand_ins(value) for name, value in os.environ.items()}
    people = ros.listen(importlib.import_module("people_msgs.msg").People, "/people_tracker/people")
    command = [executable("people_tracker_node"), "--ros-args", "-p", "detectors.legs.topic:=/legs"]
    with subprocess.Popen(command, env=environment) as node:
        try:
            assert ros.wait(lambda: people)[0].header.frame_id == "base_link"
        finally:
            node.terminate()


@pytest.mark.parametrize("program", ["people_tracker_node", "to_pose_array"])
def test_help_gives_an_example(program):
    shown = subprocess.check_output([executable(program), "--help"], text=True)
    assert f"ros2 run people_tracker {program}" in shown
