"""Following, forecasts, groups, zones and lines, from recordings."""

import json
import math
from bisect import bisect

import bags
import numpy as np
import pytest
from drivers import nanos
from rosbags.highlevel import AnyReader

ROOM = {
    "zones": {"Desk": {"polygon": [[3, -1], [5, -1], [5, 1], [3, 1]]}},
    "lines": {"=door, west": {"from": [1, 1], "to": [1, -1]}},
}


def configure(cli, **settings):
    settings = {"target_frame": "odom", "detectors": {"legs": {"topic": "/legs"}}} | settings
    (cli.folder / "room.yaml").write_text(json.dumps(settings))
    return "--config", "room.yaml"


def walk(cli, people, seconds):
    with (cli.folder / "walk.csv").open("w") as file:
        print("time,detector,x,y", file=file)
        for time in np.arange(10 * seconds) / 10:
            for x, y in people(time) or [("", "")]:
                print(time + 100, "legs", x, y, sep=",", file=file)
    return "walk.csv"


def there_and_back(time):
    """Through the door at 2 s, at the desk from 4 s to 12 s, and out at 14 s."""
    return [(np.interp(time, [0, 5, 11, 16], [-1, 4, 4, -1]), 0)] if time < 16 else []


def topics(path, *wanted):
    found = {}
    with AnyReader([path]) as reader:
        named = {one.topic.removeprefix("/people_tracker/"): one for one in reader.connections}
        for name, connection in named.items():
            if not wanted or name in wanted:
                raws = reader.messages([connection])
                found[name] = [reader.deserialize(raw, connection.msgtype) for _, _, raw in raws]
    return found


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


def test_events_reach_the_file_the_bag_and_the_store(cli):
    recording = walk(cli, there_and_back, 20), *configure(cli, **ROOM)
    cli("track", *recording, "--events", "events.csv", "--out", "out.mcap", "--db", "runs.db")
    rows = cli.rows("events.csv")
    assert list(rows[0])[:4] == ["time", "id", "kind", "name"]
    door = "'=door, west"
    expected = [("cross_in", door), ("enter", "Desk"), ("leave", "Desk"), ("cross_out", door)]
    assert [(row["kind"], row["name"]) for row in rows] == expected
    times = [float(row["time"]) - 100 for row in rows]
    assert times == pytest.approx([2.3, 4, 12.4, 14.3], abs=0.3)
    assert float(rows[2]["dwell"]) == pytest.approx(times[2] - times[1], abs=0.01)

    found = topics(cli.folder / "out.mcap")
    assert [event.kind for event in found["events"]] == [kind for kind, _ in expected]
    (desk,) = next(m for m in found["counts"] if seconds(m.header.stamp) >= 110).zones
    assert desk.known and list(desk.occupants) == [1] and desk.dwell == pytest.approx([6], abs=0.3)
    assert [(line.crossed_in, line.crossed_out) for line in found["counts"][-1].lines] == [(1, 1)]
    labels = {marker.text for marker in found["analytics_markers"][-1].markers}
    assert labels >= {"Desk: 0", "=door, west: in 1, out 1"}

    sums = cli.json("runs", "counts", "--every", 10, "--db", "runs.db")["counts"]
    kinds = "enter", "leave", "cross_in", "cross_out"
    assert [(row["start"], row["name"][0], *map(row.get, kinds)) for row in sums] == [
        (100, "=", 0, 0, 1, 0),
        (100, "D", 1, 0, 0, 0),
        (110, "=", 0, 0, 0, 1),
        (110, "D", 0, 1, 0, 0),
    ]
    stored = cli.json("runs", "export", 1, "--table", "passages", "--db", "runs.db")["passages"]
    assert [row["time"] - 100 for row in stored] == pytest.approx(times)


def test_a_path_comes_once_with_its_id_and_times_though_the_track_was_broken(cli):
    def people(time):
        return [(time - 1, 2)] if time < 12 and not 4 < time < 8 else []

    cli("track", walk(cli, people, 90), *configure(cli), "--out", "out.mcap")
    found = topics(cli.folder / "out.mcap", "paths", "trajectory")
    (path,) = found["paths"]
    assert len(found["trajectory"]) == 2 and path.id == 1
    times = [seconds(stamp) - 100 for stamp in path.stamps]
    assert [point.x + 1 for point in path.positions] == pytest.approx(times, abs=0.1)
    assert times[0] < 0.5 and times[-1] > 11.8


def test_a_couple_is_a_group_with_forecasts_frames_and_one_of_them_followed(cli):
    def people(time):
        return [(10 - time, 1), (10 - time, 1.7), (-3, time - 4)]

    config = configure(cli, rep_155=True, forecast_horizon=4, forecast_step=1.5)
    cli("track", walk(cli, people, 8), *config, "--follow", "ahead", "--out", "out.mcap")
    last = {name: all[-1] for name, all in topics(cli.folder / "out.mcap").items() if all}
    assert [(group.id, list(group.members)) for group in last["groups"].groups] == [(1, [1, 2])]
    assert list(last["forecasts"].times) == [0, 1.5, 3, 4]
    first = last["forecasts"].forecasts[0]
    assert [point.x for point in first.positions] == pytest.approx([2.1, 0.6, -0.9, -1.9], abs=0.1)
    assert (first.closest_distance, first.closest_time) == pytest.approx((1, 2.1), abs=0.1)
    assert all(np.diff(first.covariances[::4]) > 0)
    assert (last["follow_status"].state, last["follow_status"].id) == ("seen", 1)
    assert last["followed"].pose.position.y == pytest.approx(1, abs=0.05)
    assert last["/humans/persons/tracked"].ids == ["id1", "id2", "id3"]
    assert last["/humans/persons/id3/location_confidence"].data == 1
    frames = [link.child_frame_id for link in last["/tf"].transforms]
    assert frames == ["followed_person", "person_id1", "person_id2", "person_id3"]


def drive(cli, has_map=True):
    """A robot drives at 0.5 m/s past a post at (14, 2) in `map`, and someone at (14, -1).

    Its odometry slips by 2 m on the way, which localisation takes out.
    """

    def messages():
        for time in np.arange(160) / 10:
            now, slip = nanos(time), np.interp(time, [4, 12], [0, 2])
            if has_map:
                yield "/tf", now, bags.link(now, "map", "odom", 10.0, -slip, 0.0)
            yield "/tf", now, bags.link(now, "odom", "base_link", time / 2, slip, 0.0)
            seen = [(4 - time / 2, 2.0), (4 - time / 2, -1.0)]
            yield "/legs", now, bags.poses(now, "base_link", seen)

    bags.write(cli.folder / "bag", messages())
    zones = {
        "near": {"polygon": [-1, -1.5, 1, -1.5, 1, 1.5, -1, 1.5], "frame": "base_link"},
        "seat": {"polygon": [13.5, -1.5, 14.5, -1.5, 14.5, -0.5, 13.5, -0.5], "frame": "map"},
    }
    detectors = {"legs": {"topic": "/legs", "fixed_objects": [14, 2]}}
    frames = {"fixed_objects_frame": "map", "store_frame": "map"}
    config = configure(cli, detectors=detectors, zones=zones, **frames)
    return cli("track", "bag", *config, "--events", "events.csv", "--db", "runs.db").stderr


def test_objects_zones_and_the_store_stay_in_map_while_a_zone_rides_on_the_robot(cli):
    assert "WARN" not in drive(cli)
    events = [(row["kind"], row["name"]) for row in cli.rows("events.csv")]
    assert events == [("enter", "seat"), ("enter", "near"), ("leave", "near")]
    (run,) = cli.json("runs", "list", "--db", "runs.db")["runs"]
    assert (run["frame"], run["tracks"]) == ("map", 1)
    rows = cli.json("runs", "export", 1, "--db", "runs.db")["observations"]
    assert max(math.dist((row["x"], row["y"]), (14, -1)) for row in rows if row["id"]) < 0.2


@pytest.mark.parametrize("target", ["odom", "base_link"])
def test_without_tf_a_zone_on_the_robot_rides_with_the_sensor(cli, target):
    rows = [f"{100 + step / 10},legs,5,1,{step / 10},0,0" for step in range(90)]
    columns = "time,detector,x,y,sensor_x,sensor_y,sensor_yaw"
    (cli.folder / "drive.csv").write_text("\n".join([columns, *rows]))
    zones = {"near": {"polygon": [-1, -2, 1, -2, 1, 2, -1, 2], "frame": "base_link"}}
    config = configure(cli, zones=zones, target_frame=target)
    cli("track", "drive.csv", *config, "--events", "events.csv")
    times = [float(row["time"]) for row in cli.rows("events.csv")]
    assert times == pytest.approx([104, 106.4], abs=0.2)


def test_a_frame_that_tf_lacks_is_named_and_nobody_is_lost(cli):
    assert "does not link 'odom' to 'map', so zones.seat.frame" in drive(cli, has_map=False)
    (run,) = cli.json("runs", "list", "--db", "runs.db")["runs"]
    assert (run["frame"], run["tracks"]) == ("odom", 2)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"zones": {"a": {"polygon": [0, 0, 1, 1]}}}, "zones.a.polygon: must have from 3"),
        ({"zones": {"a": {"polygon": [0, 0, 1, 1, 2]}}}, "zones.a.polygon: must list an x and"),
        ({"zones": {"a": {"polygon": [0, 0, 1, 1, 2, 2]}}}, "zones.a.polygon: encloses less"),
        ({"zones": {"a": {"polygon": [0, 0, 2, 1, 2, 0, 0, 3]}}}, "zones.a.polygon: crosses"),
        ({"zones": {"a": {"polygon": [0, 0, 1, 0, "x", 1]}}}, "zones.a.polygon: must be a list"),
        ({"zones": {"a": {"polygn": [0, 0, 1, 0, 1, 1]}}}, "the nearest is zones.a.polygon"),
        ({"zones": {"a": {}}}, "zones.a.polygon: is missing"),
        ({"zones": [0, 0, 1, 0, 1, 1]}, "zones: "),
        ({"lines": {"b": {"from": [1, 1], "to": [1, 1]}}}, "lines.b.to: must be at least"),
        ({"lines": {"b": {"from": [1, 1, 2, 2], "to": [1, 2]}}}, "lines.b.from: must be one"),
        (ROOM | {"lines": {"Desk": {"from": [1, 1], "to": [1, 2]}}}, "lines.Desk: is the name"),
        ({"followed_frame": "odom"}, "followed_frame: must name a frame that nothing else"),
    ],
)
def test_a_bad_zone_or_line_is_named(cli, settings, cause):
    assert cause in cli("check", configure(cli, **settings)[1], status=2).stderr


def test_a_topic_that_a_setting_has_taken_stays_that_settings(cli):
    config = configure(cli, trajectory="~/paths")
    assert "~/paths" not in cli("check", config[1]).stderr
    said = cli("track", walk(cli, there_and_back, 25), *config, "--out", "out.mcap").stderr
    assert "/people_tracker/paths is its topic" in said
    assert topics(cli.folder / "out.mcap", "paths")["paths"][0].poses


def test_a_real_person_is_followed_outdoors_by_laser(cli, data):
    """In sunlight, from a moving robot without odometry. They are chosen once in each of the three
    stretches that have labels."""
    folder, laser = data("laser/outdoor"), {"laser": {"type": "laser_scan", "topic": "/scan"}}
    recording = folder / "scan.mcap", *configure(cli, target_frame="laser", detectors=laser)
    cli("track", *recording, "--out", "tracks.csv")
    tracks = np.array(
        [[r["time"], r["x"], r["y"], r["id"]] for r in cli.rows("tracks.csv") if r["id"]], float
    )
    truth, errors = (
        np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1, usecols=(0, 2, 3)),
        [],
    )
    for stretch in np.split(truth, np.flatnonzero(np.diff(truth[:, 0]) > 5) + 1):
        chosen = tracks[np.linalg.norm(tracks[:, :3] - stretch[15], axis=1).argmin(), 3]
        cli("track", *recording, "--follow", int(chosen), "--out", "out.mcap")
        found = topics(cli.folder / "out.mcap", "followed")["followed"]
        times = [seconds(one.header.stamp) for one in found]
        for time, *place in stretch:
            index = max(0, bisect(times, time + 0.05) - 1)
            at, is_fresh = found[index].pose.position, abs(times[index] - time) < 0.2
            errors.append(math.dist(place, (at.x, at.y)) if is_fresh else np.nan)
    right, wrong = np.mean(np.less(errors, 0.5)), np.mean(np.greater_equal(errors, 0.5))
    print(f"following outdoors: on the person for {right:.1%} of the time, off for {wrong:.1%}")
    assert right > 0.95 and wrong < 0.01


@pytest.mark.parametrize("frame", [{}, {"frame": "base_link"}, {"frame": "odom"}])
def test_a_zone_rides_on_a_driving_robot_only_if_it_is_told_to(cli, scene, frame):
    scene("--laser", "--robot-speed", 0.8)
    settings = {"target_frame": "base_link", "detectors": {"laser": {"type": "laser_scan"}}}
    zones = {"desk": {"polygon": [1, -1, 3, -1, 3, 1]} | frame}
    log = cli(
        "track", "laser.mcap", *configure(cli, zones=zones, **settings), "--out", "t.csv"
    ).stderr
    assert ("zones.desk has no frame, so it moves with 'base_link'" in log) == (not frame)
