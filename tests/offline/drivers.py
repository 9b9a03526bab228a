"""Bags of the messages that camera and LiDAR drivers send, and reading back who was tracked."""

import itertools
import json
from pathlib import Path

import bags
import numpy as np
from bags import TYPES, make
from rosbags.typesys import get_types_from_msg
from scipy.spatial.transform import Rotation

ROOT = Path(__file__).resolve().parents[2]
for _file in ROOT.glob("msg/stand_ins/*/*.msg"):
    _name = f"{_file.parent.name}/msg/{_file.stem}"
    if _name not in TYPES.types:
        TYPES.register(get_types_from_msg(_file.read_text(), _name))

# From an optical frame to one with x ahead and z up.
OPTICAL = Rotation.from_quat([-0.5, 0.5, -0.5, 0.5])


def nanos(time):
    return bags.EPOCH * 10**9 + round(time * 1e9)


def header(time, frame):
    return bags.header(nanos(time), frame)


def pose(position=(0, 0, 0)):
    return make("geometry_msgs/Pose", make("geometry_msgs/Point", *position), bags.turn(0))


def mount(child, position, rotation, parent="base_link"):
    shift = make("geometry_msgs/Vector3", *position)
    turn = make("geometry_msgs/Quaternion", *rotation.as_quat())
    transform = make("geometry_msgs/Transform", shift, turn)
    link = make("geometry_msgs/TransformStamped", header(0, parent), child, transform)
    return "/tf_static", 0, make("tf2_msgs/TFMessage", [link])


class Tracked:
    """Runs `track` on (topic, seconds, message), with a configuration's text or settings."""

    runs = itertools.count()

    def __init__(self, cli, messages, config=None, *flags):
        self.bag = f"bag_{next(self.runs)}"
        bags.write(cli.folder / self.bag, ((name, nanos(at), one) for name, at, one in messages))
        path = cli.folder / f"{self.bag}.yaml"
        if config is None:
            cli("init", self.bag, "--out", path)
        else:
            path.write_text(config if isinstance(config, str) else json.dumps(config))
        with cli.start("track", self.bag, "--config", path, "--out", "tracks.csv", *flags) as run:
            said = run.communicate()[1]
        # Input in which nobody could be tracked leaves its warnings, and no instants.
        is_refused = "nobody can be tracked" in said
        assert run.returncode == (2 if is_refused else 0), said
        self.config = path.read_text()
        self.warnings = "\n".join(line for line in said.splitlines() if "WARN" in line)
        self.instants = {}
        for row in [] if is_refused else cli.rows("tracks.csv"):
            people = self.instants.setdefault(float(row["time"]) - bags.EPOCH, {})
            if row["id"]:
                people[row["id"]] = np.array([row["x"], row["y"]], float)

    @property
    def ids(self):
        return {number for people in self.instants.values() for number in people}

    def found(self, people, since=1.0, near=0.3):
        """The share of the time that each of `people(time)` has a track within `near` metres."""
        hits = [
            [
                any(np.linalg.norm(at - place) < near for at in tracks.values())
                for place in people(t)
            ]
            for t, tracks in self.instants.items()
            if t >= since
        ]
        return np.mean(hits, axis=0)

    def expect(self, people, since=1.0, near=0.3):
        assert self.found(people, since, near).min() > 0.95, self.warnings
        assert len(self.ids) == len(people(since))
        assert not self.warnings
