"""The box tracker: boxes, points and keypoints in an image, and places on the Earth."""

import copy
import datetime
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import TO_CENTRE, Floats, Layout
from .tracks import Listing, Tracks

Scene = TypeVar("Scene", bound=Hashable)


@dataclass(slots=True)
class Frame:
    """Everything known at one instant. Each array has a row for each detection."""

    #: In the tracker's layout. None, without polygons or masks, means that no detector looked.
    shapes: ArrayLike | None = None
    #: From 0 to 1; 1 if not given.
    scores: ArrayLike | None = None
    #: Integers or strings.
    classes: ArrayLike | None = None
    #: Of any one length and any scale. A row of zeros means that there is none.
    embeddings: ArrayLike | None = None
    #: 4x4 for boxes, over the layout's first four numbers; otherwise 2x2.
    covariances: ArrayLike | None = None
    #: Any objects, to be handed back with the tracks.
    payloads: Iterable[Any] | None = None
    #: Outlines, or masks of the image's size. They hide the background from the embedder, and
    #: without `shapes`, the boxes around them are tracked.
    polygons: Iterable[ArrayLike] | None = None
    masks: Iterable[ArrayLike] | None = None
    #: uint8, grey or RGB.
    image: ArrayLike | None = None
    #: Takes the background from the last frame to this: a shift, or a 2x3 or 3x3 matrix.
    camera_motion: ArrayLike | None = None
    #: In seconds. Without it, the frame follows the last at the tracker's `frame_rate`.
    time: float | None = None
    #: Ids start again from 1 whenever this changes.
    day: datetime.date | None = None


#: From the predicted tracks and a frame, a distance for each track (row) and detection (column).
Distance = Callable[[Tracks, Frame], ArrayLike]


class BoxTracker:
    """Follows the objects of one scene.

    `distance` is the name of one, or a function. `reid_distance` is a function that is given every
    track with an id; a newcomer within `max_reid_distance` of one that was lost gets its id. The
    other settings are those of docs/boxes.md.

    Bad settings and bad frames raise ValueError, and a bad frame leaves the tracker as it was.
    """

    def __init__(
        self,
        layout: Layout = "xyxy",
        *,
        frame_rate: float = 30.0,
        distance: str | Distance | None = None,
        reid_distance: Distance | None = None,
        max_reid_distance: float | None = None,
        path_length: int = 0,
        **settings: Any,
    ) -> None:
        _arrays.check_layout(layout)
        if not 1e-6 <= frame_rate <= 1e6:
            raise ValueError(f"frame_rate must be from 1e-6 to 1e6, not {frame_rate}")
        if path_length < 0:
            raise ValueError(f"path_length must be 0 or more, not {path_length}")
        if not (reid_distance is None or callable(reid_distance)):
            raise ValueError(f"reid_distance must be a function, not {reid_distance!r}")
        if (reid_distance is None) != (max_reid_distance is None):
            raise ValueError("reid_distance and max_reid_distance must be given together")
        if max_reid_distance is not None and not 1e-9 <= max_reid_distance <= 1e9:
            raise ValueError(f"max_reid_distance must be from 1e-9 to 1e9, not {max_reid_distance}")
        self._reid_distance, self._max_reid_distance = reid_distance, max_reid_distance or 0.0
        self._distance = distance if callable(distance) else None
        named = _arrays.box_settings({**settings, "distance": None if self._distance else distance})
        self._native = _native.Tracker(
            layout, named, callable(distance), callable(reid_distance), path_length
        )
        self._layout, self._period = layout, 1 / frame_rate
        self._time = -self._period
        self._class_names: tuple[Hashable, ...] = ()

    def __copy__(self) -> "BoxTracker":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _native=self._native.copy())
        return twin

    def update(
        self,
        shapes: ArrayLike | None = None,
        scores: ArrayLike | None = None,
        classes: ArrayLike | None = None,
        *,
        embeddings: ArrayLike | None = None,
        covariances: ArrayLike | None = None,
        payloads: Iterable[Any] | None = None,
        polygons: Iterable[ArrayLike] | None = None,
        masks: Iterable[ArrayLike] | None = None,
        image: ArrayLike | None = None,
        camera_motion: ArrayLike | None = None,
        time: float | None = None,
        day: datetime.date | None = None,
    ) -> Tracks:
        """Takes in a frame, whose arguments `Frame` describes, and returns the tracks to show."""
        columns = (shapes, scores, classes, embeddings, covariances, payloads, polygons, masks)
        return self.take(Frame(*columns, image, camera_motion, time, day))

    def take(self, frame: Frame) -> Tracks:
        """The same as `update`, for a frame that is already put together."""
        given, count, after = self._convert(frame)
        if self._reid_distance and count:
            given.resemblances(self._resemblances(self._reid_distance, frame, count, after[1]))
        measure = self._distance and self._measurer(self._distance, frame, count, after[1])
        return self._accept(self._native.update(given, measure), after)

    def skip(self, frames: int = 1, *, missed: bool = False) -> Tracks:
        """Moves on by frames that no detector looked at, and returns the predicted tracks.

        With `missed`, each counts as a frame in which nothing was found, toward `max_misses`.
        """
        if missed and frames > 0:
            for _ in range(frames - 1):
                self.update([])
            return self.update([])
        return self.update(time=self._time + frames * self._period)

    def idle(self) -> Tracks:
        """The tracks that the detector last missed, and that may yet return."""
        return Tracks(self._native.idle(), self._layout, self._class_names)

    def finished(self, *, end_all: bool = False) -> Tracks:
        """The tracks that have ended since the last call; with `end_all`, every track ends now."""
        return Tracks(self._native.finished(end_all), self._layout, self._class_names)

    def _accept(self, listing: Listing, after: tuple[float, tuple[Hashable, ...]]) -> Tracks:
        self._time, self._class_names = after
        if warning := self._native.take_warning():
            warnings.warn(warning, stacklevel=4)
        return Tracks(listing, self._layout, self._class_names)

    def _measurer(
        self, distance: Distance, frame: Frame, count: int, names: tuple[Hashable, ...]
    ) -> Callable[[Listing], Floats]:
        return lambda listing: _measure(
            distance, Tracks(listing, self._layout, names), frame, count
        )

    def _resemblances(
        self, distance: Distance, frame: Frame, count: int, names: tuple[Hashable, ...]
    ) -> Floats:
        """A row for each pair that is near enough: the track's id, the detection and a weight."""
        tracks = Tracks(self._native.known(), self._layout, names)
        table = _measure(distance, tracks, frame, count) if len(tracks) else np.empty((0, count))
        rows, columns = np.nonzero(table <= self._max_reid_distance)
        weights = 1 - table[rows, columns] / self._max_reid_distance + 1e-9
        return np.column_stack([tracks.ids[rows], columns, weights])

    def _convert(
        self, frame: Frame
    ) -> tuple[_native.Input, int, tuple[float, tuple[Hashable, ...]]]:
        """The frame for the compiled tracker, its count, and the time and classes after it."""
        layout, names = self._layout, self._class_names
        shapes = None if frame.shapes is None else _arrays.shapes(frame.shapes, layout)
        masks = None
        if frame.polygons is not None or frame.masks is not None:
            _arrays.check_layout(layout, TO_CENTRE if shapes is None else (*TO_CENTRE, "oriented"))
            masks, around = _arrays.outlines(frame.polygons, frame.masks)
            shapes = around @ np.linalg.inv(TO_CENTRE[layout]).T if shapes is None else shapes
        time = self._time + self._period if frame.time is None else frame.time
        given, count = _native.Input(layout, time, shapes), 0 if shapes is None else len(shapes)

        if frame.scores is not None:
            given.scores(_arrays.array("scores", frame.scores, count))
        if frame.classes is not None:
            codes, names = _class_codes(frame.classes, count, names)
            given.classes(codes)
        if frame.embeddings is not None:
            rows = _arrays.array("embeddings", frame.embeddings, count, None, dtype=np.float32)
            given.embeddings(rows)
        if frame.covariances is not None:
            given.covariances(_arrays.centre_and_size(frame.covariances, count, layout))
        if frame.payloads is not None:
            given.payloads(_arrays.listed("payloads", frame.payloads, count))
        if masks is not None:
            given.masks(_arrays.listed("polygons or masks", masks, count))
        if layout in ("latlon", "utm") and not (frame.image is frame.camera_motion is None):
            raise ValueError("places on the Earth take no image and no camera motion")
        if frame.image is not None:
            given.image(_arrays.pixels(frame.image))
        if frame.camera_motion is not None:
            given.camera_motion(np.ravel(frame.camera_motion).tolist())
        if frame.day is not None:
            if not isinstance(frame.day, datetime.date):
                raise ValueError(f"day must be a datetime.date, not {frame.day!r}")
            given.day(frame.day.toordinal())
        return given, count, (time, names)


def _measure(distance: Distance, tracks: Tracks, frame: Frame, count: int) -> Floats:
    table = _arrays.array("distances", distance(tracks, frame), len(tracks), count)
    if not (table > -1e100).all():
        raise ValueError("distances must not be NaN or -inf; inf forbids a pair")
    return table


def _class_codes(
    classes: ArrayLike, count: int, names: tuple[Hashable, ...]
) -> tuple[Floats, tuple[Hashable, ...]]:
    """Classes as numbers, and the names so far. A name's number is its place among them."""
    given = np.asarray(classes)
    if not names and given.dtype.kind not in "USO":
        return _arrays.finite("classes", given, count), names
    labels = _arrays.array("classes", given, count, dtype=object).tolist()
    # Number 0 stands for detections that came without a class.
    names = tuple(dict.fromkeys([None, *names, *labels]))
    return np.array([names.index(label) for label in labels], float), names


class Scenes(Generic[Scene]):
    """Many scenes that are updated together, on every core. Each starts as a copy of `tracker`.

    Scenes whose distances are Python functions are updated one after another.
    """

    def __init__(self, tracker: BoxTracker) -> None:
        self._template = copy.copy(tracker)
        #: Each scene's own tracker, for its idle and finished tracks. Delete one to forget it.
        self.trackers: dict[Scene, BoxTracker] = {}

    def update(self, frames: Mapping[Scene, Frame]) -> dict[Scene, Tracks]:
        """Takes in a frame for any of the scenes. If one is refused, none is taken."""
        trackers = {key: self.trackers.get(key) or copy.copy(self._template) for key in frames}
        if any(tracker._distance or tracker._reid_distance for tracker in trackers.values()):
            return self._update_in_turn(trackers, frames)
        jobs, afters = [], []
        for key, tracker in trackers.items():
            try:
                given, _, after = tracker._convert(frames[key])
            except ValueError as error:
                raise ValueError(f"scene {key!r}: {error}") from None
            jobs.append((repr(key), tracker._native, given))
            afters.append(after)
        results = zip(trackers.items(), _native.update_all(jobs), afters, strict=True)
        self.trackers.update(trackers)
        return {key: tracker._accept(listing, after) for (key, tracker), listing, after in results}

    def _update_in_turn(
        self, trackers: dict[Scene, BoxTracker], frames: Mapping[Scene, Frame]
    ) -> dict[Scene, Tracks]:
        """A function may fail in any scene, so copies take the frames first."""
        twins, results = {key: copy.copy(tracker) for key, tracker in trackers.items()}, {}
        for key, twin in twins.items():
            try:
                results[key] = twin.take(frames[key])
            except ValueError as error:
                raise ValueError(f"scene {key!r}: {error}") from error
        for key, tracker in trackers.items():
            vars(tracker).update(vars(twins[key]))
        self.trackers.update(trackers)
        return results
