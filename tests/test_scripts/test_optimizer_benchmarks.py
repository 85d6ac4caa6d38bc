from dataclasses import fields

import numpy as np
import pytest

import bbob
import cec2013
import landscapes
from cec2013_compiled import COMPOSITION_OF, twin
from cec2013_suite import PROBLEMS, count_optima, load, log_contraction
from landscapes_suite import FAMILIES, generate
from optimizer_report import f1
from optimizer_variants import WITHOUT, maximize
from peers import PEERS, run_peer
from shga._adaptive.settings import Settings


@pytest.mark.parametrize("number", COMPOSITION_OF)
def test_the_compiled_twin_agrees_with_ioh(number):
    official, _, optima = load(number)
    rng, d = np.random.default_rng(number), optima.shape[1]
    near = np.repeat(optima, 30, axis=0)
    near += rng.standard_normal(near.shape) * 10 ** rng.uniform(-12, 0, (len(near), 1))
    x = np.vstack([rng.uniform(-5, 5, (200, d)), near.clip(-5, 5)])
    assert twin(number)(x) == pytest.approx(official(x), abs=1e-6)


def test_scoring_and_contraction():
    x, f = np.array([[0.1], [0.105], [0.3], [0.5]]), 1 - np.array([0, 0, 5e-4, 0.5])
    assert count_optima(PROBLEMS[2], x, f) == [2, 2, 2, 1, 1]
    before = np.random.default_rng(0).standard_normal((50, 2))
    assert np.exp(log_contraction(np.zeros((1, 2)), before, before[::-1] / 2)) == pytest.approx(0.5)


@pytest.mark.parametrize(("method", "defaults"), [("paper", False), ("adaptive", True)])
def test_one_run_of_cec2013(method, defaults):
    assert cec2013.run_once(method, 5, 1, False, defaults)["found"] == [2] * 5


def test_one_run_of_the_other_suites():
    assert landscapes.run_once("adaptive", "tuning", "curved", 2, 1)["found"] > 0.5
    assert 0 <= bbob.run_once("adaptive", 13, 5, 5000, 1)["error"] < bbob.TARGET


@pytest.mark.parametrize("family", FAMILIES)
def test_a_landscape_is_highest_at_its_optima_and_counts_each_once(family):
    landscape = generate("tuning", family, 3)
    low, high = landscape.bounds.T
    optima = low + landscape.optima * (high - low)
    sample = np.random.default_rng(0).uniform(low, high, (5000, 3))
    assert landscape(sample).max() < landscape(optima).min()
    assert landscape.share_found(optima) == 1
    assert landscape.share_found(np.vstack([optima[[0, 0]], sample])) == 1 / len(optima)


@pytest.mark.parametrize("name", PEERS)
def test_a_peer_spends_exactly_its_budget(name):
    counts = []

    def bowl(points):
        counts.append(len(points))
        return -((points - [1, 20]) ** 2).sum(axis=1)

    ends = run_peer(name, bowl, np.array([[-5.0, 5], [0, 50]]), 1500, seed=1)
    assert sum(counts) == 1500
    assert bowl(ends).max() > -1e-6


@pytest.mark.parametrize("ingredient", WITHOUT)
def test_the_method_works_without_each_ingredient(ingredient):
    assert set(WITHOUT[ingredient]) <= {field.name for field in fields(Settings)}
    f, bounds, _ = load(5)
    result = maximize(f"adaptive-{ingredient}", f, bounds, 4000, seed=1)
    assert result.fun == pytest.approx(PROBLEMS[5].height, abs=1e-10)


def test_f1_is_the_harmonic_mean_of_precision_and_recall():
    run = {"problem": 4, "found": [3] * 5, "returned": 6, "best": 3}  # of 4 global maxima
    assert f1(run, "returned") == pytest.approx(2 / (6 / 3 + 4 / 3))
    assert f1(run, "best") == pytest.approx(2 / (1 + 4 / 3))
