"""The ground-plane tracker of the ROS 2 node, without ROS."""

import functools
import os
import uuid
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Floats, Integers
from .analytics import Count, Event, Followed, Forecast, Path
from .recording import TrackTable, track_table

_MAX_DETECTIONS = 10_000
_MAX_HORIZON = 10
_MAX_POINTS = 1000


@dataclass(frozen=True)
class People:
    """Everyone at one instant. Each array has a row for each person, in order of id."""

    time: float
    ids: Integers
    uuids: list[uuid.UUID]
    #: What a named input calls each person, or None.
    names: list[str | None]
    #: In metres, metres a second and radians.
    positions: Floats
    velocities: Floats
    headings: Floats
    #: Of x, y, vx and vy.
    covariances: Floats
    #: The probability that this is a person who is still there.
    existence: Floats
    #: Seconds since the first detection, and since the last.
    ages: Floats
    unseen: Floats

    def __len__(self) -> int:
        return len(self.ids)


class GroundTracker:
    """Fuses any number of detectors' positions, all given in one frame that stands still.

    `config` is the node's YAML file. `detectors` and `settings` are its keys, and win over it.
    With neither `config` nor `detectors` there is one detector, with default settings.
    With `smooth`, it also makes tracks with hindsight, for `take_smoothed`.
    """

    def __init__(
        self,
        config: str | os.PathLike[str] | None = None,
        *,
        detectors: Mapping[str, Mapping[str, Any]] | None = None,
        smooth: bool = False,
        **settings: Any,
    ) -> None:
        sections = dict(detectors or {})
        if config is None:
            # The node needs a topic for each detector, which means nothing here.
            given = sections or {"detector": {}}
            sections = {name: {"topic": "unused", **keys} for name, keys in given.items()}
        flat = _arrays.settings({**settings, "detectors": sections})
        self._native = _native.Ground(config, flat, uuid.uuid4().hex, smooth)
        #: The detectors' names.
        self.detectors = tuple(self._native.detectors)
        self._embedding_length = 0
        self._latest = _people(0.0, bytearray(), [])
        for warning in self._native.warnings:
            warnings.warn(warning, stacklevel=2)

    def update(
        self,
        time: float,
        positions: ArrayLike,
        detector: str | None = None,
        *,
        scores: ArrayLike | None = None,
        covariances: ArrayLike | None = None,
        embeddings: ArrayLike | None = None,
        names: Iterable[str | None] | None = None,
        sensor: tuple[float, float, float] | None = None,
    ) -> People:
        """Takes in what one detector saw at `time`, and returns everyone at the latest time yet.

        `positions` are rows of x and y, and `sensor` is the detector's x, y and yaw. A message
        may come late, within `late_window`. Bad input raises ValueError and changes nothing.

        Among more than 100 people, the result may be the last one again, up to 1/30 s old, so that
        many detectors' messages share it. `predict` always gives a new one.
        """
        if detector not in self.detectors and (detector is not None or len(self.detectors) > 1):
            raise ValueError(
                f"detector must be one of {', '.join(self.detectors)}, not {detector!r}"
            )
        positions = _arrays.finite("positions", positions, None, 2)
        count, length = len(positions), self._embedding_length
        if count > _MAX_DETECTIONS:
            raise ValueError(f"{count} positions in a message; the limit is {_MAX_DETECTIONS}")
        if covariances is not None:
            covariances = _arrays.finite("covariances", covariances, count, 2, 2)
            if (covariances[:, 0, 0] <= 0).any() or (np.linalg.det(covariances) <= 0).any():
                raise ValueError("covariances must be positive definite")
        if embeddings is not None:
            shape = count, length or None
            embeddings = _arrays.finite("embeddings", embeddings, *shape, dtype=np.float32)
            length = embeddings.shape[1]
        message = SimpleNamespace(
            detector=self.detectors[0] if detector is None else detector,
            positions=positions,
            scores=None if scores is None else _arrays.finite("scores", scores, count),
            covariances=covariances,
            embeddings=embeddings,
            names=None if names is None else _arrays.listed("names", names, count),
            sensor=None if sensor is None else tuple(_arrays.finite("sensor", sensor, 3)),
        )
        people = self._step(time, message)
        self._embedding_length = length
        return people

    def predict(self, time: float) -> People:
        """Moves the clock on to `time`, and returns everyone as predicted for then.

        Later updates that are older than `time` count as late. To look ahead, use `forecast`.
        """
        return self._step(time, None)

    def forecast(self, seconds: ArrayLike = 2.0) -> Forecast:
        """Where everyone will be in so many seconds, from 0 to 10. It leaves the tracks alone.

        Call it at each step, and it learns the ways that people take. The robot is the first
        detector's `sensor`, and is taken to keep its velocity.
        """
        times = _arrays.finite("seconds", np.atleast_1d(seconds), None)
        if not 0 < len(times) <= _MAX_POINTS or times.min() < 0 or times.max() > _MAX_HORIZON:
            raise ValueError(f"seconds must be 1 to {_MAX_POINTS} numbers from 0 to {_MAX_HORIZON}")
        table = np.frombuffer(self._native.forecast(times.tolist())).reshape(-1, 3 + 6 * len(times))
        shape = len(table), *np.shape(seconds)
        points = table[:, 3:].reshape(*shape, 6)
        return Forecast(
            ids=table[:, 0].astype(np.int64),
            seconds=times,
            positions=points[..., :2],
            covariances=points[..., 2:].reshape(*shape, 2, 2),
            closest_distances=table[:, 1],
            closest_times=table[:, 2],
        )

    def follow(self, whom: uuid.UUID | int | str = "") -> None:
        """Follows the person of this uuid, id or name, or else the nearest ahead of the robot.

        If there is no such person, it raises ValueError and changes nothing.
        """
        self._native.follow(str(whom))

    def stop_following(self) -> None:
        self._native.follow(None)

    @property
    def followed(self) -> Followed | None:
        """The followed person; None while nobody is chosen."""
        if (found := self._native.followed()) is None:
            return None
        state, track, number, (x, y), heading, unseen = found
        return Followed(state, track, uuid.UUID(int=number), (x, y), heading, unseen)

    def groups(self) -> dict[int, list[int]]:
        """Each group's id, and its members' ids. Evidence is gathered from the first call on."""
        return dict(self._native.groups())

    @property
    def counts(self) -> dict[str, Count]:
        """Each of the settings' `zones` and `lines`, by name."""
        return {
            name: Count(known, unknown_for, inward, outward, dict(occupants))
            for name, known, unknown_for, (inward, outward), occupants in self._native.counts()
        }

    def reset_counts(self) -> None:
        """Sets the counts to zero. Whoever is in a zone stays in it."""
        self._native.reset_counts()

    def take_events(self) -> list[Event]:
        """The entries, exits and crossings since the last call, oldest first."""
        return [
            Event(time, track, uuid.UUID(int=number), kind, name, dwell)
            for time, track, number, kind, name, dwell in self._native.take_events()
        ]

    def take_paths(self) -> list[Path]:
        """The paths that have ended since the last call. They are kept from the first call on."""
        return [
            Path(track, uuid.UUID(int=number), np.array(rows)[:, 0], np.array(rows)[:, 1:])
            for track, number, rows in self._native.take_paths()
        ]

    def take_smoothed(self) -> TrackTable:
        """The smoothed tracks since the last call, at the times of `update` and `predict`.

        They come 30 to 45 s behind the input, and the rest after `finish`.
        """
        return track_table(self._native.take_smoothed())

    def finish(self) -> None:
        """Says that the input is over, which ends all paths and any crossing that is under way."""
        self._native.finish()

    @property
    def held_back(self) -> People:
        """The tracks that the last `update` or `predict` withheld, such as furniture."""
        return _people(*self._native.held_back())

    def _step(self, time: float, message: SimpleNamespace | None) -> People:
        listing, problems = self._native.update(time, message)
        for problem in problems:
            warnings.warn(problem, stacklevel=3)
        if listing is not None:
            self._latest = _people(*listing)
        return self._latest


@functools.lru_cache(maxsize=16_384)
def _uuid(number: int) -> uuid.UUID:
    return uuid.UUID(int=number)


def _people(now: float, numbers: bytearray, labels: list[tuple[int, str | None]]) -> People:
    table = np.frombuffer(numbers).reshape(-1, 25)
    return People(
        time=now,
        ids=table[:, 0].astype(np.int64),
        uuids=[_uuid(number) for number, _ in labels],
        names=[name for _, name in labels],
        positions=table[:, 5:7],
        velocities=table[:, 7:9],
        headings=table[:, 1],
        covariances=table[:, 9:].reshape(-1, 4, 4),
        existence=table[:, 2],
        ages=table[:, 3],
        unseen=table[:, 4],
    )
