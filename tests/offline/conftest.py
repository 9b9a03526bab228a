"""Runs the built command, which PEOPLE_TRACKER_BIN names, as a user would."""

import csv
import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("PEOPLE_TRACKER_BIN", ROOT / "target/debug/people_tracker")).resolve()


class Command:
    """The binary, run in one folder."""

    binary = BINARY

    def __init__(self, folder):
        self.folder = folder

    def start(self, *arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([BINARY, *map(str, arguments)], cwd=self.folder, **pipes | options)

    def __call__(self, *arguments, status=0, **options):
        with self.start(*arguments, **options) as process:
            out, err = process.communicate()
        assert process.returncode == status, err
        return subprocess.CompletedProcess(arguments, status, out, err)

    def json(self, *arguments, **options):
        return json.loads(self(*arguments, "--json", **options).stdout)

    def rows(self, name):
        with open(self.folder / name, newline="") as file:
            return list(csv.DictReader(file))


@pytest.fixture
def cli(tmp_path):
    return Command(tmp_path)


@pytest.fixture
def scene(cli):
    """Simulates a scene into the test's folder, and gives the arguments that name it."""

    def simulate(*options, people=5, seconds=15):
        cli("simulate", "--people", people, "--seconds", seconds, *options, "--out", ".")
        return "detections.csv", "--config", "detectors.yaml"

    return simulate
