"""Running the built command on a scene's folder."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

BINARY = os.environ.get("PEOPLE_TRACKER_BIN", "people_tracker")


def run(*arguments: object) -> str:
    command = [BINARY, *map(str, arguments)]
    return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL)


def track(scene: Path, out: Path, config: Path | None = None) -> dict[str, Any]:
    """Writes `out`, and returns the statistics."""
    files = ["--config", config or scene / "detectors.yaml", "--out", out]
    return json.loads(run("track", scene / "detections.csv", *files, "--stats", "/dev/stdout"))


def hota(scene: Path, tracks: Path) -> float:
    return json.loads(run("eval", scene / "truth.csv", tracks, "--json"))["HOTA"]
