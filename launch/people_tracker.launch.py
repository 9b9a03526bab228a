"""Starts the people tracker. An argument that is not given overrides nothing."""

import difflib
import os
import sys
from pathlib import Path

from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

SETTINGS = {
    "target_frame": "The frame of the output",
    "base_frame": "The frame that distances and angles are measured from",
    "fixed_frame": "The frame that tracking happens in, which must stand still",
    "positions": "The topic of the PeopleTracker messages",
    "pose": "The topic of the closest person",
    "pose_array": "The topic of everyone's poses",
    "people": "The topic of the people_msgs/People messages",
    "marker": "The topic of the RViz markers",
}
OTHERS = {
    "config": "The path of detectors.yaml; by default the package's own",
    "param_file": "bayes_people_tracker's name for config",
    "params_file": "A ROS 2 parameter file, whose settings win over those of config",
    "store": "An SQLite file in which to keep the tracks; by default nothing is kept",
    "namespace": "The node's namespace",
    "use_sim_time": "true to follow /clock",
    "lifecycle": "true to be a managed node, which waits until it is activated",
}
SWITCHES = {
    "rviz": "true to open RViz",
    "respawn": "true to start the node again if it dies",
}
# The starts of the names that launch and launch_ros keep among the arguments.
LAUNCHS_OWN = "launch-prefix", "ros_", "global_params", "sigterm_", "sigkill_", "emulate_tty"


def is_included() -> bool:
    """An including launch file's own arguments cannot be told from those that it passes on."""
    return not any(word.endswith(os.path.basename(__file__)) for word in sys.argv)


def check_names(context: LaunchContext, has_file: bool) -> None:
    """Names the unknown arguments. Without a file, one of them was probably meant to be that."""
    known = list(SETTINGS | OTHERS | SWITCHES)
    if is_included() and has_file:
        return
    given = context.launch_configurations
    for name in (name for name in given if name not in known and not name.startswith(LAUNCHS_OWN)):
        nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)[0]
        sentence = f"people_tracker has no launch argument {name}; the nearest is {nearest}"
        if not has_file and not is_included():
            raise RuntimeError(sentence)
        get_logger("people_tracker").warning(sentence)


def full_path(path: str) -> str:
    return os.path.abspath(os.path.expanduser(path))


def files(config: str, params_file: str, default: str) -> list[str | dict[str, str]]:
    """The node's first parameters. `params_file` is a ROS parameter file, or like `config`."""
    path = Path(full_path(params_file))
    text = path.read_bytes() if path.is_file() else b""
    is_for_others = is_included() and b"people_tracker" not in text and b"detectors" not in text
    if not params_file or is_for_others:
        return [{"config": full_path(config or default)}]
    if not text and (config or not path.is_file()):
        raise RuntimeError(f"params_file: {path} is missing or empty")
    if not config and b"ros__parameters" not in text:
        return [{"config": str(path)}]
    config = config or ("" if b"detectors" in text else default)
    return [str(path), {"config": full_path(config)}] if config else [str(path)]


def nodes(context: LaunchContext) -> list[Node]:
    values = {name: LaunchConfiguration(name).perform(context) for name in SETTINGS | OTHERS}
    config, params_file = values["config"] or values["param_file"], values["params_file"]
    check_names(context, bool(config or params_file))
    rviz = IfCondition(LaunchConfiguration("rviz"))
    # Launch would find this out only after it has started the tracker, and leave that running.
    if rviz.evaluate(context) and "rviz2" not in get_packages_with_prefixes():
        raise RuntimeError("rviz:=true needs RViz: install ros-$ROS_DISTRO-rviz2, or leave it out")
    share = get_package_share_directory("people_tracker")
    first = files(config, params_file, f"{share}/config/detectors.yaml")
    clock = {}
    if values["use_sim_time"]:
        clock["use_sim_time"] = IfCondition(values["use_sim_time"]).evaluate(context)
    settings: dict[str, str | bool] = {name: values[name] for name in SETTINGS if values[name]}
    if values["lifecycle"]:
        settings["lifecycle"] = IfCondition(values["lifecycle"]).evaluate(context)
    if values["store"]:
        settings["store"] = full_path(values["store"])
    namespace = values["namespace"] or None
    frame = values["target_frame"].lstrip("/")
    return [
        Node(
            package="people_tracker",
            executable="people_tracker_node",
            name="people_tracker",
            namespace=namespace,
            parameters=[*first, settings | clock] if settings | clock else first,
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
