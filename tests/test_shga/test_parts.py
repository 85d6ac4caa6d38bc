import numpy as np
import pytest
from scipy import optimize

from shga._adaptive import ascent, summit
from shga._adaptive.settings import DEFAULTS
from shga._adaptive.solves import Solves
from shga._adaptive.starts import Start
from shga._adaptive.surprise import surprises
from shga._paper import crowding, local, seeds

ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((8, 8)))[0]
STANDARD = {
    "sphere": lambda z: (z**2).sum(axis=1),
    "ellipsoid": lambda z: (((z @ ROTATION) * np.logspace(0, 2.5, 8)) ** 2).sum(axis=1),
    "rosenbrock": lambda z: (100 * ((z[:, :-1] + 1) ** 2 - z[:, 1:] - 1) ** 2 + z[:, :-1] ** 2).sum(
        axis=1
    ),
}


@pytest.mark.parametrize("name", STANDARD)
def test_batched_solver_needs_about_as_many_evaluations_as_pycma(name):
    def cost(x):
        return STANDARD[name](10 * (x - 0.5))

    start, rng = np.full(8, 0.42), np.random.default_rng(1)
    ours, solves = [], Solves(5, 8, DEFAULTS)
    for slot in range(5):
        solves.begin(slot, Start(start, 0.03, 10))
    while len(ours) < 3:
        x = solves.ask(np.empty((0, 8)), rng)
        solves.tell(x, -cost(x), -np.inf)
        for slot in np.flatnonzero(
            (solves.table["best"] > -1e-9) & (solves.table["offspring"] > 0)
        ):
            ours.append(10 * solves.table["generation"][slot])
            solves.end(slot)
        assert solves.table["generation"].max() < 2000
    theirs = []
    for seed in (1, 2, 3):
        strategy = local._pycma().CMAEvolutionStrategy(start, 0.03, {"seed": seed, "verbose": -9})
        while strategy.best.f > 1e-9 and not strategy.stop():
            x = strategy.ask()
            strategy.tell(x, cost(np.array(x)).tolist())
        theirs.append(strategy.countevals)
    assert 0.6 < np.median(ours) / np.median(theirs) < 1.3


def run_ascents(f, x, peaks=None):
    """The batch after its end, and the evaluations that it took."""
    peaks = np.empty((0, x.shape[1])) if peaks is None else peaks
    batch, count = ascent.Ascents(x, f(x), np.full(len(x), 0.05), DEFAULTS), 0
    while len(points := batch.ask()):
        assert points.min() >= 0 and points.max() <= 1
        batch.tell(f(points), peaks, f(peaks))
        count += len(points)
    return batch, count


@pytest.mark.parametrize("name", STANDARD)
def test_an_ascent_needs_about_as_many_evaluations_as_scipys_bfgs(name):
    def cost(x):
        return 1 + STANDARD[name](10 * (x - 0.5))

    start = np.full((1, 8), 0.42)
    batch, count = run_ascents(lambda x: -cost(x), start)
    theirs = optimize.minimize(lambda x: cost(x[None])[0], start[0], method="BFGS")
    assert -batch.table["value"][0] < 1 + 1e-6
    assert count < 2 * theirs.nfev + 50


def test_ascents_stop_on_bounds_and_at_known_peaks():
    def f(x):
        return -((x - [0.3, 1.2, 0.6]) ** 2 * [1, 2, 9]).sum(axis=1)

    starts, top = np.random.default_rng(0).random((20, 3)), np.array([[0.3, 1, 0.6]])
    blind, blind_count = run_ascents(f, starts)
    assert np.abs(blind.vectors[:, ascent.POINT] - top).max() < 1e-6
    told, told_count = run_ascents(f, starts, top)
    assert (told.table["phase"] == ascent.KNOWN).all()
    assert told_count < blind_count / 2


def test_a_slope_too_gentle_for_short_steps_is_no_summit():
    def f(x):
        return 1e6 - ((x - 0.5) ** 2 * [1e12, 1]).sum(axis=1)

    top = np.array([0.5, 0.5])
    assert summit.way_up(top, 1e6, 1e-7, 1e-12, f) is None
    slope = np.array([0.5, 0.52])
    onward = summit.way_up(slope, f(slope[None])[0], 1e-7, 1e-12, f)
    assert onward.value == f(onward.x[None])[0] > f(slope[None])[0]
    steps = onward.shape.diagonal()
    assert steps[1] > 1e3 * steps[0]


@pytest.mark.parametrize("profile", [np.negative, lambda q: np.exp(-q), lambda q: -np.sqrt(q)])
def test_points_on_a_hidden_peak_are_the_most_surprising(profile):
    def wide(x):
        return profile((((x - 0.5) @ ROTATION * np.linspace(0.5, 1.5, 8)) ** 2).sum(axis=1))

    def narrow(x):
        return profile(3 * ((x - 0.75) ** 2).sum(axis=1))

    def f(x):
        return np.maximum(wide(x), narrow(x))

    x, known = np.random.default_rng(0).random((1000, 8)), np.full((1, 8), 0.5)
    hidden = narrow(x) > wide(x)
    surprise = surprises(x, f(x), known, f(known), np.ones((1000, 1)), 1, f)
    assert 5 < hidden.sum() < 100
    assert hidden[np.argsort(-surprise)[:100]].sum() > 0.8 * hidden.sum()


def test_operators_have_their_analytic_distributions():
    rng, middle = np.random.default_rng(0), np.full((100_000, 1), 0.5)
    # Far from the bounds, P(|step| > t) = (1 - t)^11, and P(spread < b) = b^11 / 2.
    assert np.mean(np.abs(crowding.mutate(middle, rng) - 0.5) > 0.1) == pytest.approx(
        0.9**11, abs=0.01
    )
    children = crowding.crossover(middle - 0.01, middle + 0.01, rng)
    spread = np.abs(children[0] - children[1]) / 0.02
    assert np.mean(spread < 0.9) == pytest.approx(0.5 * 0.9**11 / 2, abs=0.005)
    assert np.allclose(children.mean(axis=0), 0.5)
    edge = crowding.mutate(middle / 500, rng)
    assert edge.min() > 0


def test_crowding_keeps_ties_and_evaluates_only_changed_children():
    rng, counts = np.random.default_rng(0), []
    x = rng.random((10_001, 9))
    after, _ = crowding.generation(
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
    chosen, radii = seeds.find_seeds(x, f(x), 6, known, f)
    assert len(expected) > 1
    assert dict(zip(chosen, radii, strict=True)) == pytest.approx(expected)


def test_a_local_solve_reports_its_own_end_and_never_its_seed():
    start = np.array([0.2, 0.2])

    def f(p):  # a needle at the seed, which no offspring will hit
        return np.where((p == start).all(axis=1), 9, -((p - 0.7) ** 2).sum(axis=1))

    assert local.solve(start, 0.3, f, np.random.default_rng(0))[0] == pytest.approx(0.7, abs=1e-4)
