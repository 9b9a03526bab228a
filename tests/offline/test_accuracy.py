"""The built command against the reference cases and scorers that lie beside the recordings."""

import json
import subprocess
import sys

import pytest

DRIVES = "01", "11", "13", "15", "16", "17"
# Scenes that the tracker is known to get wrong. docs/tracking.md lists them.
KNOWN_FAILURES = {
    "every_ghost_in_one_camera",
    "leaves_past_a_chair",
    "pushes_a_wheelchair",
    "queue_keeps_ids",
}


def script(path, *arguments):
    done = subprocess.run([sys.executable, "-B", path, *arguments], capture_output=True, text=True)
    assert not done.stderr
    return done.stdout


@pytest.mark.parametrize("seed", range(5))
def test_every_reference_scene_holds_but_the_known_failures(cli, data, seed):
    verdicts = script(data("../cases/scenes.py"), cli.binary, "--seed", str(seed)).splitlines()
    failed = [line for line in verdicts if not line.startswith("holds")]
    names = {line.split()[1].removesuffix(":") for line in failed}
    assert len(verdicts) >= 38 and names == KNOWN_FAILURES, failed


def test_real_detectors_are_tracked_well_without_tuning(cli, data):
    def hota(*names):
        arguments = []
        for name in names:
            folder, out = data(f"real/{name}"), cli.folder / f"{name}.csv"
            recording = folder / "detections.csv", "--config", folder / "detectors.yaml"
            cli("track", *recording, "--out", out)
            arguments += folder, out
        return json.loads(script(data("../scoring/score_real.py"), *arguments))["HOTA"]

    lidar, both = (hota(*(f"kitti_{n}_{kind}" for n in DRIVES)) for kind in ("lidar", "both"))
    assert lidar >= 78.5 and both >= max(80, lidar)
    assert hota("wildtrack") >= 78


def test_every_case_of_a_real_driver_holds(cli, data):
    verdicts = script(data("../cases/drivers.py"), cli.binary).splitlines()
    assert len(verdicts) >= 13 and [line for line in verdicts if not line.startswith("holds")] == []


def test_a_real_street_has_its_pedestrian_and_few_false_people(cli, data):
    drive, out = data("lidar/drive"), cli.folder / "tracks.csv"
    cli("track", drive / "bag", "--config", drive / "detectors.yaml", "--out", out)
    score = json.loads(script(data("../scoring/score_real.py"), drive, out))
    # It has 100 scans, and a track takes two of them to start.
    assert score["FP"] <= 50 and score["FN"] <= 1
