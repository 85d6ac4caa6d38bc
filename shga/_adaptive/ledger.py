"""How the budget is shared among the kinds of start."""

import numpy as np

from .._objective import Objective
from .._types import Floats
from .settings import Settings
from .starts import ASCENT, FINISH, HOP, KINDS, SEED, choose

#: Ascents that are assumed before any has run, half of them returning to a known peak. The first
#: real ones end somewhere new even where f is smooth, and would stop all others.
_PRIOR_ASCENTS = 4


class Ledger:
    """Each kind of start gets a share of the evaluations, raised by its recent finds.

    Seeds, wide solves and hops explore with CMA-ES. Each of their evaluations earns the ascents
    their share, which these spend in batches.
    """

    FIELDS = ("spent", "ends", "finds", "owed", "ascents", "returns", "on_stairs")

    def __init__(self, objective: Objective, cost: float, settings: Settings) -> None:
        d = objective.dimension
        seeds = settings.seed_share * min(1, settings.seed_dimensions / d) ** settings.seed_decay
        wide = settings.wide_share * min(1, d / settings.wide_dimensions)
        self._shares = np.array([seeds, wide, settings.hop_share])
        self._settings = settings
        self._objective = objective
        # Each kind begins as if it had made one typical solve.
        self.spent = np.full(KINDS, cost)
        self.ends = np.ones(KINDS)
        self.finds = np.zeros(KINDS)
        self.owed = 0.0  # evaluations that the ascents may spend; negative after a batch
        self.ascents = 0.0  # recent ones,
        self.returns = 0.0  # and those of them that led to a known peak
        self.on_stairs = False  # whether f is a staircase, which has no slope to ascend

    def _weights(self) -> Floats:
        shares = self._shares.copy()
        if self.on_stairs:
            shares[SEED] = max(shares[SEED], self._settings.stair_share)
        return shares * (1 + self._settings.credit * self.finds[:ASCENT])

    def ascent_ratio(self) -> float:
        """The ascents' evaluations for each one of the exploring solves."""
        if self.on_stairs:
            return 0.0
        settings = self._settings
        smoothness = (self.returns + _PRIOR_ASCENTS / 2) / (self.ascents + _PRIOR_ASCENTS)
        ratio = settings.rough_share + settings.smooth_share * smoothness**2
        ratio *= 1 + settings.credit * self.finds[ASCENT]
        ratio *= self._shares.sum() / self._weights().sum()
        return float(min(ratio, settings.rough_share + settings.smooth_share))

    def choose(self, can_hop: bool, rng: np.random.Generator) -> int:
        """The kind of the next exploring solve. A dearer kind is drawn less often."""
        odds = self._weights() * self.ends[:ASCENT] / self.spent[:ASCENT]
        return choose(odds if can_hop else odds[:HOP], rng)

    def finishing(self, running: int) -> float:
        """The evaluations that went to lower peaks, and those that `running` solves will take."""
        typical = self.spent[FINISH] / self.ends[FINISH]
        return float(typical * (self.ends[FINISH] - 1 + running))

    def charge(self, kind: int, evaluations: int) -> None:
        self.spent[kind] += evaluations
        half_life = self._settings.credit_memory * self._objective.plan
        self.finds *= 0.5 ** (evaluations / half_life)

    def close(self, kind: int, found: bool) -> None:
        self.ends[kind] += 1
        self.finds[kind] += found

    def close_ascents(self, count: int, returns: int, evaluations: int) -> None:
        kept = 0.5 ** (count / self._settings.ascent_memory)
        self.ascents = kept * self.ascents + count
        self.returns = kept * self.returns + returns
        self.owed -= evaluations
        self.charge(ASCENT, evaluations)
