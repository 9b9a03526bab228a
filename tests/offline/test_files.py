"""What the commands do to files: faulty input, clashing names, learnt files and the rows' order."""

import json
import os
import random
from subprocess import PIPE

import bags
import pytest

CONFIG = "--config", "detectors.yaml"
OUT = "--out", "tracks.csv"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write_rows(path, rows):
    path.write_text(
        "".join(f"{','.join(map(str, row))}\n" for row in [rows[0], *map(dict.values, rows)])
    )


def scaled(rows, factor, *columns):
    return [row | {key: float(row[key]) * factor for key in columns if row[key]} for row in rows]


FAULTY_ROWS = {
    "is NaN": (lambda rows: scaled(rows, float("nan"), "x"), "NaN"),
    "has milliseconds": (lambda rows: scaled(rows, 1000, "time"), "must be in seconds"),
    "has millimetres": (lambda rows: scaled(rows, 1000, "x", "y"), "must be in metres"),
    "has centimetres": (lambda rows: scaled(rows, 100, "x", "y"), "must be in metres"),
}


def assert_refused(cli, source, cause):
    for name in ("tracks.csv", "page.html", "tuned.yaml"):
        (cli.folder / name).write_text("earlier")
    before = contents(cli.folder)
    said = cli("track", source, *CONFIG, *OUT, "--stats", "new.json", status=2).stderr
    assert "nobody can be tracked" in said and cause in said.splitlines()[-1]
    cli("report", source, *CONFIG, "--out", "page.html", status=2)
    cli("tune", source, *CONFIG, "--out", "tuned.yaml", status=2)
    assert contents(cli.folder) == before


@pytest.mark.parametrize("fault", FAULTY_ROWS)
def test_a_table_in_which_nobody_can_be_tracked_is_refused(cli, scene, fault):
    scene(seconds=3)
    spoil, cause = FAULTY_ROWS[fault]
    write_rows(cli.folder / "faulty.csv", spoil(cli.rows("detections.csv")))
    assert_refused(cli, "faulty.csv", cause)


@pytest.mark.parametrize(
    ("lost", "target", "cause"),
    [
        ("/tf_static", "odom", "no transform from 'sensor'"),
        ("/people", "odom", "no message"),
        ("nothing", "map", "'map'"),
    ],
)
def test_a_bag_in_which_nobody_can_be_tracked_is_refused(cli, scene, lost, target, cause):
    scene(seconds=3)
    with open(cli.folder / "detectors.yaml", "a") as file:
        file.write(f"  target_frame: {target}\n  fixed_frame: odom\n")
    kept = [one for one in bags.messages(cli.folder / "detections.csv") if lost not in one[0]]
    idle = ["/legs/people", "/camera/people"] if lost == "/people" else []
    bags.write(cli.folder / "bag", kept, idle=idle)
    assert_refused(cli, "bag", cause)


@pytest.mark.parametrize("clutter", [0, 0.3])
def test_an_empty_room_is_no_fault_wherever_it_is(cli, clutter):
    chance = random.Random(1)
    rows = [{"time": n / 10, "detector": "legs", "x": "", "y": ""} for n in range(300)]
    for row in rows:
        if chance.random() < clutter:
            row |= {"x": 5e5 + chance.uniform(0, 30), "y": 5e6 + chance.uniform(0, 30)}
    rows[7]["x"] = "nan"
    write_rows(cli.folder / "empty.csv", rows)
    (cli.folder / "detectors.yaml").write_text("detectors: {legs: {topic: a}, face: {topic: b}}")
    assert "gave 0 tracks" in cli("track", "empty.csv", *CONFIG, *OUT).stderr


def test_a_killed_run_leaves_nothing_that_eval_scores(cli, scene):
    arguments = scene()
    os.mkfifo(cli.folder / "unread")
    command = "track", *arguments, *OUT, "--debug", "unread"
    with cli.start(*command) as process, open(cli.folder / "unread") as pipe:
        pipe.read(200_000)
        process.kill()
        process.wait()
    (part,) = cli.folder.glob("*.part")
    assert "unfinished" in cli("eval", "truth.csv", part, status=2).stderr
    assert not (cli.folder / "tracks.csv").exists()


def test_mot_replaces_the_results_of_all_sequences_or_of_none(cli, tmp_path):
    for name, width in [("a", 20), ("b", 0)]:
        (tmp_path / name / "det").mkdir(parents=True)
        rows = (f"{frame},-1,10,10,{width},50,0.9\n" for frame in range(1, 9))
        (tmp_path / name / "det/det.txt").write_text("".join(rows))
    assert "8 of 8 boxes are left out" in cli("mot", ".", "--out", "out", status=2).stderr
    assert not list((tmp_path / "out").iterdir())
    assert "two outputs" in cli("mot", "a", "--out", "out", "--stats", "out/a.txt", status=2).stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--out", "new.csv", "--stats", "here/bag/../new.csv"], "two outputs"),
        (["--out", "new.csv", "--debug", "to_new"], "two outputs"),
        (["--out", "new.csv", "--db", "./new.csv"], "two outputs"),
        (["--out", "truth.csv", "--stats", "hard"], "two outputs"),
        (["--out", "here/bag/bag.mcap"], "is an input"),
        (["--out", "new.csv", "--stats", "bag/metadata.yaml"], "is an input"),
        (["--out", "new.csv", "--stats", "alignment.json"], "is an input"),
        (["--out", "new.csv", "--stats", "robot.db"], "is an input"),
    ],
)
def test_one_file_under_two_names_is_refused(cli, scene, tmp_path, flags, cause):
    scene(seconds=1)
    bags.write(tmp_path / "bag", bags.messages(tmp_path / "detections.csv"))
    with open(tmp_path / "detectors.yaml", "a") as file:
        file.write("  alignment_file: alignment.json\n  store: robot.db\n")
    (tmp_path / "here").symlink_to(".")
    (tmp_path / "to_new").symlink_to("new.csv")
    os.link(tmp_path / "truth.csv", tmp_path / "hard")
    before = contents(tmp_path)
    assert cause in cli("track", "bag", *CONFIG, *flags, status=2).stderr
    assert contents(tmp_path) == before


def test_a_replay_saves_the_background_only_when_asked(cli, scene, tmp_path):
    assert (
        "needs"
        in cli("track", *scene("--lidar", seconds=2), *OUT, "--save-learnt", status=2).stderr
    )
    lidar = {"type": "pandar40p", "background": {"file": "hall", "warm_up": 1}}
    (tmp_path / "detectors.yaml").write_text(json.dumps({"detectors": {"lidar": lidar}}))
    track, file = ("track", "lidar.pcap", *CONFIG, *OUT), tmp_path / "hall"
    cli(*track)
    assert not file.exists()
    file.write_bytes(bytes(100))
    for command in (track, ("report", *track[1:-1], "a.html"), ("check", "detectors.yaml")):
        assert "it is damaged" in cli(*command).stderr
    assert [path.read_bytes() for path in tmp_path.glob("hall*")] == [bytes(100)]
    cli(*track, "--save-learnt")
    assert (tmp_path / "hall.damaged").read_bytes() == bytes(100)
    assert file.stat().st_size > 500_000 and "damaged" not in cli(*track).stderr


def by_detector(rows):
    return sorted(rows, key=lambda row: row["detector"])


def with_third(rows):
    """Every other message of the camera is a third detector's."""
    times = sorted({row["time"] for row in rows})[::2]
    return [
        row | {"detector": "third"} if row["detector"] == "camera" and row["time"] in times else row
        for row in rows
    ]


@pytest.fixture
def rows(cli, scene):
    """A scene's rows, in which no two detectors have one time."""
    scene(seconds=8)
    with open(cli.folder / "detectors.yaml", "a") as file:
        file.write("    third: {topic: /third}\n")
    rows = cli.rows("detections.csv")
    late = [row | {"time": float(row["time"]) + 1e-3 * (row["detector"] == "legs")} for row in rows]
    return sorted(late, key=lambda row: row["time"])


def tracked(cli, rows):
    write_rows(cli.folder / "rows.csv", rows)
    cli("track", "rows.csv", *CONFIG, *OUT)
    return cli.rows("tracks.csv")


def test_rows_grouped_by_detector_give_the_same_tracks_from_a_file_or_a_pipe(cli, rows):
    wanted = tracked(cli, rows)
    assert tracked(cli, by_detector(rows)) == wanted and len(wanted) > 500
    with cli.start("track", "/dev/stdin", *CONFIG, "--out", "piped.csv", stdin=PIPE) as process:
        process.communicate((cli.folder / "rows.csv").read_text())
    assert cli.rows("piped.csv") == wanted


def test_one_detectors_rows_may_follow_those_of_the_others(cli, rows):
    rows = with_third(rows)
    assert tracked(cli, sorted(rows, key=lambda row: row["detector"] == "third")) == tracked(
        cli, rows
    )


def test_time_may_start_again_in_grouped_rows(cli, rows):
    wanted = tracked(cli, rows * 2)
    assert tracked(cli, by_detector(rows * 2)) == wanted
    assert tracked(cli, by_detector(rows) * 2) == wanted
    assert sum(row["time"] == wanted[0]["time"] for row in wanted) == 2


def test_one_wrong_time_does_not_hold_back_a_group(cli, rows):
    rows.insert(100, rows[99] | {"time": 3600})
    ids = [{row["id"] for row in tracked(cli, order)} for order in (rows, by_detector(rows))]
    assert ids[0] == ids[1]


def test_rows_in_order_of_arrival_stay_so_when_a_clock_is_off(cli, rows):
    behind = [row | {"time": row["time"] + 100 * (row["detector"] == "legs")} for row in rows]
    times = [float(row["time"]) for row in tracked(cli, behind) if row["id"]]
    assert max(times) - min(times) < 8
