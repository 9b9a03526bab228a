"""The store, through `track --db` and `runs`."""

import ctypes
import json
import os
import resource
import shutil
import sqlite3
import time
from pathlib import Path

import pytest


@pytest.fixture
def stored(cli, scene):
    """Stores run 1, and gives a function that calls `runs` on that store."""
    cli("track", *scene(), "--db", "runs.db", "--out", "tracks.csv")
    return lambda *arguments, **options: cli.json("runs", *arguments, "--db", "runs.db", **options)


def hasty(folder):
    """Settings that give a person up after one miss, for good."""
    text = (folder / "detectors.yaml").read_text()
    (folder / "hasty.yaml").write_text(text + "  max_misses: 0\n  suspend_time: 0\n")
    return "hasty.yaml"


def test_nothing_is_stored_unless_asked(cli, scene, tmp_path):
    cli("track", *scene(seconds=1), "--out", "tracks.csv")
    assert {file.suffix for file in tmp_path.iterdir()} == {".csv", ".yaml"}
    assert "runs.db" in cli("runs", "list", "--db", "runs.db", status=2).stderr
    assert not (tmp_path / "runs.db").exists()


def test_a_run_exports_what_was_published(cli, stored, tmp_path):
    cli("runs", "export", 1, "--db", "runs.db", "--out", "export.csv")
    cli("runs", "export", 1, "--db", "runs.db", "--out", "export.json")
    exported, published = cli.rows("export.csv"), cli.rows("tracks.csv")
    assert [(r["time"], r["id"]) for r in exported] == [(r["time"], r["id"]) for r in published]
    as_json = json.loads((tmp_path / "export.json").read_text())["observations"]
    expected = [float(row["x"]) for row in published if row["id"]]
    assert [row["x"] for row in as_json if row["id"]] == pytest.approx(expected, abs=1e-4)
    detections = stored("export", 1, "--table", "detections")["detections"]
    assert len(detections) == sum(bool(row["x"]) for row in cli.rows("detections.csv"))
    hota = stored("eval", 1, "truth.csv")["evaluations"][0]["HOTA"]
    assert hota == pytest.approx(cli.json("eval", "truth.csv", "tracks.csv")["HOTA"], abs=0.02)


def test_a_run_can_be_made_again_from_what_it_kept(cli, stored, tmp_path):
    (run,) = stored("list")["runs"]
    assert (run["status"], run["version"]) == ("finished", cli("--version").stdout.split()[1])
    (tmp_path / "kept.yaml").write_text(cli("runs", "config", 1, "--db", "runs.db").stdout)
    cli("track", run["input"], "--config", "kept.yaml", "--db", "runs.db")
    comparison = stored("compare", 1, 2)
    assert comparison["settings"] == []
    assert comparison["summary"][0]["HOTA"] == 100
    assert all(pair["first"] == pair["second"] for pair in comparison["tracks"])


def test_a_query_gives_the_tracks_of_a_time(cli, stored):
    present = {r["id"] for r in cli.rows("tracks.csv") if r["id"] and float(r["time"]) <= 0.5}
    assert {str(track["id"]) for track in stored("query", "--to", 0.5)["tracks"]} == present
    assert stored("query", "--from", "2026-01-01T00:00:00")["tracks"] == []
    window = stored("export", 1, "--from", 3, "--to", 4)["observations"]
    assert (window[0]["time"], window[-1]["time"]) == (3, 4)


def test_a_comparison_names_splits_merges_and_settings(cli, stored, tmp_path):
    cli("track", "detections.csv", "--config", hasty(tmp_path), "--db", "runs.db")
    forward, back = stored("compare", 1, 2), stored("compare", 2, 1)
    assert forward["settings"] == [
        {"key": "max_misses", "first": None, "second": "0"},
        {"key": "suspend_time", "first": "60.0", "second": "0.0"},
    ]
    assert forward["summary"][0]["splits"] >= 3 and back["summary"][0]["merges"] >= 3


def test_labels_count_toward_progress(cli, stored):
    first = stored("show", 1)["labelling"][0]["longest_unlabelled"]
    after = stored("label", 1, first, "Person")
    assert after["labels"] == [{"label": "person", "tracks": 1}]
    assert after["labelling"][0]["longest_unlabelled"] != first
    assert stored("label", 1, first, "")["labelling"][0]["labelled"] == 0
    assert stored("missed", 1, "--at", -1, 2, "--from", 3)["missed"][0]["x"] == -1
    assert stored("missed", 1, "--remove", 1)["missed"] == []
    for arguments, cause in [
        (("label", 1, 999, "person"), "run 1 has no track 999"),
        (("show", 7), "there is no run 7"),
        (("missed", 1, "--at", 0, 0, "--from", 99), "outside run 1"),
    ]:
        assert cause in cli("runs", *arguments, "--db", "runs.db", status=2).stderr


def test_a_label_has_a_span_an_author_a_confidence_and_marks(cli, stored):
    others = [track["id"] for track in stored("query")["tracks"][1:3]]
    stored("label", 1, 1, "person", "--note", "red coat")
    stored(
        "label",
        1,
        1,
        "staff",
        "--author",
        "Ann",
        "--confidence",
        0.75,
        "--split",
        "--linked",
        ",".join(map(str, others)),
    )
    shown = stored("label", 1, 1, "group", "--from", 1, "--to", 2.5, "--merge")
    assert shown["labelling"][0]["labelled"] == 1
    columns = "label", "from", "to", "author", "confidence", "split", "merge", "linked", "note"
    labels = stored("export", 1, "--table", "labels")["labels"]
    assert [[row[name] for name in columns] for row in labels] == [
        ["staff", None, None, "Ann", 0.75, 1, 0, others, "red coat"],
        ["group", 1, 2.5, None, None, 0, 1, [], None],
    ]
    run = stored("show", 1)
    assert run["track_labels"] == labels
    assert [track["label"] for track in run["tracks"] if track["id"] == 1] == ["staff"]
    assert stored("export", 1, "--table", "labels", "--from", 2.6)["labels"] == labels[:1]
    assert stored("label", 1, 1, "", "--from", 1, "--to", 2.5)["track_labels"] == labels[:1]
    for arguments, cause in [
        (("person", "--from", 99), "outside track 1"),
        (("person", "--confidence", 2), "--confidence"),
        (("person", "--linked", others[0]), "--split"),
        (("person", "--split", "--linked", 999), "run 1 has no track 999"),
        (("person", "--split", "--linked", 1), "not its own"),
        (("person", "--author", "a" * 201), "at most 200"),
        (("", "--split"), "needs a label"),
        (("", "--from", 1), "no label with that span"),
    ]:
        assert cause in cli("runs", "label", 1, 1, *arguments, "--db", "runs.db", status=2).stderr
    assert stored("show", 1)["track_labels"] == labels[:1]


@pytest.mark.parametrize("options", [(), ("--smooth",)])
def test_a_lidars_tracks_have_their_class_size_and_speeds(cli, tmp_path, options):
    rows = [f"{t},{i},{v * (t - 3)},{3 * i}\n" for t in range(7) for i, v in [(1, 0.8), (2, 1.5)]]
    (tmp_path / "paths.csv").write_text("time,id,x,y\n" + "".join(rows))
    cli("simulate", "--paths", "paths.csv", "--lidar", "--out", ".")
    cli("track", "lidar.pcap", "--config", "lidar.yaml", "--db", "runs.db", *options)
    tracks = cli.json("runs", "query", "--db", "runs.db")["tracks"]
    assert sorted(track["speed_p50"] for track in tracks) == pytest.approx([0.8, 1.5], abs=0.06)
    for track in tracks:
        assert track["class"] == "pedestrian" and track["class_score"] > 0.9
        assert 0.1 < track["width"] <= track["length"] < 0.8 and 1.5 < track["height"] < 1.95


def test_cases_fail_when_tracking_gets_worse(cli, stored, tmp_path):
    assert stored("case", "set", "hall", 1, "--from", 5, "--to", 12)["cases"][0]["HOTA"] == 100
    assert stored("case", "run")["cases"][0]["outcome"] == "passed"
    worse = stored("case", "run", "--config", hasty(tmp_path), status=1)
    assert worse["cases"][0]["outcome"] == "worse"
    assert [row["case"] for row in stored("show", 1)["evaluations"]] == ["hall", "hall"]
    assert "remove that first" in cli("runs", "delete", 1, "--db", "runs.db", status=2).stderr
    assert "a case" in stored("prune", "--max-size", 0)["pruned"][0]["outcome"]
    (tmp_path / "detections.csv").unlink()
    assert "detections.csv" in stored("case", "run", status=1)["cases"][0]["outcome"]


def test_a_case_holds_a_ghost_against_the_rerun_and_counts_missed_regions(stored):
    seen = stored("export", 1, "--from", 8, "--to", 8)["observations"][0]
    stored("label", 1, seen["id"], "ghost")
    stored("missed", 1, "--at", seen["x"], seen["y"], "--from", 7, "--to", 9)
    stored("missed", 1, "--at", 500, 500)
    assert stored("case", "set", "hall", 1)["cases"][0]["HOTA"] < 97
    (case,) = stored("case", "run")["cases"]
    assert (case["missed_found"], case["missed"], case["outcome"]) == (1, 2, "passed")


def test_a_killed_run_opens_with_what_it_had_published(cli, scene, tmp_path):
    def stored_until():
        runs = cli.json("runs", "list", "--db", "runs.db")["runs"]
        return runs[0]["last"] if runs and runs[0]["status"] != "finished" else 0

    with cli.start("track", *scene(), "--db", "runs.db", "--out", "/dev/stdout") as process:
        next(line for line in process.stdout if line.startswith("5.0,"))
        # The tracker now waits for its output to be read, so only the clock can commit.
        deadline = time.monotonic() + 60
        while stored_until() < 5 and time.monotonic() < deadline:
            time.sleep(0.05)
        process.kill()
    assert stored_until() >= 5
    db = sqlite3.connect(tmp_path / "runs.db")
    assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_tracking_outlives_a_store_that_cannot_grow(cli, scene):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    # Python ignores SIGXFSZ, so a child that inherits that sees its writes fail.
    options = {"preexec_fn": limit_files, "restore_signals": False, "status": 2}
    run = cli(
        "track", *scene(people=30, seconds=40), "--db", "db", "--out", "/dev/stdout", **options
    )
    assert "cannot be written" in run.stderr and "rows could not be stored" in run.stderr
    assert float(run.stdout.splitlines()[-1].split(",")[0]) > 39.8
    cli("runs", "list", "--db", "db")


def test_door_counts_are_whole_though_the_store_cannot_hold_the_positions(cli, scene, tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    recording = scene(people=30, seconds=40)
    with (tmp_path / "detectors.yaml").open("a") as file:
        file.write("  lines: {door: {from: [0, -50], to: [0, 50]}}\n")
    cli("track", *recording, "--db", "whole.db")
    cli("track", *recording, "--db", "full.db", preexec_fn=limit_files, status=2)
    whole, full = (cli.json("runs", "counts", "--db", db) for db in ("whole.db", "full.db"))
    assert full == whole and whole["counts"][0]["cross_in"] > 5 and not whole["gaps"]
    assert cli.json("runs", "list", "--db", "full.db")["runs"][0]["lost_rows"] > 0


def obey_permissions():
    """Takes from root's next program the capability to write what is read-only."""
    drop_from_bounding_set, dac_override = 24, 1
    if os.geteuid() == 0:
        assert ctypes.CDLL(None).prctl(drop_from_bounding_set, dac_override, 0, 0, 0) == 0


def archive(folder, files, mode):
    """Copies files into a new folder that cannot be written, and returns their bytes."""
    folder.mkdir()
    for file in files:
        Path(shutil.copy(file, folder)).chmod(mode)
    folder.chmod(0o555)
    return contents(folder)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("mode", [0o444, 0o644])
def test_a_store_is_read_in_a_read_only_folder_with_all_that_its_log_holds(
    cli, stored, tmp_path, mode
):
    def runs(folder, *arguments, **options):
        db = f"{folder}/runs.db"
        return cli("runs", *arguments, "--db", db, preexec_fn=obey_permissions, **options)

    before = archive(tmp_path / "closed", [tmp_path / "runs.db"], mode)
    for action in ("show", "counts", "export"):
        assert runs("closed", action, 1).stdout == runs(".", action, 1).stdout
    assert "read" in runs("closed", "delete", 1, status=2).stderr
    assert contents(tmp_path / "closed") == before

    writer = sqlite3.connect(tmp_path / "runs.db", isolation_level=None)
    writer.execute("UPDATE runs SET frame = 'only_in_the_log'")
    for name, suffixes in [("killed", ["", "-wal", "-shm"]), ("no index", ["", "-wal"])]:
        archive(tmp_path / name, [tmp_path / f"runs.db{suffix}" for suffix in suffixes], mode)
        assert "only_in_the_log" in runs(name, "list").stdout


def test_a_store_of_format_1_is_read_in_a_read_only_folder(cli, tmp_path):
    old = sqlite3.connect(tmp_path / "runs.db")
    old.executescript((Path(__file__).parents[1] / "fixtures/store_version_1.sql").read_text())
    old.close()
    before = archive(tmp_path / "archive", [tmp_path / "runs.db"], 0o444)
    shown = cli.json("runs", "show", 1, "--db", "archive/runs.db", preexec_fn=obey_permissions)
    assert shown == cli.json("runs", "show", 1, "--db", "runs.db") and shown["tracks"]
    assert contents(tmp_path / "archive") == before


def test_recording_to_a_store_that_everyone_can_read_is_warned_of(cli, scene, tmp_path):
    track = "track", *scene(seconds=1), "--db", "runs.db"
    assert "chmod" not in cli(*track).stderr
    (tmp_path / "runs.db").chmod(0o644)
    assert "chmod o= runs.db*" in cli(*track).stderr
