"""The Kalman filter on its own."""

import copy

import numpy as np
import people_tracker_py as pt
import pytest


def test_a_point_follows_the_textbook_equations():
    point = pt.KalmanFilter([0, 0], "point", measurement_noise=2, process_noise=3, initial_speed=4)
    point.predict(1.0)
    # P = F diag(2², 4²) F' + 3² [[1/3, 1/2], [1/2, 1]], and S = 23 + 2².
    np.testing.assert_allclose(point.covariance[::2, ::2], [[23, 20.5], [20.5, 25]])
    np.testing.assert_allclose(point.distances([[27, 0], [0, 0]]), [27, 0])
    twin = copy.copy(point)
    np.testing.assert_allclose(point.update([27, 0]), [23, 0])
    np.testing.assert_allclose(point.velocity, [20.5, 0])
    np.testing.assert_allclose(twin.update([46, 0], 23 * np.eye(2)), [23, 0])


@pytest.mark.parametrize(
    ("layout", "start", "step"),
    [
        ("xyxy", [0, 0, 40, 100], [3, 0, 3, 0]),
        ("oriented", [0, 0, 40, 100, 0], [3, 0, 0, 0, 0.01]),
        ("keypoints", [[0, 0], [9, 9]], [[3, 0], [3, 0]]),
        ("utm", [500_000, 5_000_000, 31], [0.1, 0, 0]),
    ],
)
def test_it_predicts_steady_motion_in_any_layout(layout, start, step):
    kalman = pt.KalmanFilter(start, layout)
    for frame in range(1, 100):
        kalman.predict(0.1)
        kalman.update(start + frame * np.array(step))
    np.testing.assert_allclose(kalman.predict(1.1), start + 110 * np.array(step), 0, 0.5)


def test_bad_input_is_named_and_changes_nothing():
    kalman = pt.KalmanFilter([0, 0, 40, 100])
    with pytest.raises(ValueError, match="the box is empty"):
        kalman.update([5, 5, 5, 5])
    with pytest.raises(ValueError, match="seconds must be"):
        kalman.predict(-1)
    with pytest.raises(ValueError, match="process_noise"):
        pt.KalmanFilter([0, 0], "point", process_noise=0)
    assert kalman.shape.tolist() == [0, 0, 40, 100]
