"""The whole of `track` on a Pandar40P's packets among ten people."""

import json
import os
import tempfile
from functools import partial
from pathlib import Path

from builds import best, heading, now_and_earlier, row

SECONDS = 15

if __name__ == "__main__":
    builds = now_and_earlier()
    tracking = "track", "lidar.pcap", "--config", "own.yaml", "--out", "tracks.csv"
    heading("LiDAR", "times real time", "times the earlier commit")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        builds[0].run("simulate", "--people", 10, "--seconds", SECONDS, "--lidar", "--out", ".")
        for mounting in "fixed", "moving":
            detectors = {"lidar": {"type": "pandar40p", "mounting": mounting}}
            Path("own.yaml").write_text(
                json.dumps({"target_frame": "odom", "detectors": detectors})
            )
            now, earlier = best((partial(build.cpu_seconds, *tracking) for build in builds), 3)
            row(mounting, round(SECONDS / now), f"{earlier / now:.2f}")
