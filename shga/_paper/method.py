"""Algorithm 1: a growing population, seeds from it, and a local solve from each seed."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from .. import _valleys
from .._arguments import whole
from .._objective import Objective
from .._types import Bools, Floats, State, Stored
from . import crowding, local, seeds

SAME_POINT = 1e-3  # solves that end this close in the unit cube found one maximum
_AT_REST = 1e-10  # values that scatter less have met pycma's tolerance, so f has no noise there
_NOISY_REACH = 0.1  # noise is not expected to move a solve's end farther than this
_STATE = ("x", "f", "seeds", "radii", "ends", "found_x", "found_f")


class Parameters(NamedTuple):
    """Table 1."""

    population_increment: int
    generations: int
    neighbours: int

    @classmethod
    def for_dimension(cls, d: int, options: Mapping[str, int]) -> Self:
        """Equations 2 to 4, with the caller's changes."""
        if unknown := set(options) - set(cls._fields):
            raise ValueError(f"options may hold {', '.join(cls._fields)}; got {sorted(unknown)}")
        neighbours = whole("neighbours", options.get("neighbours", (d + 1) * (d + 2) // 2), 2)
        increment = options.get("population_increment", 10 * neighbours)
        return cls(
            whole("population_increment", increment, 2),
            whole("generations", options.get("generations", 20), 0),
            neighbours,
        )


class Paper:
    """One step is either lines 4 to 9, or one local solve."""

    def __init__(
        self, objective: Objective, d: int, rng: np.random.Generator, parameters: Parameters
    ) -> None:
        self._objective = objective
        self._rng = rng
        self._parameters = parameters
        self.noise = 0.0  # the deepest valley that noise has been seen to feign
        self.x = self.seeds = self.found_x = np.empty((0, d))
        # The paper's X, for line 16 of Algorithm 2: what the solver returned, before clipping.
        # Clipped, the ends crowd on the cube's faces and shut out a quarter of the seeds in 9-D.
        self.ends = np.empty((0, d))
        self.f = self.radii = self.found_f = np.empty(0)
        self.local_evaluations = 0

    def step(self) -> bool:
        if len(self.seeds):
            self._solve_next()
        else:
            self._grow()
        return not len(self.seeds)

    def _grow(self) -> None:
        increment, generations, neighbours = self._parameters
        newcomers = self._rng.random((increment, self.x.shape[1]))  # line 4
        self.f = np.concatenate([self.f, self._objective(newcomers)])
        self.x = np.concatenate([self.x, newcomers])
        for _ in range(generations):  # line 6
            self.x, self.f = crowding.generation(self.x, self.f, self._objective, self._rng)
        chosen, self.radii = seeds.find_seeds(  # line 9
            self.x, self.f, neighbours, self.ends, self._objective
        )
        self.seeds = self.x[chosen]

    def _solve_next(self) -> None:
        before = self._objective.count
        try:
            end = local.solve(self.seeds[0], self.radii[0], self._objective, self._rng)  # line 12
        finally:
            self.local_evaluations += self._objective.count - before
        self.seeds = self.seeds[1:]
        self.radii = self.radii[1:]
        self.ends = np.vstack([self.ends, end.x])
        x = end.x.clip(0, 1)
        f = end.f
        same = self._twins(x, f, end.scatter)
        if f > -np.inf and not (self.found_f[same] >= f).any():  # line 14
            self.found_x = np.vstack([self.found_x[~same], x])
            self.found_f = np.append(self.found_f[~same], f)

    def _twins(self, x: Floats, f: float, scatter: float) -> Bools:
        """Which known maxima are the one at `x`: those at that point, or apart by noise alone."""
        distances = np.linalg.norm(self.found_x - x, axis=1)
        same = distances < SAME_POINT
        if scatter < _AT_REST or f == -np.inf:
            return same
        doubtful = ~same & (distances < _NOISY_REACH) & (np.abs(self.found_f - f) < 2 * scatter)
        if not doubtful.any():
            return same
        depth = _valleys.noise_depth(x, f, np.zeros(len(x)), self._objective)
        self.noise = max(self.noise, depth)
        if depth:
            others = self.found_x[doubtful]
            level = np.minimum(self.found_f[doubtful], f) - max(depth, 2 * scatter)
            here = np.broadcast_to(x, others.shape)
            same[doubtful] = _valleys.same_basin(
                here, others, level, _valleys.FINE, self._objective
            )
        return same

    def is_same_peak(self, index: int, x: Floats, f: float) -> bool:
        distance = np.linalg.norm(self.found_x[index] - x)
        return bool(distance < SAME_POINT or f - self.found_f[index] <= self.noise)

    def population_size(self) -> int:
        return len(self.x)

    def maxima(self) -> tuple[Floats, Floats]:
        return self.found_x, self.found_f

    def state(self) -> State:
        return {name: getattr(self, name) for name in (*_STATE, "local_evaluations", "noise")}

    def restore(self, stored: Stored) -> None:
        state = stored.state
        self.noise = float(state.get("noise", 0))  # format 1 lacks it
        for name in _STATE:
            setattr(self, name, state[name])
        self.local_evaluations = int(state["local_evaluations"])
