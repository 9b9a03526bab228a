"""The node's `store` parameter."""

import json
import resource
import sqlite3

import yaml
from geometry_msgs.msg import PoseArray
from people_tracker.msg import Counts
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger


def walker(seconds):
    return [(1 + seconds, 0)]


def runs(ros, *arguments):
    return json.loads(ros.cli("runs", *arguments, "--db", "runs.db", "--json"))


def test_a_killed_node_has_stored_all_but_its_last_second(ros):
    node = ros.start(None, "-p", f"store:={ros.folder}/runs.db")
    ros.show(ros.publisher(PoseArray, "/legs"), walker, 2.5)
    node.kill()
    node.wait()
    last = ros.tracks[-1]
    (track,) = runs(ros, "query")["tracks"]
    assert track["uuid"] == last.tracks[0].uuid
    assert track["last"] > last.header.stamp.sec + last.header.stamp.nanosec / 1e9 - 1
    assert runs(ros, "export", 1, "--table", "detections")["detections"]


def test_a_changed_setting_begins_another_run(ros):
    node = ros.start(store="runs.db")
    legs = ros.publisher(PoseArray, "/legs")
    ros.show(legs, walker, 0.6)
    parameters = [Parameter("std_limit", value=2.5).to_parameter_msg()]
    ros.call(SetParameters, "/people_tracker/set_parameters", parameters=parameters)
    ros.show(legs, walker, 0.3)
    node.terminate()
    assert node.wait(10) == 0
    assert [run["status"] for run in runs(ros, "list")["runs"]] == ["finished"] * 2
    (changed,) = runs(ros, "compare", 1, 2)["settings"]
    assert (changed["key"], changed["second"]) == ("std_limit", "2.5")


def test_a_store_that_cannot_be_written_is_reported_while_tracking_goes_on(ros):
    ros.start(store="runs.db")
    legs = ros.publisher(PoseArray, "/legs")
    other = sqlite3.connect(ros.folder / "runs.db", timeout=20)
    other.execute("BEGIN IMMEDIATE")
    ros.show(legs, walker, 1)
    assert ros.tracks[-1].tracks
    ros.status("tracker", lambda status: "cannot be written" in status["message"])
    other.close()
    ros.wait(lambda: runs(ros, "query")["tracks"])


def test_a_limit_on_the_size_of_files_is_reported_while_tracking_goes_on(ros):
    node = ros.start(store="runs.db")
    resource.prlimit(node.pid, resource.RLIMIT_FSIZE, (100_000, 100_000))
    ros.show(ros.publisher(PoseArray, "/legs"), walker, 2)
    assert ros.tracks[-1].tracks
    ros.status("tracker", lambda status: "cannot be written" in status["message"])


def test_a_crossing_is_kept_though_the_store_is_locked_until_the_node_has_stopped(ros):
    node = ros.start(store="runs.db", lines={"door": {"from": [1.8, 2], "to": [1.8, -2]}})
    other = sqlite3.connect(ros.folder / "runs.db", timeout=20)
    other.execute("BEGIN IMMEDIATE")
    ros.show(ros.publisher(PoseArray, "/legs"), walker, 2)
    node.terminate()
    assert node.wait(10) == 0
    other.close()
    assert [row["cross_in"] for row in runs(ros, "counts")["counts"]] == [1]
    (run,) = runs(ros, "list")["runs"]
    assert run["status"] == "finished" and run["lost_rows"] > 0


def test_counts_go_on_after_a_kill_and_zones_change_while_it_runs(ros):
    desk = {"desk": {"polygon": [2, -2, 9, -2, 9, 2, 2, 2]}}
    settings = {"store": "hall.db", "store_content": "counts", "zones": desk}
    counts = ros.listen(Counts, "/people_tracker/counts")

    def sit(seconds):
        ros.show(legs, lambda t: [(3, 0), (4, 1)], seconds)
        return counts[-1]

    node = ros.start(**settings)
    legs = ros.publisher(PoseArray, "/legs")
    assert sit(2.5).zones[0].entries == 2
    node.kill()
    node.wait()
    ros.start(**settings)
    # DDS takes a few seconds to get over a process that was killed.
    ros.wait(lambda: (zone := sit(1).zones[0]).unknown_for and len(zone.occupants) == 2)
    (zone,) = counts[-1].zones
    assert (zone.entries, zone.exits, len(zone.occupants)) == (2, 0, 2)
    assert min(zone.dwell) > 4 and zone.unknown_for > 0.2

    written = yaml.safe_load(ros.config.read_text())
    written["people_tracker"]["zones"]["chair"] = {"polygon": [2.5, -0.5, 3.5, -0.5, 3, 0.5]}
    ros.config.write_text(yaml.safe_dump(written))
    assert ros.call(Trigger, "/people_tracker/reload_areas").success
    ends = [
        Parameter("lines.door.from", value=[1.0, 1.0]),
        Parameter("lines.door.to", value=[1.0, -1.0]),
    ]
    ends = [end.to_parameter_msg() for end in ends]
    answer = ros.call(SetParameters, "/people_tracker/set_parameters", parameters=ends)
    assert [result.successful for result in answer.results] == [True, True]
    latest = sit(1)
    assert [(zone.name, zone.entries) for zone in latest.zones] == [("chair", 1), ("desk", 2)]
    assert [line.name for line in latest.lines] == ["door"]
    ros.cli("report", "hall.db", "--out", "hall.html")
    assert "<h2>chair</h2>" in (ros.folder / "hall.html").read_text()
