"""What the tracker takes from pixels, for use on its own. Images are uint8, grey or RGB."""

import os
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native
from ._arrays import Floats, Layout


def corners(image: ArrayLike, count: int = 200, spacing: float = 7.0) -> Floats:
    """Up to `count` Shi-Tomasi corners as x and y, strongest first, `spacing` pixels apart."""
    if count < 0 or not spacing >= 0:
        raise ValueError("count and spacing must be 0 or more")
    return np.frombuffer(_native.corners(_arrays.pixels(image), count, spacing)).reshape(-1, 2)


def flow(before: ArrayLike, after: ArrayLike, points: ArrayLike, levels: int = 3) -> Floats:
    """Where `points` have gone, by Lucas-Kanade on the image and `levels` halvings of it.

    The window is 15 pixels square. A point without texture, or outside the image, gives NaN.
    """
    if not 0 <= levels <= 5:
        raise ValueError(f"levels must be from 0 to 5, not {levels}")
    images = _arrays.pixels(before), _arrays.pixels(after)
    found = _native.flow(images, _arrays.array("points", points, None, 2), levels)
    return np.frombuffer(found).reshape(-1, 2)


def camera_motion(
    before: ArrayLike, after: ArrayLike, model: Literal["translation", "homography"] = "homography"
) -> Floats | None:
    """The 3x3 matrix that takes the background from one image to the next, if one is found."""
    if model not in ("translation", "homography"):
        raise ValueError(f"model must be translation or homography, not {model!r}")
    images = _arrays.pixels(before), _arrays.pixels(after)
    found = _native.camera_motion(images, model == "homography")
    return None if found is None else np.reshape(found, (3, 3)).T


class Embedder:
    """Describes the looks of boxes, by a colour histogram or by the ONNX model at a path.

    A model also takes the settings `model_mean`, `model_std` and `onnxruntime`.
    """

    def __init__(self, model: str | os.PathLike[str] = "histogram", **settings: Any) -> None:
        if unknown := settings.keys() - {"model_mean", "model_std", "onnxruntime"}:
            raise ValueError(f"{min(unknown)}: not a setting of an embedder")
        self._native = _native.Embedder(_arrays.box_settings({**settings, "embedder": model}))

    def __call__(
        self,
        image: ArrayLike,
        boxes: ArrayLike,
        layout: Layout = "xyxy",
        *,
        polygons: Iterable[ArrayLike] | None = None,
        masks: Iterable[ArrayLike] | None = None,
    ) -> NDArray[np.float32]:
        """A row of length 1 for each box, or of zeros for one that is outside the image."""
        rows, (shown, _) = _arrays.boxes(boxes, layout), _arrays.outlines(polygons, masks)
        if polygons is not None or masks is not None:
            _arrays.listed("polygons or masks", shown, len(rows))
        found = self._native.embed(_arrays.pixels(image), layout, rows, shown)
        table = np.zeros((len(found), max(map(len, found), default=0)), np.float32)
        for row, embedding in zip(table, found, strict=True):
            row[: len(embedding)] = embedding
        return table
