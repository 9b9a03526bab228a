"""The box tracker's Kalman filter on its own."""

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Floats, Layout


class KalmanFilter:
    """A constant-velocity filter for one box, point, set of keypoints or place.

    It starts at `shape`, a detection in `layout`. The noise settings are the box tracker's, with
    its defaults. Bad input raises ValueError, and leaves the filter as it was.
    """

    def __init__(
        self,
        shape: ArrayLike,
        layout: Layout = "xyxy",
        *,
        covariance: ArrayLike | None = None,
        measurement_noise: float | None = None,
        process_noise: float | None = None,
        initial_speed: float | None = None,
    ) -> None:
        _arrays.check_layout(layout)
        self._layout = layout
        noise = {
            "measurement_noise": measurement_noise,
            "process_noise": process_noise,
            "initial_speed": initial_speed,
        }
        self._native = _native.Filter(layout, _arrays.settings(noise), self._one(shape, covariance))

    def __copy__(self) -> "KalmanFilter":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _native=self._native.copy())
        return twin

    def predict(self, seconds: float) -> Floats:
        """Moves on in time, and returns the estimate."""
        if not 0 <= seconds <= 1e7:
            raise ValueError(f"seconds must be from 0 to 1e7, not {seconds}")
        self._native.predict(seconds)
        return self.shape

    def update(self, shape: ArrayLike, covariance: ArrayLike | None = None) -> Floats:
        """Takes in a detection, with a covariance as in `Frame`, and returns the estimate."""
        self._native.correct(self._one(shape, covariance))
        return self.shape

    def distances(self, shapes: ArrayLike) -> Floats:
        """The squared Mahalanobis distance to each of some detections."""
        given = _native.Input(self._layout, 0, _arrays.shapes(shapes, self._layout))
        return np.frombuffer(self._native.distances(given))

    @property
    def shape(self) -> Floats:
        """The estimate, in the layout."""
        numbers = np.frombuffer(self._native.state())[18:]
        return numbers.reshape(-1, 2) if self._layout == "keypoints" else numbers

    @property
    def velocity(self) -> Floats:
        """Of the centre, per second. On the Earth it is in metres east and north."""
        return np.frombuffer(self._native.state())[:2]

    @property
    def covariance(self) -> Floats:
        """Of the centre's x, y, vx and vy."""
        return np.frombuffer(self._native.state())[2:18].reshape(4, 4)

    def _one(self, shape: ArrayLike, covariance: ArrayLike | None) -> _native.Input:
        given = _native.Input(self._layout, 0, _arrays.shapes(np.asarray([shape]), self._layout))
        if covariance is not None:
            given.covariances(_arrays.centre_and_size(np.asarray([covariance]), 1, self._layout))
        return given
