"""Starts the tracker beside Nav2: managed, with its speed limit wired to the controller."""

import os

from ament_index_python.packages import get_package_share_directory
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.conditions import IfCondition
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, SetRemap

ARGUMENTS = {
    "config": ("", "The path of detectors.yaml; by default one laser on `scan`"),
    "namespace": ("", "The robot's namespace, as Nav2 has it"),
    "use_sim_time": ("false", "true to follow /clock"),
    "follow": ("false", "true to drive after whoever is chosen with ~/follow"),
}


def actions(context: LaunchContext) -> list[GroupAction | Node]:
    values = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    share = get_package_share_directory("people_tracker")
    namespace = values["namespace"] or None
    clock = {"use_sim_time": IfCondition(values["use_sim_time"]).evaluate(context)}
    given = {
        "config": values["config"] or os.path.join(share, "config/robot.yaml"),
        "namespace": values["namespace"],
        "use_sim_time": values["use_sim_time"],
        "lifecycle": "true",
        "respawn": "true",
    }
    tracker = PythonLaunchDescriptionSource(os.path.join(share, "launch/people_tracker.launch.py"))
    return [
        GroupAction(
            [
                SetRemap("~/speed_limit", "speed_limit"),
                IncludeLaunchDescription(tracker, launch_arguments=given.items()),
            ]
        ),
        Node(
            package="nav2_lifecycle_manager",
            executable="lifecycle_manager",
            name="lifecycle_manager_people",
            namespace=namespace,
            parameters=[clock | {"autostart": True, "node_names": ["people_tracker"]}],
            output="screen",
        ),
        Node(
            package="people_tracker",
            executable="follow_person",
            namespace=namespace,
            parameters=[clock],
            output="screen",
            condition=IfCondition(values["follow"]),
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=actions)])
