"""The size of a busy year of counts, and how long it takes to read.

One simulated hour is tracked with `store_content: counts`. Its rows are then repeated for each hour
of a year, as the node's hourly runs: with its events for twelve hours a day, and without at night.
"""

import json
import os
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path

BINARY = Path(os.environ["PEOPLE_TRACKER_BIN"]).resolve()
HOUR_NS, START_NS = 3600 * 10**9, 1_767_225_600 * 10**9
EVENTS_AN_HOUR = 1000
AREAS = {
    "lines": {"door": {"from": [4, -9], "to": [4, 9]}},
    "zones": {"exhibit": {"polygon": [1, -2, 6, -2, 6, 2, 1, 2]}},
}


def run(*arguments: object) -> float:
    start = time.perf_counter()
    subprocess.run([BINARY, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - start


def repeat(db: sqlite3.Connection) -> None:
    for hour in range(365 * 24):
        run_id, start = hour + 2, START_NS + hour * HOUR_NS
        rest = "started_at, written_at, finished, NULL, version, config, frame, lost"
        db.execute(f"INSERT INTO runs SELECT ?, {rest} FROM runs WHERE id = 1", [run_id])
        db.execute("INSERT INTO spans VALUES (?, '/hall', ?, ?)", [run_id, start, start + HOUR_NS])
        if 8 <= hour % 24 < 20:
            db.execute(
                "INSERT INTO passages SELECT ?, time_ns + ?, track, kind, name, dwell "
                "FROM passages WHERE run = 1 ORDER BY time_ns LIMIT ?",
                [run_id, start, EVENTS_AN_HOUR],
            )
            cells = "x, y, milliseconds FROM heat WHERE run = 1"
            db.execute(f"INSERT INTO heat SELECT ?, {cells}", [run_id])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        run("simulate", "--people", 12, "--seconds", 3600, "--out", ".")
        with open("detectors.yaml", "a") as file:
            for key, value in (AREAS | {"store_content": "counts"}).items():
                print(f"  {key}: {json.dumps(value)}", file=file)
        run("track", "detections.csv", "--config", "detectors.yaml", "--db", "year.db")
        with closing(sqlite3.connect("year.db")) as store, store:
            repeat(store)
            ((events,),) = store.execute("SELECT count(*) FROM passages")
        print(f"{events} events take {Path('year.db').stat().st_size / 1e6:.0f} MB")
        print(f"report: {run('report', 'year.db', '--out', 'year.html'):.1f} s")
        print(f"runs counts: {run('runs', 'counts', '--every', 'day', '--db', 'year.db'):.1f} s")
