"""The test against chance, beside its formula in plain NumPy."""

import itertools

import numpy as np
import pytest
import xarray as xr
from climate._inference.families import Families
from scipy.cluster import hierarchy

import synthetic_ensembles as synthetic
from climate._inference.chance import Evidence, Orders, several, significance
from linked_models import linked_models, quick_search, warned


def known(labels):
    """Families as a user declares them, of models that all differ."""
    tree = hierarchy.linkage(np.arange(len(labels), dtype=float)[:, None])
    return Families(labels, "declared", tree, 0.5, ())


def family_means(x, y, families):
    """Of X and Y. Each departure is divided by the scatter of such a mean."""
    sizes = np.bincount(families)
    rows = np.array([np.bincount(families, column) / sizes for column in (*x.T, y)]).T
    variances = 0.5 + 0.5 / sizes
    rows = (rows - np.average(rows, axis=0, weights=1 / variances)) / np.sqrt(variances)[:, None]
    return rows[:, :-1], rows[:, -1]


def plain_evidence(x, y, sign):
    """The mean odds, and each region's r."""
    n = len(x)
    r = np.array([np.corrcoef(column, y)[0, 1] for column in x.T])
    wanted = {"positive": r.clip(0), "negative": r.clip(None, 0), "either": r}[sign]
    return np.mean((1 - wanted**2 * n / (n + 1)) ** (-(n - 1) / 2)), r


@pytest.mark.parametrize("sign", ["positive", "negative", "either"])
@pytest.mark.parametrize("count", [4, 5])
def test_p_is_the_rank_among_all_orders_of_the_family_means(sign, count):
    rng = np.random.default_rng(count)
    families = np.append(np.arange(count), [0, 0, 2])
    x = rng.standard_normal((len(families), 12))
    y = rng.standard_normal(len(families))
    x_means, y_means = family_means(x, y, families)
    plain = [plain_evidence(x_means, order, sign) for order in itertools.permutations(y_means)]
    odds = np.array([own for own, _ in plain])
    r = plain[0][1]

    found = significance(Evidence(x, y, known(families), sign), Orders.of(count, 9, 0), x[:, :3])
    assert found.exact and found.smallest_p == pytest.approx(1 / len(odds))
    assert np.exp([found.evidence, *found.null_evidence]) == pytest.approx(odds)
    assert found.p == np.mean(odds >= odds[0] * (1 - 1e-9))
    best = {"positive": r.max(), "negative": r.min(), "either": r[np.abs(r).argmax()]}[sign]
    assert found.observed_r == pytest.approx(best)
    assert (found.p_adjusted >= found.p).all()


def test_hundreds_of_families_with_a_perfect_link_do_not_overflow():
    y = np.random.default_rng(0).standard_normal(600)
    evidence = Evidence(np.column_stack([y, -y]), y, known(np.arange(600)), "positive")
    logs = evidence.in_each(Orders.of(600, 19, 0))[0]
    assert logs[0] == pytest.approx(599 / 2 * np.log(601) - np.log(2)) and logs[1:].max() < 10


def test_p_and_the_adjusted_p_are_uniform_without_a_link():
    rng = np.random.default_rng(0)
    candidates = rng.standard_normal((4, 9, 20))
    families = known(np.arange(9))
    found = []
    for seed in range(400):
        y = rng.standard_normal(9)
        orders = Orders.of(9, 39, seed)
        logs = [Evidence(x, y, families, "either").in_each(orders)[0] for x in candidates]
        p, adjusted, _ = several(logs)
        found.append((p[0], adjusted.min(), p.min()))
    alone, adjusted, best_of_four = np.mean(np.array(found) <= 0.2, axis=0)
    assert alone == pytest.approx(0.2, abs=0.06) and adjusted == pytest.approx(0.2, abs=0.06)
    assert best_of_four > 0.45


def test_families_of_very_unequal_size_give_no_false_alarms():
    rng = np.random.default_rng(0)
    labels = np.repeat(np.arange(10), [12] * 6 + [1] * 4)
    families = known(labels)

    def related(count):
        return rng.standard_normal((10, count))[labels] + rng.standard_normal((len(labels), count))

    alarms = []
    for seed in range(500):
        evidence = Evidence(related(60), related(1)[:, 0], families, "either")
        logs = evidence.in_each(Orders.of(10, 19, seed))[0]
        alarms.append(logs.argmax() == 0)
    assert np.mean(alarms) == pytest.approx(0.05, abs=0.03)


def test_a_planted_link_is_significant_and_the_map_shows_where():
    predictor, target, _, _ = linked_models()
    result = quick_search(predictor, target, size=(0.02, 0.3))
    assert result.summary["significance"]["p"] == 1 / 200
    assert result.verdict.startswith("The link is stronger than chance")
    probability = result.dataset.probability
    assert probability.sel(lon=17, lat=15) > 0.3 and probability.sel(lon=45, lat=29) < 0.05
    other = quick_search(
        predictor, target, size=(0.02, 0.3), validation={"permutations": 199, "budget": 900}
    )
    assert other.summary["significance"] == result.summary["significance"]


def test_the_verdict_names_the_other_sign():
    predictor, target, _, _ = linked_models(signal=-3, pattern=synthetic.patch(lon=8))
    predictor = predictor + 0.3 * (predictor.lon > 36) * xr.DataArray(
        list(target.values()), dims="model"
    )
    assert "opposite sign has the stronger evidence" in quick_search(predictor, target).verdict
    either = quick_search(predictor, target, sign="either")
    assert either.summary["significance"]["observed_r"] < -0.9
    assert "opposite" not in either.verdict


def test_three_families_cannot_reach_five_percent():
    result = quick_search(*linked_models((3, 3, 3), signal=1)[:2])
    test = result.summary["significance"]
    assert test["smallest_p"] == pytest.approx(1 / 6) and test["p"] >= 1 / 6
    assert "too small" in result.verdict.splitlines()[0]


def test_two_families_still_get_both_sections_and_a_warning():
    predictor, target, _, _ = linked_models((1,) * 10)
    names = list(target)
    result = quick_search(predictor, target, families={"a": names[:5], "b": names[5:]})
    assert result.summary["significance"]["smallest_p"] == 0.5
    assert result.summary["cross_validation"]["folds"] == 10 and warned(result, "too few families")
