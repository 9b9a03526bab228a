"""Prints the numbers that the tests of `tracking::update` expect. It needs filterpy 1.4.5."""

import numpy as np
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import ExtendedKalmanFilter, JulierSigmaPoints, UnscentedKalmanFilter

DT, DENSITY, SENSOR = 0.1, 0.196, np.array([4.0, 1.0])
F = np.eye(4) + DT * np.eye(4, k=2)
Q = Q_continuous_white_noise(2, DT, DENSITY, block_size=2, order_by_dim=False)
# Seen from the sensor, this path crosses the bearing at which angles wrap.
PATH = np.array([[2.1, 1.25], [2.0, 1.1], [2.05, 0.95], [1.9, 0.8]])


def polar(x):
    dx, dy = x[:2] - SENSOR
    return np.array([np.arctan2(dy, dx), np.hypot(dx, dy)])


def polar_jacobian(x):
    dx, dy = x[:2] - SENSOR
    r = np.hypot(dx, dy)
    return np.array([[-dy / r**2, dx / r**2, 0, 0], [dx / r, dy / r, 0, 0]])


def polar_difference(a, b):
    return np.array([(a[0] - b[0] + np.pi) % (2 * np.pi) - np.pi, a[1] - b[1]])


def polar_mean(sigmas, weights):
    return sigmas[0] + weights @ np.array([polar_difference(s, sigmas[0]) for s in sigmas])


def run(name, observe, jacobian, difference, mean, sigma):
    points = JulierSigmaPoints(4, kappa=0.0)
    ekf = ExtendedKalmanFilter(4, 2)
    ukf = UnscentedKalmanFilter(
        4, 2, DT, observe, lambda x, _: F @ x, points, z_mean_fn=mean, residual_z=difference
    )
    for f in ekf, ukf:
        f.x, f.P = np.array([2.0, 1.3, 0.0, -1.0]), np.diag([0.3, 0.2, 1.0, 1.0])
        f.F, f.Q, f.R = F, Q, np.diag(sigma) ** 2
    for position in PATH:
        ekf.predict()
        ekf.update(observe(position), jacobian, observe, residual=difference)
        ukf.predict()
        # Drawn again, so that the sigma points carry the process noise too.
        ukf.sigmas_f = points.sigma_points(ukf.x, ukf.P)
        ukf.update(observe(position))
    for kind, f in ("EKF", ekf), ("UKF", ukf):
        print(name, kind, np.round([*f.x, *np.diag(f.P)], 9).tolist())


run("Cartesian", lambda x: x[:2], lambda _: np.eye(2, 4), np.subtract, None, [0.2, 0.1])
run("polar", polar, polar_jacobian, polar_difference, polar_mean, [0.05, 0.2])
