"""Starting, stopping, and changing a running node."""

import json
import signal

import pytest
import yaml
from geometry_msgs.msg import PoseArray
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, parameter_dict_from_yaml_file, parameter_value_to_python
from std_srvs.srv import Trigger


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_node_cleanly(ros, stop):
    node = ros.start()
    node.send_signal(stop)
    assert node.wait(10) == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-p", "config:={}", "-p", "std_limt:=1.0"], "std_limt: no such setting"),
        (["-p", "config:={}", "-p", "filter_type:=KF"], "filter_type: must be one of"),
        (["-p", "config:={}.absent"], "original.yaml.absent: No such file"),
        (["--params-file", "{}"], "pass it as -p config:=FILE"),
        ([], "name a file with --ros-args -p config:=FILE"),
    ],
)
def test_a_bad_configuration_stops_start_up(ros, arguments, cause):
    file = ros.folder / "original.yaml"
    file.write_text("bayes_people_tracker:\n  detectors:\n    legs:\n      topic: /legs\n")
    node = ros.run(*(argument.format(file) for argument in arguments))
    assert node.wait(20) == 2 and cause in node.log.read_text()


def test_parameters_alone_are_a_configuration(ros):
    file = ros.folder / "parameters.yaml"
    file.write_text(
        "/**:\n  ros__parameters:\n    detectors: {legs: {topic: /legs, seq_size: 3}}\n"
    )
    ros.run("--params-file", str(file))
    names = ["detectors.legs.seq_size", "target_frame"]
    count, frame = ros.call(GetParameters, "/people_tracker/get_parameters", names=names).values
    assert (count.integer_value, frame.string_value) == (3, "base_link")


def test_a_parameter_takes_effect_or_is_refused_with_the_reason(ros):
    def put(name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        answer = ros.call(SetParameters, "/people_tracker/set_parameters", parameters=parameters)
        return answer.results[0].successful or answer.results[0].reason

    ros.start()
    listed = ros.call(ListParameters, "/people_tracker/list_parameters").result.names
    checked = [
        line.lstrip("# ").split(":")[0] for line in ros.cli("check", ros.config).splitlines()
    ]
    assert listed == ["config", "use_sim_time", *checked]
    names = ["pose", "std_limit"]
    described = ros.call(DescribeParameters, "/people_tracker/describe_parameters", names=names)
    assert [each.read_only for each in described.descriptors] == [True, False]
    limit = described.descriptors[1]
    assert "[m]" in limit.description and limit.floating_point_range[0].to_value == 1000
    assert "must be a number from" in put("std_limit", -1.0)
    assert "the nearest is std_limit" in put("stdlimit", 1.0)
    assert "start-up" in put("target_frame", "map")
    assert put("detectors.legs.offset.x", 3) is True
    ros.show(ros.publisher(PoseArray, "/legs"), lambda t: [(2, 0)], 0.5)
    assert ros.wait(lambda: ros.tracks[-1].tracks)[0].pose.position.x == pytest.approx(5)


def test_the_reset_service_forgets_everyone(ros):
    ros.start()
    legs = ros.publisher(PoseArray, "/legs")
    ros.show(legs, lambda t: [(2, 0)], 0.5)
    assert ros.call(Trigger, "/people_tracker/reset").success
    ros.show(legs, lambda t: [(2, 0)], 0.7)
    assert [track.id for track in ros.tracks[-1].tracks] == [2]


def test_a_dump_of_the_parameters_starts_the_same_node(ros):
    def dump(node):
        names = ros.call(ListParameters, f"{node}/list_parameters").result.names
        values = ros.call(GetParameters, f"{node}/get_parameters", names=names).values
        return dict(zip(names, map(parameter_value_to_python, values), strict=True))

    ros.start({"legs": {"topic": "/legs"}, "roof": {"type": "pandar40p"}}, "-p", "std_limit:=2")
    first = dump("/people_tracker")
    (file := ros.folder / "dump.yaml").write_text(yaml.dump({"/**": {"ros__parameters": first}}))
    ros.run("--params-file", file, "-r", "__node:=second")
    assert dump("/second") == first and None in first.values()
    # What `ros2 param load` does with it.
    parameters = list(parameter_dict_from_yaml_file(str(file), use_wildcard=True).values())
    answer = ros.call(SetParameters, "/people_tracker/set_parameters", parameters=parameters)
    assert [each.reason for each in answer.results] == [""] * len(first)
    assert dump("/people_tracker") == first


@pytest.mark.parametrize(
    "section", ["/**/people_tracker: {}", "left/people_tracker: {}", "left: {{people_tracker: {}}}"]
)
def test_a_parameter_files_section_may_be_spelt_as_for_rclcpp(ros, section):
    own = "{ros__parameters: {std_limit: 2.0, late_window: 2.0, detectors: {legs: {topic: a}}}}"
    others = "/right/*: {ros__parameters: {no_such: 1}}\n/**: {ros__parameters: {std_limit: 1.0}}"
    (file := ros.folder / "parameters.yaml").write_text(f"{section.format(own)}\n{others}")
    ros.run("--params-file", file, "-r", "__ns:=/left", "-p", "late_window:=3.0")
    names = ["std_limit", "late_window"]
    values = ros.call(GetParameters, "/left/people_tracker/get_parameters", names=names).values
    assert [value.double_value for value in values] == [2, 3]


def test_a_saved_alignment_holds_from_the_start_until_a_reset(ros):
    turned = {"detector": "legs", "misalignment": [0.2, 0, 0, 0], "displacement": 1}
    turned |= {"configured": [0, 0, 0, 0], "mount": None}
    file = ros.folder / "alignment.json"
    file.write_text(json.dumps({"people_tracker_alignment": 1, "detectors": [turned]}))
    ros.start({"legs": {"topic": "/legs"}, "other": {"topic": "/other"}}, alignment_file=str(file))
    legs, sent = (
        ros.publisher(PoseArray, "/legs"),
        ros.listen(PoseArray, "/people_tracker/pose_array"),
    )

    def is_corrected_and_told():
        ros.show(legs, lambda _: [(5, 0)], 0.2)
        return (
            sent and sent[-1].poses and "turned 11.5° to the left" in ros.status("legs")["message"]
        )

    ros.wait(is_corrected_and_told)
    first = next(message for message in sent if message.poses).poses[0].position
    assert (first.x, first.y) == pytest.approx((4.9, 0.993), abs=0.01)
    assert ros.status("legs")["yaw_error_deg"] == pytest.approx(11.46, abs=0.01)
    assert ros.call(Trigger, "/people_tracker/reset").success
    ros.wait(lambda: json.loads(file.read_text())["detectors"] == [])
