import numpy as np
import pytest

from shga._adaptive.settings import DEFAULTS
from shga._adaptive.solves import Solves
from shga._adaptive.starts import Start
from shga._paper import local
from test_shga.problems import STANDARD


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
