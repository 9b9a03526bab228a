"""Tracking a whole recording."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _arrays, _native
from ._arrays import Floats, Integers


@dataclass(frozen=True)
class TrackTable:
    """Each array has a row for each person at each instant, in order of time and then of id."""

    #: The frame of the positions. It is empty for positions that were given to a GroundTracker.
    frame: str
    times: Floats
    ids: Integers
    #: In metres, metres a second and radians.
    positions: Floats
    velocities: Floats
    headings: Floats
    #: Of x, y, vx and vy.
    covariances: Floats
    existence: Floats
    #: Seconds since the last detection.
    unseen: Floats

    def __len__(self) -> int:
        return len(self.ids)


def track_table(numbers: bytearray, frame: str = "") -> TrackTable:
    table = np.frombuffer(numbers).reshape(-1, 26)
    return TrackTable(
        frame=frame,
        times=table[:, 25],
        ids=table[:, 0].astype(np.int64),
        positions=table[:, 5:7],
        velocities=table[:, 7:9],
        headings=table[:, 1],
        covariances=table[:, 9:25].reshape(-1, 4, 4),
        existence=table[:, 2],
        unseen=table[:, 4],
    )


def track(
    recording: str | os.PathLike[str],
    config: str | os.PathLike[str] | None = None,
    *,
    smooth: bool = False,
    detectors: Mapping[str, Mapping[str, Any]] | None = None,
    **settings: Any,
) -> TrackTable:
    """Tracks a bag, a pcap capture or a detections CSV, as `people_tracker track` does.

    `config` is the node's YAML file. `detectors` and `settings` are its keys, and win over it.
    With `smooth`, the tracks are made with hindsight. A file that cannot be used raises ValueError.
    """
    flat = _arrays.settings({**settings, "detectors": dict(detectors or {})})
    numbers, frame, problems = _native.track(recording, config, flat, smooth)
    for problem in dict.fromkeys(problems):
        warnings.warn(problem, stacklevel=2)
    return track_table(numbers, frame)
