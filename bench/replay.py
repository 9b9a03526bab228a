"""What replaying a bag costs beside reading it and tracking it, and as the bag grows."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bags

PEOPLE, SECONDS, REPEATS = 10, (120, 1200), 5


def measure(*command: object) -> tuple[float, float]:
    """The CPU seconds and peak megabytes of one run."""
    process = subprocess.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    peak = 0.0
    while True:
        # The peak that wait4 gives would include this process's own, from before the exec.
        with contextlib.suppress(IndexError, OSError):
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak = int(status.split("VmHWM:")[1].split()[0]) / 1000
        pid, process.returncode, usage = os.wait4(process.pid, os.WNOHANG)
        if pid:
            assert process.returncode == 0, command
            return usage.ru_utime + usage.ru_stime, peak
        time.sleep(0.002)


def costs(binary: Path, bag: Path, scene: Path) -> dict[str, float]:
    """The least of each figure over several runs."""
    options = "--config", scene / "detectors.yaml", "--out", scene / "tracks.csv"
    stats, unused, runs = scene / "stats.json", scene / "unused.yaml", []
    for _ in range(REPEATS):
        # `init` reads to the end in search of a message on the idle topic, and tracks nothing.
        unused.unlink(missing_ok=True)
        reading, _ = measure(binary, "init", bag, "--out", unused)
        tracking, _ = measure(binary, "track", scene / "detections.csv", *options)
        replay, memory = measure(binary, "track", bag, *options, "--stats", stats)
        fusing = json.loads(stats.read_text())["tracker_seconds"]
        runs.append((reading, tracking, fusing, replay, memory))
    names = "reading", "tracking", "fusing", "replay", "memory"
    return dict(zip(names, map(min, zip(*runs, strict=True)), strict=True))


def main(binary: Path, folder: Path) -> None:
    print("| bag | reading | tracking | fusing | replay | ratio | ratio to fusing | memory |")
    print("|---" * 8 + "|")
    for seconds in SECONDS:
        scene = folder / str(seconds)
        size = "--people", PEOPLE, "--seconds", seconds
        measure(binary, "simulate", *size, "--robot-speed", 0.3, "--out", scene)
        # The bag then gives the same instants as the CSV, whose only frame stands still.
        with open(scene / "detectors.yaml", "a") as file:
            file.write("  target_frame: odom\n  base_frame: odom\n")
        for storage in ("SQLITE3", "MCAP"):
            messages = bags.messages(scene / "detections.csv")
            bag = bags.write(scene / storage, messages, storage, idle=["/idle/people"])
            reading, tracking, fusing, replay, memory = costs(binary, bag, scene).values()
            print(
                f"| {storage.lower()}, {seconds} s | {reading:.3f} s | {tracking:.3f} s "
                f"| {fusing:.3f} s | {replay:.3f} s | {replay / (reading + tracking):.2f} "
                f"| {replay / (reading + fusing):.2f} | {memory:.1f} MB |",
                flush=True,
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]).resolve(), Path(scratch))
