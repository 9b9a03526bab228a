"""A room's counts: what is stored, what is pruned, and the table and the page that show them."""

import os
import re
import sqlite3
from contextlib import closing
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from playwright.sync_api import expect
from test_analytics import configure

pytest_plugins = ["pages"]

DOOR = "<i>=door</i>"
ROOM = {
    "zones": {"desk": {"polygon": [3, -1, 5, -1, 5, 1, 3, 1]}},
    "lines": {DOOR: {"from": [1, 1], "to": [1, -1]}},
}
BERLIN = os.environ | {"TZ": "CET-1CEST,M3.5.0,M10.5.0/3"}
# Each visitor's local arrival, and the seconds that they stand at the desk. The clocks go
# forward in the night of the 29th, and nothing is recorded between the visits.
VISITS = [
    ((28, 23, 30), 10),
    ((29, 0, 30), 0),
    ((29, 0, 40), 20),
    ((29, 23, 30), 60),
    ((30, 0, 30), 10),
]


def stamp(day, hour, minute):
    return datetime(2026, 3, day, hour, minute, tzinfo=ZoneInfo("Europe/Berlin")).timestamp()


def record(cli, **settings):
    with (cli.folder / "visits.csv").open("w") as file:
        print("time,detector,x,y", file=file)
        for arrival, stay in VISITS:
            for time in np.arange(10 * (stay + 18)) / 10:
                x = np.interp(time, [0, 5, 5 + stay, 10 + stay], [-1, 4, 4, -1])
                place = (x, 0) if time < 10 + stay else ("", "")
                print(stamp(*arrival) + time, "legs", *place, sep=",", file=file)
    cli("track", "visits.csv", *configure(cli, **ROOM | settings), "--db", "room.db")


def query(cli, sql):
    with closing(sqlite3.connect(cli.folder / "room.db")) as db, db:
        return db.execute(sql).fetchall()


def days(cli):
    cli("runs", "counts", "--every", "day", "--db", "room.db", "--out", "days.csv", env=BERLIN)
    return cli.rows("days.csv")


def assert_nobody_is_stored(cli, run=1):
    for table in ("tracks", "observations", "detections", "instants", "events"):
        assert query(cli, f"SELECT count(*) FROM {table} WHERE run = {run}") == [(0,)]
    assert query(cli, f"SELECT DISTINCT track FROM passages WHERE run = {run}") == [(0,)]


def assert_no_uuid(cli):
    stored = b"".join(file.read_bytes() for file in cli.folder.glob("room.db*"))
    assert not re.search(rb"[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-", stored)


def test_days_are_local_and_have_the_median_dwell(cli):
    record(cli)
    desk = [row for row in days(cli) if row["name"] == "desk"]
    assert [row["local"] for row in desk] == [f"2026-03-{day}T00:00:00" for day in (28, 29, 30)]
    assert float(desk[2]["start"]) - float(desk[1]["start"]) == 23 * 3600
    assert [desk[1][key] for key in ("enter", "visits", "peak")] == ["3", "2", "1"]
    assert float(desk[1]["median_dwell"]) == pytest.approx(22.4, abs=0.5)
    assert float(desk[1]["unwatched"]) == pytest.approx(23 * 3600, abs=200)


def test_counts_alone_give_the_same_table_and_keep_nobody(cli):
    record(cli)
    whole = days(cli)
    (cli.folder / "room.db").unlink()
    record(cli, store_content="counts")
    assert days(cli) == whole
    assert_nobody_is_stored(cli)
    assert_no_uuid(cli)
    ((seconds,),) = query(cli, "SELECT sum(milliseconds) / 1e3 FROM heat")
    assert seconds == pytest.approx(sum(stay + 10 for _, stay in VISITS), abs=8)


@pytest.mark.parametrize("is_of_the_last_release", [False, True])
def test_pruning_takes_the_paths_and_leaves_the_counts(cli, is_of_the_last_release):
    record(cli)
    for table in ("spans", "heat", "tallies", "pruned") * is_of_the_last_release:
        query(cli, f"DROP TABLE {table}")
    before = days(cli)
    pruned = cli.json("runs", "prune", "--max-size", 0, "--db", "room.db")["pruned"]
    assert pruned == [{"run": 1, "outcome": "paths deleted, counts kept"}]
    assert cli.json("runs", "prune", "--older-than", 0, "--db", "room.db")["pruned"] == []
    assert days(cli) == before and query(cli, "SELECT count(*) > 3 FROM heat") == [(1,)]
    assert_nobody_is_stored(cli)
    assert_no_uuid(cli)


def test_store_days_deletes_only_older_paths(cli):
    record(cli)
    record(cli)
    query(cli, "UPDATE runs SET written_at = unixepoch() - 86400 * iif(id = 1, 8, 6)")
    before = days(cli)
    record(cli, store_days=7)
    assert_nobody_is_stored(cli, run=1)
    assert query(cli, "SELECT DISTINCT run FROM observations") == [(2,), (3,)]
    assert days(cli)[: len(before)] == before


@pytest.mark.parametrize("width", [400, 1300])
def test_the_page_shows_days_hours_stays_gaps_and_the_floor(cli, browser, width):
    record(cli, store_content="counts")
    cli("report", "room.db", "--out", "counts.html", env=BERLIN)
    page = browser.new_page(offline=True, viewport={"width": width, "height": 800})
    page.goto((cli.folder / "counts.html").as_uri())
    door, desk, floor, gaps = page.locator("section").all()
    expect(door.locator("h2")).to_have_text(DOOR)
    expect(door.locator("dd")).to_have_text(["5", "5", "1"])
    expect(desk.locator("dd")).to_have_text(["5", "4", "12 s", "1"])
    sunday = door.get_by_role("group", name="Came in, by hour").locator("tr", has_text="Sun")
    expect(sunday.locator("td")).to_have_text(["2", *[""] * 22, "1"])
    expect(gaps.locator("tr")).to_have_count(5)
    expect(floor.locator("polygon")).to_have_count(2)
    expect(floor.locator(".key li")).to_have_count(5)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.close()

    cli("report", "room.db", "--from", stamp(30, 0, 0), "--out", "counts.html", env=BERLIN)
    assert "Sun 2026-03-29" not in (cli.folder / "counts.html").read_text()


def test_a_page_needs_a_store_or_settings_and_never_replaces_the_store(cli):
    record(cli)
    assert "--config" in cli("report", "visits.csv", "--out", "a.html", status=2).stderr
    assert "overwritten" in cli("report", "room.db", "--out", "room.db", status=2).stderr
    late = cli("report", "room.db", "--from", "2030-01-01", "--out", "a.html", status=2)
    assert "nothing has been recorded in that time" in late.stderr
