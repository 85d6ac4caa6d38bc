"""Other optimizers, restarted until they have spent the same budget as ours.

Each maximizes a vectorized function in a box, and returns the best point of every restart.
They work in the unit cube, so a badly scaled box does not count against them.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from shga._paper.local import _pycma

Floats = NDArray[np.float64]
Function = Callable[[Floats], Floats]


class _Spent(BaseException):
    """The budget is used up. It is no `Exception`, so that no optimizer swallows it."""


class _Cost:
    """The negated function on the unit cube. It counts, and keeps each restart's best point."""

    def __init__(self, f: Function, bounds: Floats, budget: int) -> None:
        self._f = f
        self._low = bounds[:, 0]
        self._sides = bounds[:, 1] - bounds[:, 0]
        self._left = budget
        self._best = -np.inf
        self.d = len(bounds)
        self.ends: list[Floats] = []

    def restart(self) -> None:
        self._best = -np.inf

    def to_box(self, unit: Floats) -> Floats:
        return self._low + unit.clip(0, 1) * self._sides

    def __call__(self, unit: Floats) -> Floats:
        if not self._left:
            raise _Spent
        points = self.to_box(unit[: self._left])
        values = self._f(points)
        self._left -= len(points)
        if values.max() > self._best:
            if self._best > -np.inf:
                self.ends.pop()
            self._best = values.max()
            self.ends.append(points[values.argmax()])
        if len(points) < len(unit):
            raise _Spent
        return -values


def _pycma_once(cost: _Cost, rng: np.random.Generator) -> None:
    """CMA-ES with its defaults, from a random point, with a step between 0.02 and 0.2."""
    options = {"seed": np.nan, "randn": lambda *shape: rng.standard_normal(shape), "verbose": -9}
    sigma = 0.2 * 10 ** -rng.random()
    strategy = _pycma().CMAEvolutionStrategy(rng.random(cost.d), sigma, options)
    while not strategy.stop():
        points = np.array(strategy.ask())
        # Mirrored at the bounds, so that the outside is no plateau.
        strategy.tell(list(points), cost(np.abs((points + 1) % 2 - 1)).tolist())


def _differential_evolution_once(cost: _Cost, rng: np.random.Generator) -> None:
    """SciPy's defaults, but in batches. It ends with its own polish by L-BFGS-B."""
    optimize.differential_evolution(
        lambda columns: cost(columns.reshape(cost.d, -1).T),
        [(0, 1)] * cost.d,
        seed=rng,
        vectorized=True,
        updating="deferred",
    )


def _shgo_once(cost: _Cost, rng: np.random.Generator) -> None:
    """SHGO on a fresh random sample, kept small where a large one is slow to triangulate."""
    result = optimize.shgo(
        lambda x: cost(x[None])[0],
        [(0, 1)] * cost.d,
        n=128 if cost.d <= 3 else cost.d + (8 if cost.d <= 10 else 3),
        sampling_method=lambda count, d: rng.random((count, d)),
    )
    for minimum in result.get("xl", []):
        cost.ends.insert(0, cost.to_box(minimum))


PEERS = {
    "pycma": _pycma_once,
    "differential_evolution": _differential_evolution_once,
    "shgo": _shgo_once,
}


def run_peer(name: str, f: Function, bounds: Floats, budget: int, seed: int) -> Floats:
    """The points, of shape (n, d), at which the restarts of one of `PEERS` ended."""
    cost = _Cost(f, bounds, budget)
    rng = np.random.default_rng(seed)
    with suppress(_Spent), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while True:
            cost.restart()
            PEERS[name](cost, rng)
    return np.array(cost.ends)
