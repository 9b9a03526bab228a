"""`check`, `simulate` and `track` on detections."""

import json
import math
import resource
from functools import partial
from itertools import groupby

import pytest

CONFIG = "detectors: {legs: {topic: /legs, min_score: 0.5}}"
TRACK = "track", "in.csv", "--config", "in.yaml", "--out", "tracks.csv"


@pytest.fixture
def write(tmp_path):
    def files(rows, config=CONFIG):
        (tmp_path / "in.csv").write_text(rows)
        (tmp_path / "in.yaml").write_text(config)

    return files


def test_a_simulated_scene_is_tracked_well_and_the_same_each_time(cli, scene, tmp_path):
    arguments = scene("--seed", 3, "--robot-speed", 0.5, "--latency", 0.13)
    first = (tmp_path / "detections.csv").read_text()
    cli("track", *arguments, "--out", "tracks.csv")
    assert cli.json("eval", "truth.csv", "tracks.csv")["HOTA"] > 63
    scene("--seed", 3, "--robot-speed", 0.5, "--latency", 0.13)
    cli("track", *arguments, "--out", "again.csv")
    assert (tmp_path / "detections.csv").read_text() == first
    assert cli.rows("again.csv") == cli.rows("tracks.csv")


def test_tracks_have_one_instant_a_stamp_and_never_look_ahead(cli, scene, tmp_path):
    arguments = scene()
    cli("track", *arguments, "--out", "whole.csv", "--stats", "stats.json")
    whole, detections = cli.rows("whole.csv"), cli.rows("detections.csv")
    times = [float(time) for time, _ in groupby(row["time"] for row in whole)]
    assert times == sorted(set(times)) and times[-1] == float(detections[-1]["time"])
    assert list(whole[0])[:6] == ["time", "id", "x", "y", "vx", "vy"] and whole[0]["id"] == ""
    stats = json.loads((tmp_path / "stats.json").read_text())
    assert stats["messages"] == 15 * 25 and stats["tracker_seconds"] > 0
    assert 0.5 < stats["detectors"]["legs"]["learnt"]["detection_probability"] < 1

    header, *lines = (tmp_path / "detections.csv").read_text().splitlines(keepends=True)
    early = [line for line in lines if float(line.split(",")[0]) < 7]
    (tmp_path / "detections.csv").write_text("".join([header, *early]))
    cli("track", *arguments, "--out", "part.csv")
    part = cli.rows("part.csv")
    assert len(part) > 500 and part == whole[: len(part)]


def test_columns_go_by_name_and_bad_rows_are_counted(cli, write, tmp_path):
    rows = (
        f"1,{t / 10},legs,2,0.9\nnan,{t / 10},legs,1,1\n5,{t / 10},legs,5,0.1\n" for t in range(9)
    )
    write("y,time,detector,x,score\n" + "".join(rows) + ",0.9,legs,,\n0,0.9,radar,0,1\n")
    result = cli(*TRACK, "--stats", "stats.json", "--debug", "debug.jsonl")
    last = cli.rows("tracks.csv")[-1]
    assert (last["time"], last["id"], last["x"], last["y"], last["seen"]) == (
        "0.9",
        "1",
        "2.0000",
        "1.0000",
        "0",
    )
    counters = json.loads((tmp_path / "stats.json").read_text())["detectors"]["legs"]["counters"]
    assert (counters["dropped_invalid"], counters["below_min_score"]) == (9, 9)
    assert "NaN" in result.stderr and '"radar"' in result.stderr
    steps = [json.loads(line) for line in (tmp_path / "debug.jsonl").read_text().splitlines()]
    assert len(steps) == 10 and steps[5]["detector"] == "legs" and steps[5]["pairs"][0]["accepted"]


def test_debug_output_has_ids_velocities_and_mahalanobis_distances(cli, write):
    rows = (f"{t / 10},legs,{2 + t / 10},{0.15 * (t == 30)}\n" for t in range(31))
    write("time,detector,x,y\n" + "".join(rows))
    cli(*TRACK, "--debug", "debug.jsonl")
    steps = [json.loads(line) for line in (cli.folder / "debug.jsonl").read_text().splitlines()]
    (track,), (pair,) = steps[30]["predictions"], steps[30]["pairs"]
    assert track["id"] == int(cli.rows("tracks.csv")[-1]["id"])
    assert all(p["id"] is None for s in steps for p in s["predictions"] if not p["confirmed"])
    assert track["velocity"] == pytest.approx([1, 0], abs=0.05)
    assert steps[29]["pairs"][0]["mahalanobis"] < 0.1
    # The gate's half axis is so many standard deviations, for a `gate_probability` of 0.999.
    # It is drawn for the mixture of the modes, whose widest gives the distance.
    deviation = track["gate"][1] / (-2 * math.log(0.001)) ** 0.5
    assert pair["mahalanobis"] == pytest.approx(0.15 / deviation, rel=0.15)


def test_a_long_silence_and_a_jump_back_are_survived(cli, write):
    starts = 0, 1e7, 1e7 - 30
    write(
        "time,detector,x,y\n"
        + "".join(f"{s + t / 10},legs,2,0\n" for s in starts for t in range(5))
    )
    cli(*TRACK)
    rows = cli.rows("tracks.csv")
    assert len(rows) < 3000 and {row["id"] for row in rows} == {"", "1", "2", "3"}


@pytest.mark.parametrize(
    ("rows", "config", "cause"),
    [
        ("time,detector,x,y\n0,legs,near,1\n", CONFIG, "in.csv, line 2: x must be a number"),
        ("time,x,y\n0,1,1\n", CONFIG, "in.csv: no header row names the columns time, detector"),
        ("time,detector,x,y\n1e18,legs,1,1\n", CONFIG, "line 2: time must be in seconds"),
        ("time,detector,x,y\n0,radar,1,1\n", CONFIG, "the configuration lacks; it has legs"),
        ("", "detectors: {legs: {topik: a}}", "the nearest is detectors.legs.topic"),
        ("", "detectors: [", "in.yaml: unclosed bracket '[' at line 1"),
    ],
)
def test_a_wrong_file_is_named_with_the_place_and_the_cause(cli, write, rows, config, cause):
    write(rows, config)
    assert cause in cli(*TRACK, status=2).stderr


def test_an_input_is_never_overwritten(cli, write, tmp_path):
    write("time,detector,x,y\n")
    assert "would be overwritten" in cli(*TRACK[:-1], "./in.csv", status=2).stderr
    assert (tmp_path / "in.csv").read_text() == "time,detector,x,y\n"


def test_check_prints_a_configuration_that_means_the_same(cli, write, tmp_path):
    write("", CONFIG + "\nstd_limit: 1")
    printed = cli("check", "in.yaml").stdout
    assert "std_limit: 1.0\n" in printed and "detectors.legs.min_score: 0.5\n" in printed
    (tmp_path / "again.yaml").write_text(printed)
    assert cli("check", "again.yaml").stdout == printed


def test_completions_know_the_commands(cli):
    assert "simulate" in cli("completions", "bash").stdout


def test_a_misspelt_optional_column_is_named(cli, write):
    write("time,detector,x,y,scroe,sensor_x,sensor_y,sensor_z\n0,legs,1,1,0.1,0,0,0\n")
    (warning,) = (line for line in cli(*TRACK).stderr.splitlines() if "WARN" in line)
    assert warning.endswith('in.csv: the column "scroe" is not read; the nearest is score')


def test_check_reads_one_namespace_of_a_shared_file(cli, write):
    write("", "\n".join(f"/{side}/people_tracker: {{{CONFIG}, pose: {side}}}" for side in "ab"))
    assert 'pose: "b"' in cli("check", "in.yaml", "--namespace", "/b").stdout
    assert "/a, /b" in cli("check", "in.yaml", status=2).stderr


def test_simulating_keeps_a_configuration_that_was_there(scene, tmp_path):
    (tmp_path / "detectors.yaml").write_text("# mine")
    scene(seconds=1)
    scene(seconds=1)
    assert [path.read_text() for path in tmp_path.glob("detectors.yaml.*")] == ["# mine"]


def test_a_truth_in_another_frame_is_pointed_out(cli, scene, tmp_path):
    arguments = scene()
    cli("track", *arguments, "--out", "tracks.csv")
    assert not cli("eval", "truth.csv", "tracks.csv").stderr
    rows = (f"{r['time']},{r['id']},{float(r['x'] or 0) + 50},0\n" for r in cli.rows("truth.csv"))
    (tmp_path / "map.csv").write_text("time,id,x,y\n" + "".join(rows))
    assert "target_frame" in cli("eval", "map.csv", "tracks.csv").stderr
    assert "Few tracks" in cli("tune", *arguments, "--truth", "map.csv", "--out", "t.yaml").stdout


def test_an_output_is_not_csv_under_another_formats_name(cli, scene):
    assert ".mcap" in cli("track", *scene(seconds=1), "--out", "tracks.db3", status=2).stderr


def test_a_renamed_nodes_section_can_be_checked(cli, tmp_path):
    (tmp_path / "a.yaml").write_text("mine: {ros__parameters: {detectors: {a: {topic: /a}}}}")
    assert 'detectors.a.topic: "/a"' in cli("check", "a.yaml", "--name", "mine").stdout


@pytest.mark.parametrize("out", ["tracks.csv", "tracks.mcap"])
def test_a_run_that_fails_leaves_the_old_outputs_as_they_were(cli, scene, tmp_path, out):
    arguments = *scene(), "--out", out, "--stats", "stats.json", "--debug", "debug.jsonl"
    cli("track", *arguments)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (20_000, 20_000))
    assert "File too large" in cli("track", *arguments, status=2, preexec_fn=limit).stderr
    before[tmp_path / "detections.csv"] += b"15.0,legs,far,away\n"
    (tmp_path / "detections.csv").write_bytes(before[tmp_path / "detections.csv"])
    cli("track", *arguments, status=2)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("error", [-5, 3600])
def test_one_wrong_time_costs_one_message(cli, tmp_path, error):
    rows = [f"{100 + n / 10 + error * (n == 70)},legs,2,{n / 10}\n" for n in range(100)]
    (tmp_path / "detections.csv").write_text("time,detector,x,y\n" + "".join(rows))
    (tmp_path / "detectors.yaml").write_text("detectors: {legs: {topic: legs}}")
    said = cli("track", "detections.csv", "--config", "detectors.yaml", "--out", "out.csv").stderr
    assert said.count("WARN") == 1 and "unlike those before it" in said
    assert {row["id"] for row in cli.rows("out.csv")[10:]} == {"1"}
