"""Functions whose optima are known, and what the tests of the optimizer share."""

import numpy as np
import pytest

METHODS = pytest.mark.parametrize("method", ["paper", "adaptive"])
BOX = [(-6, 6), (-6, 6)]
PEAKS = np.array([[3, 2], [-2.805118, 3.131312], [-3.779310, -3.283186], [3.584428, -1.848126]])
ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((8, 8)))[0]
STANDARD = {
    "sphere": lambda z: (z**2).sum(axis=1),
    "ellipsoid": lambda z: (((z @ ROTATION) * np.logspace(0, 2.5, 8)) ** 2).sum(axis=1),
    "rosenbrock": lambda z: (100 * ((z[:, :-1] + 1) ** 2 - z[:, 1:] - 1) ** 2 + z[:, :-1] ** 2).sum(
        axis=1
    ),
}


def himmelblau(p):
    x, y = np.asarray(p).T
    a, b = x * x + y - 11, x + y * y - 7
    return -(a * a) - b * b


def squares(points):
    return (points**2).sum(axis=1)


def assert_found(found, expected, tolerance=1e-3):
    assert len(found) == len(expected)
    assert np.abs(found[:, None] - expected).max(axis=2).min(axis=0).max() < tolerance


class Recorded:
    """A vectorized function that keeps the points that it is asked for."""

    def __init__(self, f):
        self.f = f
        self.points = []

    def __call__(self, points):
        self.points.extend(points.tolist())
        return self.f(points)
