"""Area, overlap and suppression of upright and oriented boxes, and boxes placed on the Earth."""

import math
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import TO_CENTRE, Floats, Integers, Layout


def _measures(boxes: ArrayLike, layout: Layout) -> Floats:
    return np.frombuffer(_native.measure(layout, _arrays.boxes(boxes, layout))).reshape(-1, 9)


def area(boxes: ArrayLike, layout: Layout = "xyxy") -> Floats:
    """The area of each box."""
    return _measures(boxes, layout)[:, 0]


def box_corners(boxes: ArrayLike, layout: Layout = "xyxy") -> Floats:
    """The four corners of each box as x and y, in order around it: (N, 4, 2)."""
    return _measures(boxes, layout)[:, 1:].reshape(-1, 4, 2)


def _overlaps(a: ArrayLike, b: ArrayLike, layout: Layout, over_union: bool) -> Floats:
    rows, columns = _arrays.boxes(a, layout), _arrays.boxes(b, layout)
    table = _native.overlaps(layout, rows, columns, over_union)
    return np.frombuffer(table).reshape(len(rows), len(columns))


def iou(a: ArrayLike, b: ArrayLike, layout: Layout = "xyxy") -> Floats:
    """Intersection over union, for each box of `a` (row) and each of `b` (column)."""
    return _overlaps(a, b, layout, True)


def intersection(a: ArrayLike, b: ArrayLike, layout: Layout = "xyxy") -> Floats:
    """The shared area, for each box of `a` (row) and each of `b` (column)."""
    return _overlaps(a, b, layout, False)


def clip(a: ArrayLike, b: ArrayLike, layout: Layout = "xyxy") -> Floats:
    """The corners of the polygon that two boxes share; none if they are apart."""
    pair = _arrays.boxes([np.ravel(a), np.ravel(b)], layout)
    return np.frombuffer(_native.clip(layout, pair)).reshape(-1, 2)


def nms(
    boxes: ArrayLike,
    scores: ArrayLike,
    max_iou: float = 0.5,
    *,
    classes: ArrayLike | None = None,
    layout: Layout = "xyxy",
) -> Integers:
    """The indices, best first, of the boxes that overlap no better survivor of their class."""
    if not 0 <= max_iou <= 1:
        raise ValueError(f"max_iou must be from 0 to 1, not {max_iou}")
    rows = _arrays.boxes(boxes, layout)
    codes = (
        np.zeros(len(rows), int) if classes is None else np.unique(classes, return_inverse=True)[1]
    )
    ranks = zip(
        _arrays.finite("scores", scores, len(rows)).tolist(),
        _arrays.array("classes", codes, len(rows), dtype=int).tolist(),
        strict=True,
    )
    return np.array(_native.suppress(layout, rows, list(ranks), max_iou), np.int64)


@dataclass(frozen=True)
class GeoCamera:
    """Where a picture was taken from, as a drone's or a mast's metadata gives it."""

    #: In degrees.
    latitude: float
    longitude: float
    #: Metres above the ground, which is taken to be level.
    height: float
    #: Degrees clockwise from north, above the horizon (-90 looks down), and to the right.
    heading: float
    pitch: float
    roll: float
    #: The focal lengths and the principal point, in pixels.
    fx: float
    fy: float
    cx: float
    cy: float

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, astuple(self))) or min(self.height, self.fx, self.fy) <= 0:
            raise ValueError("a camera's numbers must be finite, and height, fx and fy above 0")

    def localise(
        self, boxes: ArrayLike, layout: Layout = "xyxy", *, pixel_noise: float = 0.05
    ) -> tuple[Floats, Floats]:
        """Each box's latitude and longitude, and their covariance in m² east and north.

        A box stands on the middle of its lower edge when seen from the side, and on its centre
        when seen from above. That point errs by `pixel_noise` times the box's height. A box
        above the horizon gives NaN.
        """
        _arrays.check_layout(layout, TO_CENTRE)
        x, y, _, height = TO_CENTRE[layout] @ _arrays.finite("boxes", boxes, None, 4).T
        if (height <= 0).any() or not pixel_noise > 0:
            raise ValueError("each box's height, and pixel_noise, must be above 0")
        drop = height / 2 * math.cos(math.radians(self.pitch))
        sin, cos = math.sin(math.radians(self.roll)), math.cos(math.radians(self.roll))
        feet = np.column_stack([x + drop * sin, y + drop * cos, *[height * pixel_noise] * 2])
        numbers = astuple(self)
        table = np.frombuffer(_native.localise(feet, numbers[:3], numbers[3:6], numbers[6:]))
        return table.reshape(-1, 6)[:, :2], table.reshape(-1, 6)[:, 2:].reshape(-1, 2, 2)
