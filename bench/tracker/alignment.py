"""How well misaligned sensors are found, live and by `tune`, and what that does to HOTA."""

import cmath
import csv
import math
import random
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from accuracy import DATA, REAL, RECORDED, ours, ours_pooled
from command import hota, run, track

FIGURES = "yaw_error_deg", "x_error_m", "y_error_m", "latency_error_s"
SCENES = {
    "lobby": "--people 7 --seconds 120",
    "crowd": "--people 25 --seconds 120",
    "driving": "--people 10 --seconds 120 --robot-speed 0.5",
    "zara1": f"--paths {DATA}/ground/zara1/truth.csv",
}
SEEDS = 8


def spoil(source: Path, target: Path, detector: str, fault: tuple[float, ...]) -> None:
    """Copies a scene, with one detector in need of this yaw in degrees, x, y and latency."""
    yaw, x, y, latency = fault
    with (source / "detections.csv").open() as file:
        rows: list[dict[str, Any]] = list(csv.DictReader(file))
    for row in (row for row in rows if row["detector"] == detector):
        row["time"] = round(float(row["time"]) + latency, 6)
        sensor = complex(float(row["sensor_x"]), float(row["sensor_y"]))
        said_yaw = float(row["sensor_yaw"]) - math.radians(yaw)
        said = sensor - cmath.rect(1, said_yaw) * complex(x, y)
        row |= {"sensor_x": said.real, "sensor_y": said.imag, "sensor_yaw": said_yaw}
        if row["x"]:
            way = complex(float(row["x"]), float(row["y"])) - sensor
            place = said + way * cmath.rect(1, -math.radians(yaw))
            row |= {"x": round(place.real, 4), "y": round(place.imag, 4)}
    target.mkdir(exist_ok=True)
    with (target / "detections.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(sorted(rows, key=lambda row: float(row["time"])))
    for name in "truth.csv", "detectors.yaml":
        (target / name).write_bytes((source / name).read_bytes())


def tune(scene: Path) -> tuple[Path, dict[str, list[float]]]:
    tuned = scene / "tuned.yaml"
    run("tune", scene / "detections.csv", "--config", scene / "detectors.yaml", "--out", tuned)
    found = {}
    for name, own in yaml.safe_load(tuned.read_text())["people_tracker"]["detectors"].items():
        offset = [own.get("offset", {}).get(axis, 0) for axis in "xy"]
        found[name] = [own.get("yaw_offset", 0), *offset, own.get("latency", 0)]
    return tuned, found


def simulated(scratch: Path) -> None:
    print("The largest errors, in degrees, cm and ms, and the runs within 0.5, 5 and 20")
    print(f"{'scene':10}{'live':>26}{'tune':>26}{'HOTA: aligned, uncorrected, live':>36}")
    clean, bad, out = scratch / "clean", scratch / "bad", scratch / "tracks.csv"
    for name, options in SCENES.items():
        errors, scores = [], []
        for seed in range(SEEDS):
            dice = random.Random(f"{name}{seed}")
            offset = cmath.rect(dice.uniform(0, 0.5), dice.uniform(0, math.tau))
            fault = dice.uniform(-10, 10), offset.real, offset.imag, dice.uniform(0, 0.2)
            run("simulate", *options.split(), "--seed", seed, "--out", clean)
            spoil(clean, bad, "camera", fault)
            # Both sensors are at one place, so nothing else could show which of them is off.
            settings = yaml.safe_load((bad / "detectors.yaml").read_text())
            settings["bayes_people_tracker"]["reference_detector"] = "legs"
            (bad / "detectors.yaml").write_text(yaml.safe_dump(settings))
            figures = {k: v["figures"] for k, v in track(bad, out)["detectors"].items()}
            live = {k: [own.get(key, 0) for key in FIGURES] for k, own in figures.items()}
            corrected = hota(bad, out)
            left = ours(bad, out, {"misalignment": "ignore"}, {})
            scores.append([ours(clean, out, {}, {}), left, corrected])
            misses = [
                np.abs(np.subtract(found["camera"], fault)) + np.abs(found["legs"])
                for found in (live, tune(bad)[1])
            ]
            errors.append([[m[0], 100 * math.hypot(m[1], m[2]), 1000 * m[3]] for m in misses])
        within = (np.array(errors) <= [0.5, 5, 20]).all(axis=2).sum(axis=0)
        cells = [
            "{:8.2f}{:6.1f}{:6.0f}{:4}/{}".format(*worst, count, SEEDS)
            for worst, count in zip(np.max(errors, axis=0), within, strict=True)
        ]
        means = "".join(f"{score:12.1f}" for score in np.mean(scores, axis=0))
        print(f"{name:10}{''.join(cells)}{means}", flush=True)


def turned(scratch: Path) -> None:
    pets, bad, out = DATA / "ground/pets_a", scratch / "bad", scratch / "tracks.csv"
    print(f"\nHOTA on pets_a, which is {ours(pets, out, {}, {}):.1f} as recorded")
    print(f"{'turned':16}{'uncorrected':>12}{'live':>8}{'tuned':>8}")
    for camera in "camera_1", "camera_5", "camera_6":
        for yaw in 8, -8:
            spoil(pets, bad, camera, (yaw, 0, 0, 0))
            left, live = ours(bad, out, {"misalignment": "ignore"}, {}), ours(bad, out, {}, {})
            track(bad, out, tune(bad)[0])
            print(f"{camera}{yaw:+7}°{left:12.1f}{live:8.1f}{hota(bad, out):8.1f}", flush=True)


def as_recorded(scratch: Path) -> None:
    print(f"\n{'as recorded':16}{'ignore':>8}{'correct':>8}")
    modes: list[dict] = [{"misalignment": "ignore"}, {}]
    for scene in RECORDED:
        scores = [ours(scene, scratch / "tracks.csv", mode, {}) for mode in modes]
        print(f"{scene.name:16}{scores[0]:8.1f}{scores[1]:8.1f}")
    for scene in REAL["kitti_both"]:
        scores = [ours_pooled([scene], scratch, mode, {}) for mode in modes]
        print(f"{scene.name:16}{scores[0]:8.1f}{scores[1]:8.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for part in simulated, turned, as_recorded:
            part(Path(folder))
