"""The whole of `track` on 1080 beams at 40 Hz among ten people, from the bag to the tracks."""

import json
import os
import tempfile
from functools import partial
from pathlib import Path

from builds import best, heading, now_and_earlier, row

SECONDS = 60
SETTINGS = {"target_frame": "odom", "detectors": {"laser": {"type": "laser_scan"}}}

if __name__ == "__main__":
    builds = now_and_earlier()
    scene = (
        "--people",
        10,
        "--seconds",
        SECONDS,
        "--laser",
        "--laser-step",
        0.25,
        "--laser-rate",
        40,
    )
    tracking = "track", "laser.mcap", "--config", "own.yaml", "--out", "tracks.csv"
    heading("laser", "times real time", "times the earlier commit")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        Path("own.yaml").write_text(json.dumps(SETTINGS))
        for name, pace in ("parked", 0), ("driving", 0.8):
            builds[0].run("simulate", *scene, "--robot-speed", pace, "--out", ".")
            now, earlier = best(partial(build.cpu_seconds, *tracking) for build in builds)
            row(name, round(SECONDS / now), f"{earlier / now:.2f}")
