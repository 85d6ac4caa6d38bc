import numpy as np
import pytest

import shga
from test_shga.problems import BOX, METHODS, Recorded, himmelblau, squares


@METHODS
@pytest.mark.parametrize("budget", [40, 700, 2500, 5000])
def test_the_best_point_seen_is_returned(method, budget):
    seen = {}

    def ripples(points):
        values = (10 + points**2 - 10 * np.cos(2 * np.pi * points)).sum(axis=1)
        seen.update(zip(map(tuple, points), values, strict=True))
        return values

    result = shga.minimize(ripples, [(-5, 5)] * 4, budget, method=method, seed=6, vectorized=True)
    assert result.fun == min(seen.values()) == seen[tuple(result.x)] == result.history[-1].best
    assert len(result.xl) == result.history[-1].solutions


@METHODS
def test_callback_sees_each_iteration_and_can_stop(method):
    result = shga.maximize(
        himmelblau, BOX, 1e6, method=method, callback=lambda r: len(r.history) == 2
    )
    assert (result.stop, [row.iteration for row in result.history]) == (shga.Stop.CALLBACK, [1, 2])


@pytest.mark.parametrize(("d", "power", "target"), [(2, 1, 1e-3), (6, 2, 1e-9), (12, 0.5, 1e-2)])
def test_a_callback_hears_soon_of_a_good_value_however_large_the_budget(d, power, target):
    def bowl(p):
        return squares(p - 1) ** power

    f, rows = Recorded(bowl), []

    def good_enough(so_far):
        rows.append(so_far.history[-1].iteration)
        return so_far.fun < target

    result = shga.minimize(f, [(-5, 5)] * d, 1e7, seed=1, vectorized=True, callback=good_enough)
    assert result.nfev < 4 * (bowl(np.array(f.points)) < target).argmax()
    assert rows == [row.iteration for row in result.history]
