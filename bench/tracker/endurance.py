"""24 simulated hours of people coming and going, with the memory and the time of every fourth."""

import math
import random
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from command import BINARY

RATE = 10


def rows(start: float, seconds: float, walkers: list[list[float]]) -> Iterator[str]:
    """A robot drives on for ever, so all that it learns of a place is soon behind it."""
    for step in range(int(seconds * RATE)):
        now = start + step / RATE
        robot = 0.3 * now
        if random.random() < 0.05:
            heading = random.uniform(0, math.tau)
            place = [robot - 7 * math.cos(heading), -7 * math.sin(heading)]
            walkers.append([now + 12, *place, 1.2 * math.cos(heading), 1.2 * math.sin(heading)])
        walkers[:] = [
            [end, x + u / RATE, y + v / RATE, u, v] for end, x, y, u, v in walkers if end > now
        ]
        seen = [(x, y) for _, x, y, _, _ in walkers if random.random() < 0.85]
        seen += [(10 * round(robot / 10), 3.0)] * (random.random() < 0.4)
        seen.append((robot + random.uniform(-8, 8), random.uniform(-8, 8)))
        for x, y in seen:
            yield f"{now:.1f},legs,{random.gauss(x, 0.08):.2f},{random.gauss(y, 0.08):.2f},{robot:.2f},0\n"


def main(config: Path) -> None:
    random.seed(1)
    config.write_text("detectors: {legs: {topic: /legs}}")
    command = [BINARY, "track", "/dev/stdin", "--config", str(config), "--out", "/dev/null"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as tracker:
        assert tracker.stdin
        tracker.stdin.write("time,detector,x,y,sensor_x,sensor_y\n")
        walkers: list[list[float]] = []
        used = 0
        for hour in range(0, 24, 4):
            tracker.stdin.writelines(rows(hour * 3600, 4 * 3600, walkers))
            memory = Path(f"/proc/{tracker.pid}/status").read_text().split("VmHWM:")[1].split()[0]
            before, used = used, int(Path(f"/proc/{tracker.pid}/schedstat").read_text().split()[0])
            each = (used - before) / 1e3 / (4 * 3600 * RATE)
            print(
                f"to hour {hour + 4:2}: {int(memory) / 1e3:.1f} MB, {each:.0f} µs a message",
                flush=True,
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder) / "detectors.yaml")
