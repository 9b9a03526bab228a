"""Instructions for each person and message, stage by stage, by callgrind.

Unlike times, they are the same in every run. The last row is what the stated multiple of
norfair-rs's speed would allow, at the rate at which this machine gets through the others.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import time_boxes
import time_ground
from builds import Build, best, heading, now_and_earlier, row

# Callgrind would count each byte of a `rep` instruction as one.
NO_REP = "glibc.cpu.x86_rep_stosb_threshold=100000000:glibc.cpu.x86_rep_movsb_threshold=100000000"

#: The instructions of the functions whose names end like a pattern, with all that they call.
Counts = Callable[[str], float]


def profile(command: list[object], folder: Path, items: int, **variables: str) -> Counts:
    out = folder / "callgrind.out"
    callgrind = ["valgrind", "--tool=callgrind", f"--callgrind-out-file={out}"]
    environment = os.environ | variables | {"GLIBC_TUNABLES": NO_REP}
    subprocess.run(
        [*callgrind, *map(str, command)], env=environment, check=True, capture_output=True
    )
    annotate = ["callgrind_annotate", "--inclusive=yes", "--auto=no", "--threshold=100", str(out)]
    listing = subprocess.check_output(annotate, text=True)
    functions = re.findall(r"^ *([\d,]+) \(.*?\) +\S*?:(.*) \[", listing, re.MULTILINE)

    def count(pattern: str) -> float:
        found = [number for number, name in functions if re.search(f"(?:{pattern})$", name)]
        if not found:
            sys.exit(f"no function is named like {pattern}; it may have been inlined")
        return sum(int(number.replace(",", "")) for number in found) / items

    return count


def ground(build: Build, folder: Path, people: int, detectors: int) -> dict[str, float]:
    scene = time_ground.crowd(people, 3.0)
    time_ground.write(folder, time_ground.in_bands(scene, detectors))
    files = folder / "detections.csv", "--config", folder / "detectors.yaml", "--out", "/dev/null"
    items = people * time_ground.MESSAGES
    count = profile([build.folder / "people_tracker", "track", *files], folder, items)
    calls = "push_detections", "fuse", "poll_report", "finish"
    total = sum(count(f"Engine>::{name}") for name in calls)
    stages = {
        "the filter": count(r"bank::(predict|correct)::\w+_version"),
        "gating and pairing": count("Problem::associate"),
        "the reports": count("Output::report") - count("Registry::identify"),
        "the detector's model": count("Sensor::(read|select|predict)"),
        "the judge and the ids": count("Registry::identify"),
        "alignment": count("Fusion::pass_on_final"),
    }
    rest = count("Timeline::settle") - stages["the filter"] - stages["gating and pairing"]
    stages["existence, counts, neighbours and learning"] = rest - stages["the detector's model"]
    stages = {"taking in": total - sum(stages.values()), **stages, "in all": total}
    if detectors == 1:
        measures = (
            partial(time_ground.seconds, build, folder),
            partial(time_ground.peer_seconds, scene),
        )
        own, peer = best(measures)
        stages["allowed"] = total * peer / own / (5 if people == 100 else 20)
    return stages


def boxes(build: Build, folder: Path) -> dict[str, float]:
    size, call = (1000, 60), "own_seconds(1000, 60)"
    command: list[object] = [sys.executable, "-c", f"from time_boxes import *; {call}"]
    count = profile(command, folder, 60_000, PYTHONPATH=f"{build.folder}:{Path(__file__).parent}")
    tracker = count("BoxTracker::update_frame")
    total = count(r"boxes::(Input|Tracker)::__pymethod_(__new___|scores_|update_)_")
    stages = {
        "from and to Python": total - tracker,
        "the filter": count("Motion::(predict|correct)"),
        "gating and pairing": count("Candidates::(new|assign)"),
    }
    stages |= {"the rest": total - sum(stages.values()), "in all": total}
    own, peer = best(
        [partial(build.call, "time_boxes", call), partial(time_boxes.peer_seconds, *size)], 3
    )
    return stages | {"allowed, at 30 times": total * peer / own / 30}


def show(title: str, columns: dict[str, dict[str, float]]) -> None:
    heading(title, *columns)
    for stage in next(iter(columns.values())):
        cells = (int(round(own[stage], -1)) if stage in own else "" for own in columns.values())
        row(stage, *cells)


if __name__ == "__main__":
    now = now_and_earlier()[0]
    with tempfile.TemporaryDirectory() as scratch:
        cases = {
            "100 people, at 5 times": (100, 1),
            "1000, at 20 times": (1000, 1),
            "1000 through 50 detectors": (1000, 50),
        }
        show(
            "instructions",
            {name: ground(now, Path(scratch), *case) for name, case in cases.items()},
        )
        show("instructions", {"1000 boxes": boxes(now, Path(scratch))})
