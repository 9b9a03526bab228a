"""Starts the adapter that turns other messages into PoseArrays."""

import os

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

ARGUMENTS = {
    "config": "The path of the adapter's file; by default the package's own",
    "param_file": "detector_msg_to_pose_array's name for config",
    "namespace": "The node's namespace",
}


def nodes(context: LaunchContext) -> list[Node]:
    values = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    own = f"{get_package_share_directory('people_tracker')}/config/to_pose_array.yaml"
    config = values["config"] or values["param_file"] or own
    return [
        Node(
            package="people_tracker",
            executable="to_pose_array",
            name="to_pose_array",
            namespace=values["namespace"] or None,
            parameters=[{"config": os.path.abspath(os.path.expanduser(config))}],
            output="screen",
        )
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
