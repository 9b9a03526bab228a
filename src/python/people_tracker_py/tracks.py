"""The box tracker's answer."""

import datetime
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import WIDTHS, Floats, Integers

Listing = tuple[int, bytearray, list[Any], list[bytearray]]

# The columns before the estimate and the detection.
_FIXED = 10


class Tracks:
    """Some tracks at one instant. Each property has a row for each of them."""

    __slots__ = ("_class_names", "_layout", "_paths", "_payloads", "_table", "_width")

    def __init__(self, listing: Listing, layout: str, class_names: Sequence[Hashable]) -> None:
        count, numbers, self._payloads, self._paths = listing
        self._width = (
            (len(numbers) // (8 * count) - _FIXED) // 2 if count else WIDTHS.get(layout, 0)
        )
        self._table: Floats = np.ndarray((count, _FIXED + 2 * self._width), np.float64, numbers)
        self._layout, self._class_names = layout, class_names

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        return f"Tracks(ids={self.ids.tolist()})"

    def _in_layout(self, rows: Floats) -> Floats:
        return rows.reshape(len(rows), self._width // 2, 2) if self._layout == "keypoints" else rows

    @property
    def ids(self) -> Integers:
        """Counted from 1. A track that is not yet confirmed, as a distance may see, has 0."""
        return self._table[:, 0].astype(np.int64)

    @property
    def shapes(self) -> Floats:
        """The estimates, in the tracker's layout. A keypoint that was never seen is NaN."""
        return self._in_layout(self._table[:, _FIXED : _FIXED + self._width])

    @property
    def detections(self) -> Floats:
        """The latest detection of each track, unfiltered."""
        return self._in_layout(self._table[:, _FIXED + self._width :])

    @property
    def indices(self) -> Integers:
        """Which of this frame's detections each track took, or -1."""
        return self._table[:, 1].astype(np.int64)

    @property
    def scores(self) -> Floats:
        """The score of the latest detection."""
        return self._table[:, 2]

    @property
    def classes(self) -> NDArray[Any]:
        """The class of the latest detection: an integer or a string, as it was given."""
        codes = self._table[:, 3].astype(np.int64)
        return np.array(self._class_names, object)[codes] if self._class_names else codes

    @property
    def ages(self) -> Floats:
        """Seconds since the first detection."""
        return self._table[:, 4]

    @property
    def unseen(self) -> Floats:
        """Seconds since the latest detection."""
        return self._table[:, 5]

    @property
    def hits(self) -> Integers:
        """The number of detections so far."""
        return self._table[:, 6].astype(np.int64)

    @property
    def labels(self) -> list[str]:
        """The ids as text, after the day on which each was given if frames have one."""
        days = self._table[:, 7].astype(int).tolist()
        return [
            f"{datetime.date.fromordinal(day)}_{number}" if day else str(number)
            for day, number in zip(days, self.ids.tolist(), strict=True)
        ]

    @property
    def velocities(self) -> Floats:
        """Of the centre, per second. On the Earth they are in metres east and north."""
        return self._table[:, 8:_FIXED]

    @property
    def payloads(self) -> list[Any]:
        """What came with the latest detection, or None."""
        return self._payloads + [None] * (len(self) - len(self._payloads))

    @property
    def paths(self) -> list[Floats]:
        """Each track's estimates at its last `path_length` detections, oldest first."""
        paths = self._paths or [bytearray()] * len(self)
        return [self._in_layout(np.frombuffer(path).reshape(-1, self._width)) for path in paths]
