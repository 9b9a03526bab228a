"""The two builds that are compared, and how they are timed."""

import json
import os
import resource
import subprocess
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass
class Build:
    """A folder that holds the command and the Python package."""

    folder: Path

    def run(self, *arguments: object) -> str:
        command = [str(self.folder / "people_tracker"), *map(str, arguments)]
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL)

    def cpu_seconds(self, *arguments: object) -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        self.run(*arguments)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    def stats(self, recording: Path, config: Path) -> dict[str, Any]:
        files = "--config", config, "--out", "/dev/null", "--stats", "/dev/stdout"
        return json.loads(self.run("track", recording, *files))

    def call(self, module: str, expression: str) -> float:
        """Evaluates an expression of one of these modules, with this build's Python package."""
        code = f"from {module} import *; print({expression})"
        path = {"PYTHONPATH": f"{self.folder}:{Path(__file__).parent}"}
        return float(subprocess.check_output([sys.executable, "-c", code], env=os.environ | path))


def now_and_earlier() -> tuple[Build, Build]:
    now, earlier = sys.argv[1:]
    return Build(Path(now)), Build(Path(earlier))


def best(measures: Iterable[Callable[[], float]], runs: int = 5) -> list[float]:
    """The least that each measure gives. They take turns, so that a slow spell hits all alike."""
    measures = list(measures)
    rounds = [[measure() for measure in measures] for _ in range(runs)]
    return [min(results) for results in zip(*rounds, strict=True)]


def row(*cells: object) -> None:
    texts = (f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")
