import numpy as np
import pytest

import shga
from test_shga.problems import BOX, METHODS, PEAKS, assert_found, himmelblau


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
def test_nan_ranks_worst(method):
    def f(p):
        return np.where(p[:, 0] < 0, np.nan, himmelblau(p))

    result = shga.maximize(f, BOX, 20_000, method=method, seed=1, vectorized=True, within=1)
    assert_found(result.xl, PEAKS[[0, 3]])
    with pytest.raises(ValueError, match="no usable value"):
        shga.maximize(lambda x: np.nan, BOX, 2000, method=method)


def test_an_infinite_value_is_a_maximum():
    result = shga.maximize(lambda p: np.inf if p[0] > 0.5 else p[0], [(0, 1)] * 2, 3000, seed=1)
    assert result.funl.tolist() == [np.inf]
