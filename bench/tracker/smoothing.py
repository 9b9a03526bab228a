"""What `track --smooth` gains in HOTA, and what it costs in time and memory."""

import subprocess
import tempfile
from pathlib import Path

from accuracy import REAL, RECORDED, simulate
from command import BINARY, hota, run
from scoring import score_real

MODES: list[list[str]] = [[], ["--smooth"]]


def track(scene: Path, out: Path, flags: list[str]) -> list[float]:
    """Returns the seconds of processor time and the peak megabytes."""
    files = [scene / "detections.csv", "--config", scene / "detectors.yaml", "--out", out]
    command = ["/usr/bin/time", "-f", "%U %M", BINARY, "track", *files, *flags]
    said = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True)
    seconds, kilobytes = said.stderr.split()[-2:]
    return [float(seconds), float(kilobytes) / 1024]


def score(scene: Path, out: Path, flags: list[str]) -> float:
    track(scene, out, flags)
    if scene.parent.name != "real":
        return hota(scene, out)
    return score_real(BINARY, {scene: out})["HOTA"]


def main(scratch: Path) -> None:
    out = scratch / "tracks.csv"
    real = [scene for scenes in REAL.values() for scene in scenes]
    for scenes in RECORDED, real, simulate(scratch):
        print(f"\n{'HOTA':16}{'live':>8}{'smooth':>8}")
        rows = {scene.name: [score(scene, out, flags) for flags in MODES] for scene in scenes}
        rows["mean"] = [sum(column) / len(scenes) for column in zip(*rows.values(), strict=True)]
        for name, (live, smooth) in rows.items():
            print(f"{name:16}{live:8.1f}{smooth:8.1f}", flush=True)
    print(f"\n{'ten people':16}{'live: s, MB':>16}{'smooth: s, MB':>16}")
    for minutes in 6, 60:
        run("simulate", "--people", 10, "--seconds", 60 * minutes, "--out", scratch / "long")
        costs = [cost for flags in MODES for cost in track(scratch / "long", out, flags)]
        print(f"{minutes:8} minutes" + "".join(f"{cost:8.1f}" for cost in costs))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
