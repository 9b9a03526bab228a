"""Starts the adapter that turns other messages into PoseArrays."""

import os
import sys

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

ARGUMENTS = {
    "config": "The path of the adapter's file; by default the package's own",
    "param_file": "detector_msg_to_pose_array's name for config",
    "params_file": "Another name for config",
    "namespace": "The node's namespace",
}


def nodes(context: LaunchContext) -> list[Node]:
    values = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    own = f"{get_package_share_directory('people_tracker')}/config/to_pose_array.yaml"
    config = values["config"] or values["param_file"] or own
    # An including launch file's own arguments cannot be told from those that it passes on.
    if any(word.endswith(os.path.basename(__file__)) for word in sys.argv):
        config = values["config"] or values["param_file"] or values["params_file"] or own
        for name in {argument.split(":=")[0] for argument in context.argv} - set(ARGUMENTS):
            sentence = f"to_pose_array has no launch argument {name}; it has {', '.join(ARGUMENTS)}"
            if config == own:
                raise RuntimeError(sentence)
            get_logger("to_pose_array").warning(sentence)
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
