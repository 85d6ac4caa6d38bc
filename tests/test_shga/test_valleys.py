import numpy as np
import pytest

import shga
from test_shga.problems import METHODS, PEAKS, assert_found, himmelblau


def test_minima_stay_apart_in_a_wide_box():
    result = shga.maximize(himmelblau, [(-1e6, 1e6)] * 2, 40_000, seed=1, vectorized=True)
    assert_found(result.xl, PEAKS, 1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_rounding_inside_f_makes_no_false_minima(seed):
    def griewank(p):
        return 1 + (p**2).sum(axis=1) / 4000 - np.cos(p / np.sqrt([1, 2, 3])).prod(axis=1)

    def single_precision(p):
        return 1 + ((p.astype(np.float32) - 0.5) ** 2).sum(axis=1)

    for f in (griewank, single_precision):
        result = shga.minimize(f, [(-1, 1.3)] * 3, 15_000, seed=seed, vectorized=True)
        assert len(result.xl) == 1


@METHODS
@pytest.mark.parametrize("seed", range(2))
def test_noise_leaves_one_minimum_in_each_basin(method, seed):
    rng = np.random.default_rng(seed)

    def noisy(points):
        return -himmelblau(points) + 0.02 * rng.standard_normal(len(points))

    result = shga.minimize(noisy, [(-6, 6)] * 2, 15_000, method=method, seed=seed, vectorized=True)
    distances = np.linalg.norm(result.xl[:, None] - PEAKS, axis=2)
    assert len(set(distances.argmin(axis=1))) == len(result.xl) >= (4 if method != "paper" else 2)
    assert himmelblau(result.xl).min() > -20 * 0.02


def test_noise_that_is_a_function_of_x_is_noise_too():
    def rough(points):
        hashed = np.sin(points @ [1e15, 3e14])
        return ((points - [1, 2]) ** 2).sum(axis=1) + 1e-3 * hashed

    result = shga.minimize(rough, [(-5, 5)] * 2, 10_000, seed=1, vectorized=True)
    assert result.xl == pytest.approx(np.array([[1, 2]]), abs=0.05)
