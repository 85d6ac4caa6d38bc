import numpy as np
import pytest

from shga._paper import local


def test_a_local_solve_reports_its_own_end_and_never_its_seed():
    start = np.array([0.2, 0.2])

    def f(p):  # a needle at the seed, which no offspring will hit
        return np.where((p == start).all(axis=1), 9, -((p - 0.7) ** 2).sum(axis=1))

    assert local.solve(start, 0.3, f, np.random.default_rng(0))[0] == pytest.approx(0.7, abs=1e-4)
