"""Whatever the user gives, turned into arrays of a checked shape."""

import importlib.util
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Pixels = NDArray[np.uint8]
Mask = Floats | tuple[float, float, Pixels]
Settings = list[tuple[str, Any]]

#: What the numbers of one detection mean.
Layout = Literal["xyxy", "ltwh", "cxcywh", "oriented", "point", "keypoints", "latlon", "utm"]

WIDTHS = {"xyxy": 4, "ltwh": 4, "cxcywh": 4, "oriented": 5, "point": 2, "latlon": 2, "utm": 3}

# Each takes an upright box's four numbers to its centre and its size.
TO_CENTRE: dict[str, NDArray[Any]] = {
    "xyxy": np.kron([[0.5, 0.5], [-1, 1]], np.eye(2)),
    "ltwh": np.kron([[1, 0.5], [0, 1]], np.eye(2)),
    "cxcywh": np.eye(4),
}


def array(name: str, given: ArrayLike, *shape: int | None, dtype: Any = np.float64) -> NDArray[Any]:
    """`given` as an array of `shape`, in which None is any length. `[]` has no rows."""
    try:
        result = np.asarray(given, dtype)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers, in rows of one length: {error}") from None
    if result.ndim and not len(result) and not shape[0]:
        return np.empty([length or 0 for length in shape], dtype)
    if result.ndim == len(shape):
        for axis, length in enumerate(result.shape):
            if shape[axis] not in (None, length):
                break
        else:
            return result
    wanted_shape = ", ".join("any" if length is None else str(length) for length in shape)
    raise ValueError(f"{name} must have the shape ({wanted_shape}), not {result.shape}")


def finite(
    name: str, given: ArrayLike, *shape: int | None, dtype: Any = np.float64
) -> NDArray[Any]:
    """The same, without NaN or infinity."""
    result = array(name, given, *shape, dtype=dtype)
    if not np.isfinite(result).all():
        raise ValueError(f"{name}: row {np.argwhere(~np.isfinite(result))[0, 0]} is not finite")
    return result


def check_layout(layout: str, allowed: Iterable[str] = (*WIDTHS, "keypoints")) -> None:
    if layout not in allowed:
        raise ValueError(f"layout must be one of {', '.join(allowed)}, not {layout!r}")


def shapes(given: ArrayLike, layout: str) -> Floats:
    """Detections in `layout`. Keypoints get a third column, which says that they were seen."""
    if layout != "keypoints":
        return array(f"shapes in the layout {layout}", given, None, WIDTHS[layout])
    points = finite("keypoints", given, None, None, None)
    if len(points) and (points.shape[2] not in (2, 3) or not points.shape[1]):
        raise ValueError(f"keypoints must have the shape (any, any, 2 or 3), not {points.shape}")
    return np.dstack([points, np.ones(points.shape[:2])]) if points.shape[2] == 2 else points


def boxes(given: ArrayLike, layout: str) -> Floats:
    check_layout(layout, (*TO_CENTRE, "oriented"))
    return shapes(given, layout)


def listed(name: str, given: Iterable[Any], count: int) -> list[Any]:
    items = list(given)
    if len(items) != count:
        raise ValueError(
            f"{name} must have an item for each of {count} detections, not {len(items)}"
        )
    return items


def pixels(given: ArrayLike) -> Pixels:
    image = np.asarray(given)
    if image.dtype != np.uint8 or image.ndim < 2 or image.shape[2:] not in ((), (1,), (3,)):
        raise ValueError(
            "an image must be uint8 of the shape (height, width) or (height, width, 3), "
            f"not {image.dtype} of {image.shape}"
        )
    if image.ndim == 3 and not image.flags.c_contiguous:
        # Copying a plane at a time is several times faster for `bgr[..., ::-1]`.
        return np.stack([image[..., channel] for channel in range(image.shape[2])], axis=-1)
    return np.ascontiguousarray(image)


def outlines(
    polygons: Iterable[ArrayLike] | None, masks: Iterable[ArrayLike] | None
) -> tuple[list[Mask], Floats]:
    """Polygons or whole-image masks, and the centre and size of the upright box around each."""
    if polygons is not None and masks is not None:
        raise ValueError("give polygons or masks, not both")
    found: list[Mask] = []
    spans = []
    for index, polygon in enumerate(() if polygons is None else polygons):
        numbers = finite(f"polygon {index}", np.ravel(polygon), None)
        if len(numbers) < 6 or len(numbers) % 2:
            raise ValueError(f"polygon {index} must be three or more pairs of x and y")
        corners = numbers.reshape(-1, 2)
        found.append(corners)
        spans.append([*corners.min(axis=0), *corners.max(axis=0)])
    for index, mask in enumerate(() if masks is None else masks):
        inside = np.asarray(mask) > 0.5
        if inside.ndim != 2 or not inside.any():
            raise ValueError(f"mask {index} must have the shape (height, width), and a pixel set")
        left, right = np.flatnonzero(inside.any(axis=0))[[0, -1]]
        top, bottom = np.flatnonzero(inside.any(axis=1))[[0, -1]]
        crop = inside[top : bottom + 1, left : right + 1].astype(np.uint8)
        found.append((float(left), float(top), crop))
        spans.append([left, top, right + 1, bottom + 1])
    return found, np.reshape(spans, (-1, 4)) @ TO_CENTRE["xyxy"].T


def settings(given: Mapping[str, Any], prefix: str = "") -> Settings:
    """Settings by dotted key, with lists made flat."""
    flat: Settings = []
    for key, value in given.items():
        if isinstance(value, Mapping):
            flat += settings(value, f"{prefix}{key}.")
        elif isinstance(value, (list, tuple, np.ndarray)):
            flat.append((prefix + key, np.ravel(np.asarray(value, object)).tolist()))
        else:
            flat.append((prefix + key, value.item() if isinstance(value, np.generic) else value))
    return flat


def box_settings(given: Mapping[str, Any]) -> Settings:
    """The same, with the onnxruntime package's library for a model that names no other."""
    is_model = str(given.get("embedder")).lower().endswith(".onnx")
    if is_model and not given.get("onnxruntime") and "ORT_DYLIB_PATH" not in os.environ:
        package = importlib.util.find_spec("onnxruntime")
        if package is None or package.origin is None:
            raise ValueError("embedder: an ONNX model needs `pip install onnxruntime`")
        libraries = sorted(Path(package.origin).parent.glob("capi/libonnxruntime.*"))
        given = {**given, "onnxruntime": libraries[0] if libraries else None}
    return settings(given)


def centre_and_size(covariances: ArrayLike, count: int, layout: str) -> Floats:
    """For each detection, the covariance of its centre and that of its size."""
    if layout not in (*TO_CENTRE, "oriented"):
        return np.repeat(array("covariances", covariances, count, 2, 2), 2, axis=0).reshape(
            count, 8
        )
    change = TO_CENTRE.get(layout, np.eye(4))
    whole = change @ array("covariances", covariances, count, 4, 4) @ change.T
    return np.stack([whole[:, :2, :2], whole[:, 2:, 2:]], axis=1)
