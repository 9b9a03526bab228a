"""Starts the people tracker. An argument that is not given overrides nothing."""

import os

from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

SETTINGS = {
    "target_frame": "The frame of the output",
    "base_frame": "The frame that distances and angles are measured from",
    "positions": "The topic of the PeopleTracker messages",
    "pose": "The topic of the closest person",
    "pose_array": "The topic of everyone's poses",
    "people": "The topic of the people_msgs/People messages",
    "marker": "The topic of the RViz markers",
}
OTHERS = {
    "config": "The path of detectors.yaml; by default the package's own",
    "param_file": "bayes_people_tracker's name for config",
    "store": "An SQLite file in which to keep the tracks; by default nothing is kept",
    "namespace": "The node's namespace",
    "use_sim_time": "true to follow /clock",
}
SWITCHES = {
    "rviz": "true to open RViz",
    "respawn": "true to start the node again if it dies",
}


def nodes(context: LaunchContext) -> list[Node]:
    values = {name: LaunchConfiguration(name).perform(context) for name in SETTINGS | OTHERS}
    rviz = IfCondition(LaunchConfiguration("rviz"))
    # Launch would find this out only after it has started the tracker, and leave that running.
    if rviz.evaluate(context) and "rviz2" not in get_packages_with_prefixes():
        raise RuntimeError("rviz:=true needs RViz: install ros-$ROS_DISTRO-rviz2, or leave it out")
    share = get_package_share_directory("people_tracker")
    config = values["config"] or values["param_file"] or f"{share}/config/detectors.yaml"
    clock = {}
    if values["use_sim_time"]:
        clock["use_sim_time"] = IfCondition(values["use_sim_time"]).evaluate(context)
    settings = {name: values[name] for name in SETTINGS if values[name]}
    if values["store"]:
        settings["store"] = os.path.abspath(os.path.expanduser(values["store"]))
    namespace = values["namespace"] or None
    frame = values["target_frame"].lstrip("/")
    return [
        Node(
            package="people_tracker",
            executable="people_tracker_node",
            name="people_tracker",
            namespace=namespace,
            parameters=[{"config": os.path.abspath(os.path.expanduser(config))} | settings | clock],
            output="screen",
            respawn=IfCondition(LaunchConfiguration("respawn")).evaluate(context),
            respawn_delay=1.0,
        ),
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=namespace,
            arguments=[
                "-d",
                f"{share}/config/people_tracker.rviz",
                *(["-f", frame] if frame else []),
            ],
            parameters=[clock] if clock else [],
            condition=rviz,
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for group, default in ((OTHERS | SETTINGS, ""), (SWITCHES, "false"))
        for name, description in group.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
