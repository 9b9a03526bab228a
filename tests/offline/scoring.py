"""Scores tracks on the third-party recordings, for the tests and the benchmarks.

Those recordings are labelled only in part, so what lies outside their labels is left out first.
"""

import configparser
import csv
import json
import math
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

#: Places by id, as x + iy.
People = dict[str, complex]

#: `eval` takes a report to hold for this many seconds, and allows for this much rounding.
REPORT_LIFE, ROUNDING = 0.15, 1e-6
#: A laser's track finds a label within these metres, in a report within these seconds of the scan.
LASER_GATE, LASER_WINDOW = 0.5, 0.05


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


class Timeline:
    """A table of time, x and y, by instant. A row without an id is named by its number."""

    def __init__(self, table: Iterable[dict[str, str]]) -> None:
        self.instants: dict[float, People] = {}
        for number, row in enumerate(table):
            people = self.instants.setdefault(float(row["time"]), {})
            if row["x"]:
                people[row.get("id", str(number))] = complex(float(row["x"]), float(row["y"]))
        self.times = np.sort([*self.instants])

    def latest(self, time: float) -> People:
        """The report that `eval` compares with the truth at `time`."""
        count = np.searchsorted(self.times, time + ROUNDING, side="right")
        if count == 0 or time - self.times[count - 1] > REPORT_LIFE + ROUNDING:
            return {}
        return self.instants[self.times[count - 1]]

    def nearest(self, time: float, within: float) -> People:
        gaps = abs(self.times - time)
        return self.instants[self.times[gaps.argmin()]] if (gaps <= within).any() else {}


def distances(labels: People, tracks: People) -> np.ndarray:
    return abs(np.subtract.outer([*labels.values()], [*tracks.values()]))


def best_pairs(labels: People, tracks: People, gains: np.ndarray) -> dict[str, str]:
    """Each label's track, so that the sum of `gains` is greatest. A pair must gain something."""
    label_ids, track_ids = [*labels], [*tracks]
    chosen = zip(*linear_sum_assignment(gains, maximize=True), strict=True)
    return {label_ids[row]: track_ids[column] for row, column in chosen if gains[row, column] > 0}


def is_in_wedge(place: complex, wedge: dict[str, str]) -> bool:
    offset = place - complex(float(wedge["x"]), float(wedge["y"]))
    aside = math.remainder(np.angle(offset) - float(wedge["bearing"]), math.tau)
    is_in_range = float(wedge["near"]) <= abs(offset) <= float(wedge["far"])
    return is_in_range and abs(aside) <= float(wedge["half_width"])


def where_labelled(folder: Path, path: Path) -> Iterable[tuple[float, People, People]]:
    """Each instant's labels and tracks. One in a wedge of `ignore.csv` needs a label in 1 m."""
    tracks = Timeline(rows(path))
    wedges: dict[float, list[dict[str, str]]] = {}
    for wedge in rows(folder / "ignore.csv"):
        wedges.setdefault(float(wedge["time"]), []).append(wedge)
    for time, labels in Timeline(rows(folder / "truth.csv")).instants.items():
        shown = tracks.latest(time)
        paired = best_pairs(labels, shown, (1 - distances(labels, shown)).clip(0)).values()
        counted = {
            name: place
            for name, place in shown.items()
            if name in paired or not any(is_in_wedge(place, w) for w in wedges.get(time, []))
        }
        yield time, labels, counted


def score_real(binary: Path | str, results: dict[Path, Path]) -> dict[str, Any]:
    """`eval`'s figures for recordings' folders and their tracks, laid end to end."""
    tables = {"truth.csv": ["time,id,x,y"], "tracks.csv": ["time,id,x,y"]}
    for number, (folder, path) in enumerate(results.items()):
        for time, *sides in where_labelled(folder, path):
            start = time + 10_000 * number
            for lines, people in zip(tables.values(), sides, strict=True):
                lines.append(f"{start},,,")
                lines += [f"{start},{number}:{who},{p.real},{p.imag}" for who, p in people.items()]
    with tempfile.TemporaryDirectory() as scratch:
        for name, lines in tables.items():
            Path(scratch, name).write_text("\n".join(lines))
        command = [binary, "eval", *(f"{scratch}/{name}" for name in tables), "--json"]
        return json.loads(subprocess.check_output(command))


@dataclass
class LaserScore:
    """Counts over a laser's scans. The shares are in per cent."""

    scans: int = 0
    labels: int = 0
    found: int = 0
    false: int = 0
    switches: int = 0

    def __add__(self, other: "LaserScore") -> "LaserScore":
        return LaserScore(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    @property
    def recall(self) -> float:
        return 100 * self.found / self.labels

    @property
    def precision(self) -> float:
        return 100 * self.found / max(self.found + self.false, 1)

    @property
    def f1(self) -> float:
        return 200 * self.found / (self.labels + self.found + self.false)

    @property
    def false_per_scan(self) -> float:
        return self.false / self.scans


def laser_info(folder: Path) -> dict[str, Any]:
    """Its frame, the kind of its labels, and the `reach` and `degrees` that they cover."""
    return json.loads((folder / "info.json").read_text())


def is_covered(place: complex, scan: dict[str, str], info: dict[str, Any]) -> bool:
    offset = place - complex(float(scan["sensor_x"]), float(scan["sensor_y"]))
    bearing = math.remainder(np.angle(offset) - float(scan["sensor_yaw"]), math.tau)
    first, last = info["degrees"]
    return abs(offset) <= info["reach"] and first <= math.degrees(bearing) <= last


def score_laser(folder: Path, path: Path) -> LaserScore:
    """Hidden people have no labels, so only the tracks that are seen count."""
    info = laser_info(folder)
    truth = Timeline(rows(folder / "truth.csv"))
    doubtful = Timeline(rows(folder / "ignore.csv"))
    tracks = Timeline(row | {"x": ""} if row.get("seen") == "0" else row for row in rows(path))
    score = LaserScore()
    last_track: dict[str, str] = {}
    for scan in rows(folder / "scans.csv"):
        time = float(scan["time"])
        labels, shown = truth.nearest(time, 1e-4), tracks.nearest(time, LASER_WINDOW)
        apart = distances(labels, shown)
        stays = [[last_track.get(label) == track for track in shown] for label in labels]
        # The most pairs come first, then those of the last scan, then the closest.
        gains = 100 + LASER_GATE * np.reshape(stays, apart.shape) - apart
        pairs = best_pairs(labels, shown, gains * (apart <= LASER_GATE))
        score.scans += 1
        for label, place in labels.items():
            if not is_covered(place, scan, info):
                continue
            score.labels += 1
            if label in pairs:
                score.found += 1
                score.switches += last_track.get(label, pairs[label]) != pairs[label]
                last_track[label] = pairs[label]
        doubts = doubtful.nearest(time, 1e-4).values()
        for track, place in shown.items():
            is_excused = any(abs(place - doubt) <= LASER_GATE for doubt in doubts)
            if track not in pairs.values() and not is_excused and is_covered(place, scan, info):
                score.false += 1
    return score


def trackeval_figures(sequences: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """TrackEval's unrounded figures for each of its prepared `sequences`, and for "all"."""
    from trackeval import metrics

    results: dict[str, dict[str, Any]] = {name: {} for name in [*sequences, "all"]}
    quiet = {"PRINT_CONFIG": False}
    for metric in metrics.HOTA(), metrics.CLEAR({**quiet}), metrics.Identity({**quiet}):
        each = {name: metric.eval_sequence(sequence) for name, sequence in sequences.items()}
        for name, result in (each | {"all": metric.combine_sequences(each)}).items():
            results[name] |= result
    shares = "HOTA", "DetA", "AssA", "MOTA", "IDF1"
    counts = {"IDSW": "IDSW", "FP": "CLR_FP", "FN": "CLR_FN"}
    return {
        name: {key: 100 * np.mean(result[key]) for key in shares}
        | {ours: int(result[theirs]) for ours, theirs in counts.items()}
        for name, result in results.items()
    }


def score_boxes(folder: Path, results: Path) -> dict[str, dict[str, Any]]:
    """MOTChallenge's own figures for the sequences in `folder`, and for "all"."""
    from trackeval.datasets import MotChallenge2DBox

    sequences = {}
    for file in sorted(folder.glob("*/seqinfo.ini")):
        name, info = file.parent.name, configparser.ConfigParser()
        info.read(file)
        # MOT15's truth has a tenth column, and no classes.
        columns = np.loadtxt(file.with_name("gt") / "gt.txt", delimiter=",", max_rows=1).size
        settings = {
            "BENCHMARK": "MOT15" if columns == 10 else "MOT17",
            "GT_FOLDER": str(folder),
            "PRINT_CONFIG": False,
            "SEQ_INFO": {name: info.getint("Sequence", "seqLength")},
            "SKIP_SPLIT_FOL": True,
            "TRACKERS_FOLDER": str(results.parent),
            "TRACKERS_TO_EVAL": [results.name],
            "TRACKER_SUB_FOLDER": "",
        }
        reader = MotChallenge2DBox(settings)
        raw = reader.get_raw_seq_data(results.name, name)
        sequences[name] = reader.get_preprocessed_seq_data(raw, "pedestrian")
    return trackeval_figures(sequences)
