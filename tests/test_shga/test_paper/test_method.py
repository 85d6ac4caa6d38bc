import numpy as np
import pytest

import shga
from shga._paper import method
from test_shga.problems import BOX, himmelblau


def test_table_1_is_the_default_and_can_be_changed():
    def populations(**options):
        result = shga.maximize(himmelblau, BOX, 6000, method="paper", seed=1, options=options)
        return [row.population for row in result.history[:2]]

    assert populations() == [60, 120]
    assert populations(population_increment=25, generations=3, neighbours=4) == [25, 50]


@pytest.mark.parametrize("sides", [(1e6, 1e6), (1e6, 5)])
def test_the_paper_method_reaches_pycmas_precision_in_a_wide_box(sides):
    bounds = [(-side, side) for side in sides]
    result = shga.minimize(
        lambda p: ((p - [3, 2]) ** 2).sum(axis=1), bounds, 5000, method="paper", seed=1,
        vectorized=True,
    )  # fmt: skip
    assert result.fun < 1e-9


def test_operators_have_their_analytic_distributions():
    rng, middle = np.random.default_rng(0), np.full((100_000, 1), 0.5)
    # Far from the bounds, P(|step| > t) = (1 - t)^11, and P(spread < b) = b^11 / 2.
    assert np.mean(np.abs(method.mutate(middle, rng) - 0.5) > 0.1) == pytest.approx(
        0.9**11, abs=0.01
    )
    children = method.crossover(middle - 0.01, middle + 0.01, rng)
    spread = np.abs(children[0] - children[1]) / 0.02
    assert np.mean(spread < 0.9) == pytest.approx(0.5 * 0.9**11 / 2, abs=0.005)
    assert np.allclose(children.mean(axis=0), 0.5)
    edge = method.mutate(middle / 500, rng)
    assert edge.min() > 0


def test_crowding_keeps_ties_and_evaluates_only_changed_children():
    rng, counts = np.random.default_rng(0), []
    x = rng.random((10_001, 9))
    after, _ = method.generation(
        x, np.zeros(len(x)), lambda p: counts.append(len(p)) or np.zeros(len(p)), rng
    )
    assert (after == x).all()
    assert counts[0] / len(x) == pytest.approx(1 - 0.7 * 0.7, abs=0.02)


def test_seeds_match_algorithm_2_written_out():
    def f(p):
        return np.sin(25 * p).sum(axis=1)

    x, known = np.random.default_rng(2).random((1500, 2)), np.array([[0.17, 0.17]])
    expected = {}
    for k, point in enumerate(x):
        near = x[np.argsort(np.linalg.norm(x - point, axis=1))[:6]]
        around = np.vstack([near, [m for m in 2 * point - near if m.min() >= 0 and m.max() <= 1]])
        radius = np.linalg.norm(near - point, axis=1).max()
        if f(around).max() == f(point[None])[0] and np.linalg.norm(known - point) > radius:
            expected[k] = radius
    chosen, radii = method.find_seeds(x, f(x), 6, known, f)
    assert len(expected) > 1
    assert dict(zip(chosen, radii, strict=True)) == pytest.approx(expected)
