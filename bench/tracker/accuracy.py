"""HOTA and NEES on real detectors, recorded paths and simulated scenes, and what each part adds.

norfair is driven by `peers/ground/run_norfair.py`, which lies beside the recordings.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import mean

import numpy as np
import yaml
from command import BINARY, hota, run, track
from scipy.optimize import linear_sum_assignment
from scoring import score_real

DATA = Path(os.environ.get("PEOPLE_TRACKER_DATA", "../shared/data")).resolve()
RECORDED = [DATA / "ground" / name for name in ("eth", "hotel", "zara1", "students3", "pets_a")]
DRIVES = "01", "11", "13", "15", "16", "17"
# The recordings of one entry are pooled into one score.
REAL = {
    "kitti_lidar": [DATA / f"real/kitti_{drive}_lidar" for drive in DRIVES],
    "kitti_both": [DATA / f"real/kitti_{drive}_both" for drive in DRIVES],
    "wildtrack": [DATA / "real/wildtrack"],
}
# Their seeds and mixes of options had no part in choosing the defaults.
SIMULATED = {
    "hall": "--people 12 --seconds 60",
    "driving": "--paths eth --robot-speed 0.8",
    "late": "--paths hotel --latency 0.2 --field-of-view 100",
    "slow": "--paths zara1 --rate 3",
    "noisy": "--paths zara1 --noise 2.5 --rate 20 --field-of-view 40",
    "crowd": "--paths students3 --robot-speed 0.5 --latency 0.1",
}
NORFAIR: list[dict] = [
    {},
    {"distance": 0.5},
    {"distance": 1.1},
    {"q": 0.4},
    {"hit_max": 15, "delay": 6},
    {"hit_max": 60, "delay": 24},
    {"period": 6},
]
PARTS: dict[str, tuple[dict, dict]] = {
    "fixed objects": ({}, {"learn_fixed_objects": False}),
    "occlusion": ({}, {"occlusion": False}),
    "learnt noise": ({}, {"learn_noise": False}),
    "learnt view": ({}, {"detection_probability": 0.8, "field_of_view": 360, "max_range": 100}),
    "learnt clutter": ({}, {"clutter_density": 0.002}),
    "learnt exits": ({"learn_exits": False}, {}),
    "companions": ({"companions": False}, {}),
    "interacting models": ({"motion_model": "constant_velocity"}, {}),
    "revival": ({"suspend_time": 0}, {}),
    "NNJPDA over NN": ({}, {"matching_algorithm": "NN"}),
}


def instants(path: Path, columns: list[str]) -> dict[float, list[list[float]]]:
    found: dict[float, list[list[float]]] = {}
    with path.open() as file:
        for row in filter(lambda row: row["id"], csv.DictReader(file)):
            found.setdefault(round(float(row["time"]), 4), []).append(
                [float(row[c]) for c in columns]
            )
    return found


def nees(scene: Path, tracks: Path) -> list[float]:
    """Of each track that is paired with a person within 1 m."""
    shown, values = instants(tracks, ["x", "y", "var_x", "cov_xy", "cov_xy", "var_y"]), []
    for time, people in instants(scene / "truth.csv", ["x", "y"]).items():
        rows = np.reshape(shown.get(time, []), (-1, 6))
        errors = np.array(people)[:, None] - rows[None, :, :2]
        distances = np.linalg.norm(errors, axis=2)
        for i, j in zip(*linear_sum_assignment(np.minimum(distances, 1)), strict=True):
            if distances[i, j] < 1:
                values.append(
                    errors[i, j] @ np.linalg.solve(rows[j, 2:].reshape(2, 2), errors[i, j])
                )
    return values


def track_with(scene: Path, out: Path, settings: dict, detector_settings: dict) -> Path:
    config = yaml.safe_load((scene / "detectors.yaml").read_text())["bayes_people_tracker"]
    for detector in config["detectors"].values():
        detector.update(detector_settings)
    out.with_suffix(".yaml").write_text(yaml.safe_dump(config | settings))
    track(scene, out, out.with_suffix(".yaml"))
    return out


def ours(scene: Path, out: Path, *changes: dict) -> float:
    return hota(scene, track_with(scene, out, *changes))


def ours_pooled(scenes: list[Path], scratch: Path, *changes: dict) -> float:
    """Leaves each scene's tracks in `scratch`, under its name."""
    results = {scene: track_with(scene, scratch / scene.name, *changes) for scene in scenes}
    return score_real(BINARY, results)["HOTA"]


def norfair(scene: Path, out: Path, settings: dict) -> float:
    runner = DATA / "../peers/ground/run_norfair.py"
    command = [sys.executable, "-B", str(runner), str(scene), str(out), json.dumps(settings)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return hota(scene, out)


def compare(scenes: list[Path], out: Path, peer_settings: list[dict]) -> None:
    """norfair gets the best of `peer_settings` for each scene."""
    print(f"\n{'scene':12}{'HOTA':>8}{'NEES':>8}{'norfair':>9}")
    rows = []
    for scene in scenes:
        own = [ours(scene, out, {}, {}), mean(nees(scene, out))]
        rows.append([*own, max(norfair(scene, out, settings) for settings in peer_settings)])
        print(f"{scene.name:12}" + "".join(f"{value:8.1f}" for value in rows[-1]), flush=True)
    print(f"{'mean':12}" + "".join(f"{value:8.1f}" for value in np.mean(rows, axis=0)))


def simulate(scratch: Path) -> list[Path]:
    for seed, (name, options) in enumerate(SIMULATED.items(), 100):
        words = options.split()
        if words[0] == "--paths":
            words[1] = str(DATA / "ground" / words[1] / "truth.csv")
        run("simulate", *words, "--seed", seed, "--out", scratch / name)
    return [scratch / name for name in SIMULATED]


def main(scratch: Path) -> None:
    out = scratch / "tracks.csv"
    groups = [RECORDED, simulate(scratch)]

    def scores(*changes: dict) -> np.ndarray:
        real = [ours_pooled(scenes, scratch, *changes) for scenes in REAL.values()]
        means = [mean(ours(scene, out, *changes) for scene in scenes) for scenes in groups]
        return np.array(real + means)

    whole = scores({}, {})
    print(f"{'detectors':12}{'HOTA':>8}{'NEES':>8}")
    for (name, scenes), score in zip(REAL.items(), whole, strict=False):
        errors = [error for scene in scenes for error in nees(scene, scratch / scene.name)]
        print(f"{name:12}{score:8.1f}{mean(errors):8.1f}")
    print(f"\n{'HOTA added by':20}" + "".join(f"{n:>12}" for n in (*REAL, "recorded", "simulated")))
    for part, changes in PARTS.items():
        gains = whole - scores(*changes)
        print(f"{part:20}" + "".join(f"{gain:+12.1f}" for gain in gains), flush=True)
    # The runner's own defaults were tuned on the recorded scenes.
    compare(groups[0], out, NORFAIR[:1])
    compare(groups[1], out, NORFAIR)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
