import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import Bounds

import shga
from test_shga.problems import BOX, METHODS, PEAKS, assert_found, himmelblau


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
def test_one_dimension_with_a_maximum_on_the_boundary(method):
    def f(x):
        return np.sin(x[0])

    assert_found(
        shga.maximize(f, [(0, 13.5)], 4000, method=method, seed=1).xl,
        np.array([[np.pi / 2], [2.5 * np.pi], [13.5]]),
    )
    assert len(shga.maximize(f, [(0, 13.5)], 4000, method=method, seed=1, within=0.1).xl) == 2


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
        ({"x0": [0, 0, 0]}, r"x0 must be one point of 2 numbers.*got shape \(3,\)"),
        ({"x0": [[0, 0], [0]]}, "x0 must be one point"),
        ({"x0": [[0, 0], [0, 7]]}, r"variable 1 is 7.0, and bounds\[1\]"),
        ({"x0": [np.nan, 0]}, "x0 must lie within"),
        ({"integrality": [True] * 3}, "each of the 2 variables"),
        ({"integrality": "no"}, "True or False"),
        ({"integrality": [0, 2]}, "True or False"),
        ({"integrality": True, "bounds": [(0, 1), (0.2, 0.8)]}, r"bounds\[1\].* holds none"),
        ({"f": lambda x: x}, "one number"),
        ({"f": lambda x: None}, "real numbers"),
        ({"f": lambda x: x, "vectorized": True}, "returned shape"),
    ],
)
def test_errors_say_what_was_expected(change, message):
    with pytest.raises(ValueError, match=message):
        shga.maximize(**{"f": himmelblau, "bounds": BOX, "budget": 100, **change})


def test_import_loads_only_numpy():
    heavy = "{'xarray', 'matplotlib', 'climate', 'scipy', 'numba', 'cma'}"
    code = f"import shga, sys; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
