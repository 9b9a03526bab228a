"""Mends any tracker's ids: an id that appears takes over from one that has just vanished."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import TO_CENTRE, Floats, Integers, Layout


@dataclass
class Sighted:
    """One object's record, as the cost and selection functions see it."""

    #: The reconciled id; 0 until it has one.
    id: int
    #: The tracker's ids for it, oldest first.
    tracker_ids: list[int]
    first_time: float
    last_time: float
    #: Its first box and its last, each as a centre and a size.
    first_box: Floats
    last_box: Floats
    #: Of the centre, per second.
    velocity: Floats = field(default_factory=lambda: np.zeros(2))
    hits: int = 0
    mean_score: float = 0.0
    class_counts: Counter[int | str] = field(default_factory=Counter)

    @property
    def category(self) -> int | str:
        """The class that it was given most often."""
        return self.class_counts.most_common(1)[0][0]

    def _see(self, time: float, box: Floats, score: float, category: int | str) -> None:
        if time > self.last_time:
            gap = time - self.last_time
            # The mean over its life at first, and then over about half a second.
            rate = min(1.0, gap / min(time - self.first_time, 0.5))
            self.velocity += rate * ((box[:2] - self.last_box[:2]) / gap - self.velocity)
        self.hits += 1
        self.mean_score += (score - self.mean_score) / self.hits
        self.class_counts[category] += 1
        self.last_time, self.last_box = time, box

    def _succeed(self, lost: "Sighted") -> None:
        total = self.mean_score * self.hits + lost.mean_score * lost.hits
        self.id, self.tracker_ids = lost.id, lost.tracker_ids + self.tracker_ids
        self.first_time, self.first_box = lost.first_time, lost.first_box
        self.hits += lost.hits
        self.mean_score = total / self.hits
        self.class_counts += lost.class_counts
        self.velocity = lost.velocity


def predicted_distance(new: Sighted, lost: Sighted) -> float:
    """How far `new` appeared from where `lost` was heading, in box heights, plus the change of
    height as a logarithm."""
    expected = lost.last_box[:2] + lost.velocity * (new.first_time - lost.last_time)
    heights = new.first_box[3], lost.last_box[3]
    offset = math.dist(new.first_box[:2], expected) / max(heights)
    return float(offset + abs(math.log(heights[0] / heights[1])))


def same_category(new: Sighted, lost: Sighted) -> bool:
    return new.category == lost.category


def _categories(classes: ArrayLike, count: int) -> list[Any]:
    """Classes as they were given: strings, or integers."""
    given = _arrays.array("classes", classes, count, dtype=object).tolist()
    numbers = _arrays.finite("classes", [0 if isinstance(c, str) else c for c in given], count)
    return [c if isinstance(c, str) else int(n) for c, n in zip(given, numbers, strict=True)]


class Reconciler:
    """Takes a tracker's output frame by frame, and returns steadier ids.

    A new id is judged once it has `min_hits` sightings with a mean score of `min_score`. It takes
    over from an object that vanished at most `max_gap` seconds before it appeared, if `select`
    allows the pair and `cost` is at most `max_cost`; the pairs of least cost win. It is tried in
    `attempts` frames, and then counts as a new object.
    """

    def __init__(
        self,
        layout: Layout = "xyxy",
        *,
        cost: Callable[[Sighted, Sighted], float] = predicted_distance,
        select: Callable[[Sighted, Sighted], bool] = same_category,
        max_cost: float = 0.5,
        max_gap: float = 2.0,
        min_hits: int = 1,
        min_score: float = 0.0,
        attempts: int = 1,
    ) -> None:
        _arrays.check_layout(layout, TO_CENTRE)
        if not (0 < max_cost < math.inf and max_gap >= 0 and min(min_hits, attempts) >= 1):
            raise ValueError(
                "max_cost must be above 0, max_gap 0 or more, and the counts 1 or more"
            )
        self._to_centre, self._cost, self._select = TO_CENTRE[layout], cost, select
        self._max_cost, self._max_gap, self._attempts = max_cost, max_gap, attempts
        self._min_hits, self._min_score = min_hits, min_score
        self._time, self._last_id = -math.inf, 0
        self._tries: Counter[int] = Counter()
        #: The objects that are in view or may return, by the tracker's latest id for each.
        self.objects: dict[int, Sighted] = {}

    def update(
        self,
        time: float,
        ids: ArrayLike,
        boxes: ArrayLike,
        scores: ArrayLike | None = None,
        classes: ArrayLike | None = None,
    ) -> Integers:
        """The reconciled id of each row, or 0 for one that has not been judged yet."""
        keys = _arrays.array("ids", ids, None, dtype=np.int64).tolist()
        count = len(keys)
        rows = _arrays.finite("boxes", boxes, count, 4) @ self._to_centre.T
        scores = _arrays.finite("scores", np.ones(count) if scores is None else scores, count)
        categories = [0] * count if classes is None else _categories(classes, count)
        if not (math.isfinite(time) and time > self._time):
            raise ValueError(f"time must be finite and after the last frame's, not {time}")
        if len(set(keys)) < count or (rows[:, 2:] <= 0).any():
            raise ValueError("each row must have an id of its own, and a box that is not empty")

        self._time = time
        for key, box, score, category in zip(keys, rows, scores.tolist(), categories, strict=True):
            if key not in self.objects:
                self.objects[key] = Sighted(0, [key], time, time, box, box)
            self.objects[key]._see(time, box, score, category)
        self._judge([key for key in keys if self._is_due(self.objects[key])])
        waiting = [seen.first_time for seen in map(self.objects.__getitem__, keys) if not seen.id]
        oldest = max(min(waiting, default=time), time - self._max_gap) - self._max_gap
        for key in [key for key, seen in self.objects.items() if seen.last_time < oldest]:
            del self.objects[key], self._tries[key]
        return np.array([self.objects[key].id for key in keys], np.int64)

    def _is_due(self, seen: Sighted) -> bool:
        return not seen.id and seen.hits >= self._min_hits and seen.mean_score >= self._min_score

    def _judge(self, newcomers: list[int]) -> None:
        lost = [key for key, old in self.objects.items() if old.id and old.last_time < self._time]
        pairs = []
        for row, new in enumerate(map(self.objects.__getitem__, newcomers)):
            for column, old in enumerate(map(self.objects.__getitem__, lost)):
                if 0 < new.first_time - old.last_time <= self._max_gap and self._select(new, old):
                    margin = self._max_cost - self._cost(new, old)
                    if 0 <= margin < math.inf:
                        pairs.append((row, column, margin + 1e-9))
        for key, chosen in zip(
            newcomers, _native.assign(len(newcomers), len(lost), pairs), strict=True
        ):
            self._tries[key] += 1
            if chosen is not None:
                self.objects[key]._succeed(self.objects.pop(lost[chosen]))
                del self._tries[lost[chosen]]
            elif self._tries[key] >= self._attempts:
                self._last_id += 1
                self.objects[key].id = self._last_id
