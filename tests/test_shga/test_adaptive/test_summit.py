import numpy as np
import pytest

import shga
from shga._adaptive import summit
from test_shga.problems import assert_found, squares


def test_a_slope_too_gentle_for_short_steps_is_no_summit():
    def f(x):
        return 1e6 - ((x - 0.5) ** 2 * [1e12, 1]).sum(axis=1)

    top = np.array([0.5, 0.5])
    assert summit.look_around(top, 1e6, 1e-7, 1e-12, f).way_up is None
    slope = np.array([0.5, 0.52])
    onward = summit.look_around(slope, f(slope[None])[0], 1e-7, 1e-12, f).way_up
    assert onward.value == f(onward.x[None])[0] > f(slope[None])[0]
    steps = onward.shape.diagonal()
    assert steps[1] > 1e3 * steps[0]


@pytest.mark.parametrize("start", np.linspace(0.01, 0.99, 9))
def test_probes_cross_treads_to_the_highest(start):
    def f(x):
        return -squares(np.floor(12 * x) - [7, 2])

    x = np.array([start, 0.9])
    onward = summit.look_around(x, f(x[None])[0], 0.0, 1e-9, f).way_up
    assert np.floor(12 * onward.x).tolist() == [7, 2]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("declared", [False, True])
def test_whole_numbers_in_a_stretched_bowl_have_one_minimum(seed, declared):
    rng = np.random.default_rng(seed)
    whole = rng.permutation(8) < 4
    centre = rng.uniform(-20, 20, 8)

    def bowl(p):
        return (np.where(whole, p.round(), p) - centre) ** 2 @ np.logspace(0, 5, 8)

    options = {"seed": seed, "vectorized": True, "integrality": whole & declared}
    result = shga.minimize(bowl, [(-50, 70)] * 8, 20_000, **options)
    assert result.funl == pytest.approx(bowl(centre[None]), abs=1e-7)


#: The cost, where it is allowed, and its one minimum by Lagrange's condition.
CONSTRAINED = {
    "inside a ball": (lambda p: p.sum(axis=1), lambda p: squares(p) <= 3, [-1, -1, -1]),
    "outside a circle": (lambda p: squares(p - [0.3, 0.4]), lambda p: squares(p) >= 1, [0.6, 0.8]),
    "on a parabola": (lambda p: squares(p - [2, 0.5]), lambda p: p[:, 1] >= p[:, 0] ** 2, [1, 1]),
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("penalty", [np.nan, 1e12])
@pytest.mark.parametrize("name", CONSTRAINED)
def test_a_constraints_edge_has_no_false_minima(name, penalty, seed):
    cost, allowed, minimum = CONSTRAINED[name]
    result = shga.minimize(
        lambda p: np.where(allowed(p), cost(p), penalty), [(-2, 2)] * len(minimum), 15_000,
        seed=seed, vectorized=True,
    )  # fmt: skip
    assert_found(result.xl, np.array([minimum]))
