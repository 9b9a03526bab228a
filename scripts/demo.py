"""Plays a simulated scene to the node, and prints the tracks that come back."""

import math
import subprocess
import sys
from pathlib import Path

import rclpy
from people_tracker.msg import Tracks
from player import executable, play


class Display:
    """Prints a table of the tracks every three seconds."""

    def __init__(self) -> None:
        self.second = 0
        self.detectors: set[str] = set()

    def show(self, message: Tracks) -> None:
        self.detectors.update(name for track in message.tracks for name in track.detectors)
        if message.header.stamp.sec < self.second + 3:
            return
        self.second = message.header.stamp.sec
        print(f"\n{self.second:2} s   id  uuid          x      y    m/s  seen by")
        for track in message.tracks:
            at, speed = track.pose.position, math.hypot(track.velocity.x, track.velocity.y)
            seen_by = ", ".join(sorted(track.detectors)) or "nobody: predicted"
            print(f"{track.id:9}  {track.uuid[:8]} {at.x:6.2f} {at.y:6.2f} {speed:6.2f}  {seen_by}")
        sys.stdout.flush()


def main(bag: Path, config: Path) -> int:
    parameters = ["-p", f"config:={config}", "-p", "use_sim_time:=true"]
    tracker = subprocess.Popen([executable("people_tracker_node"), "--ros-args", *parameters])
    display = Display()
    try:
        rclpy.init()
        node = rclpy.create_node("demo")
        node.create_subscription(Tracks, "/people_tracker/tracks", display.show, 10)
        play(node, bag)
    finally:
        tracker.terminate()
        tracker.wait()
    if not display.detectors:
        print("No tracks came back.", file=sys.stderr)
        return 1
    print(f"\nFused: {', '.join(sorted(display.detectors))}.")
    return tracker.returncode


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])))
