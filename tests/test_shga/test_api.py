import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import Bounds

import shga

METHODS = pytest.mark.parametrize("method", ["paper", "adaptive"])
BOX = [(-6, 6), (-6, 6)]
PEAKS = np.array([[3, 2], [-2.805118, 3.131312], [-3.779310, -3.283186], [3.584428, -1.848126]])


def himmelblau(p):
    x, y = np.asarray(p).T
    a, b = x * x + y - 11, x + y * y - 7
    return -(a * a) - b * b


def assert_found(found, expected, tolerance=1e-3):
    assert len(found) == len(expected)
    assert np.abs(found[:, None] - expected).max(axis=2).min(axis=0).max() < tolerance


@METHODS
def test_finds_the_four_maxima_of_himmelblau(method):
    result = shga.maximize(himmelblau, BOX, 25_000, method=method, seed=1, vectorized=True)
    assert_found(result.xl, PEAKS)
    assert (result.funl == himmelblau(result.xl)).all()
    assert (np.diff(result.funl) <= 0).all()
    assert (result.fun, *result.x) == (result.funl[0], *result.xl[0])


@METHODS
def test_minimize_mirrors_maximize(method):
    up = shga.maximize(himmelblau, BOX, 3000, method=method, seed=2)
    down = shga.minimize(lambda x: -himmelblau(x), Bounds([-6, -6], 6), 3e3, method=method, seed=2)
    assert (up.xl == down.xl).all()
    assert (up.funl == -down.funl).all()


@METHODS
@pytest.mark.parametrize("budget", [1, 2, 7, 61, 333, 2000])
def test_budget_and_bounds_are_kept(method, budget):
    seen = []
    result = shga.maximize(
        lambda x: seen.append(x.copy()) or x.sum(), [(0.1, 0.3), (-1, 1)], budget, method=method
    )
    assert len(seen) == result.nfev == result.history[-1].evaluations == budget
    assert (np.array(seen) >= (0.1, -1)).all() and (np.array(seen) <= (0.3, 1)).all()


@METHODS
def test_one_seed_gives_one_result_with_any_workers(method):
    def run(**options):
        return shga.maximize(lambda x: himmelblau(x), BOX, 1500, method=method, seed=0, **options)

    state, first = np.random.get_state()[1].copy(), run()  # noqa: NPY002
    with ThreadPoolExecutor(3) as pool:
        others = run(workers=2), run(workers=pool), run(workers=3, vectorized=True)
    for other in others:
        assert (other.xl == first.xl).all() and other.history == first.history
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


@METHODS
def test_nan_ranks_worst(method):
    def f(p):
        return np.where(p[:, 0] < 0, np.nan, himmelblau(p))

    result = shga.maximize(f, BOX, 20_000, method=method, seed=1, vectorized=True, within=1)
    assert_found(result.xl, PEAKS[[0, 3]])
    with pytest.raises(ValueError, match="no usable value"):
        shga.maximize(lambda x: np.nan, BOX, 2000, method=method)


@METHODS
def test_one_dimension_with_a_maximum_on_the_boundary(method):
    def f(x):
        return np.sin(x[0])

    assert_found(
        shga.maximize(f, [(0, 13.5)], 4000, method=method, seed=1).xl,
        np.array([[np.pi / 2], [2.5 * np.pi], [13.5]]),
    )
    assert len(shga.maximize(f, [(0, 13.5)], 4000, method=method, seed=1, within=0.1).xl) == 2


@pytest.mark.parametrize(
    ("factor", "offset", "side"), [(1e6, 500, 1), (1e-6, 0, 1), (1, 0, 1e6), (1, 1e6, 1)]
)
def test_adaptive_does_not_depend_on_scales(factor, offset, side):
    def f(p):
        return factor * himmelblau(p / (side, 1)) + offset

    result = shga.maximize(f, [(-6 * side, 6 * side), (-6, 6)], 10_000, seed=3, vectorized=True)
    assert_found(result.xl / (side, 1), PEAKS)


@pytest.mark.parametrize("seed", range(4))
def test_adaptive_on_plateaus(seed):
    centres = np.array([[-3, -3], [3, 2]])

    def nearest(p):
        return np.linalg.norm(p[:, None] - centres, axis=2).min(axis=1)

    for f in (lambda p: np.clip(2 - nearest(p), 0, 1), lambda p: -np.floor(nearest(p))):
        assert_found(shga.maximize(f, BOX, 10_000, seed=seed, vectorized=True).xl, centres, 1.01)
    assert shga.maximize(lambda x: 2, BOX, 3000, seed=seed).funl.tolist() == [2]


def test_adaptive_collects_low_maxima_and_corners():
    def rastrigin(p):
        return (np.cos(2 * np.pi * p) - 0.1 * p**2).sum(axis=1)

    assert (
        len(shga.maximize(rastrigin, [(-2.4, 2.4)] * 2, 40_000, seed=1, vectorized=True).xl) == 25
    )
    corners = shga.maximize(
        lambda p: (p**2).sum(axis=1), [(-1, 2)] * 3, 20_000, seed=1, vectorized=True
    )
    assert_found(corners.xl, np.array(np.meshgrid(*[[-1, 2]] * 3)).reshape(3, -1).T, 1e-6)


def test_the_best_peaks_are_found_among_many_lower_ones_in_8_dimensions():
    rng = np.random.default_rng(0)
    centres = rng.uniform(0.1, 0.9, (24, 8))
    heights = np.r_[np.ones(6), rng.uniform(0.5, 0.95, 18)]

    def hills(p):
        return (heights * np.exp(-4 * ((p[:, None] - centres) ** 2).sum(axis=2))).max(axis=1)

    # CMA-ES takes some 2,000 evaluations for one such peak, and there are 24.
    result = shga.maximize(hills, [(0, 1)] * 8, 30_000, seed=1, vectorized=True)
    assert_found(result.xl[:6], centres[:6], 1e-6)
    assert len(result.xl) > 12
    assert np.abs(result.xl[:, None] - centres).max(axis=2).min(axis=1).max() < 1e-6


@METHODS
def test_callback_sees_each_iteration_and_can_stop(method):
    result = shga.maximize(
        himmelblau, BOX, 1e6, method=method, callback=lambda r: len(r.history) == 2
    )
    assert (result.stop, [row.iteration for row in result.history]) == (shga.Stop.CALLBACK, [1, 2])


def test_table_1_is_the_default_and_can_be_changed():
    def populations(**options):
        result = shga.maximize(himmelblau, BOX, 6000, method="paper", seed=1, options=options)
        return [row.population for row in result.history[:2]]

    assert populations() == [60, 120]
    assert populations(population_increment=25, generations=3, neighbours=4) == [25, 50]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bounds": [(1, 0)]}, "low < high"),
        ({"bounds": [(0, np.inf)]}, "finite"),
        ({"bounds": [0, 1]}, "pairs"),
        ({"bounds": "ab"}, "pairs"),
        ({"budget": 0}, "budget must be"),
        ({"budget": 1.5}, "whole number"),
        ({"method": "best"}, "'adaptive' or 'paper'"),
        ({"within": -1}, "within must be"),
        ({"workers": 0}, "workers"),
        ({"method": "paper", "options": {"n": 1}}, "neighbours"),
        ({"f": lambda x: x}, "one number"),
        ({"f": lambda x: None}, "real numbers"),
        ({"f": lambda x: x, "vectorized": True}, "returned shape"),
    ],
)
def test_errors_say_what_was_expected(change, message):
    with pytest.raises(ValueError, match=message):
        shga.maximize(**{"f": himmelblau, "bounds": BOX, "budget": 100, **change})


def test_import_is_light():
    code = "import shga, sys; print({'xarray', 'matplotlib', 'climate'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(("side", "radius"), [(12, 6), (1000, np.inf)])
def test_huge_values_elsewhere_hide_no_maximum(side, radius):
    def f(points):
        x, y = points.T
        return np.where(
            np.hypot(x, y) < radius, -((x * x + y - 11) ** 2) - (x + y * y - 7) ** 2, -1e20
        )

    for seed in (1, 2, 3):
        result = shga.maximize(f, [(-side, side)] * 2, 20_000, seed=seed, vectorized=True)
        assert (result.funl > -0.01).sum() == 4
