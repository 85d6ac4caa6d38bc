"""Could it be chance? How strongly the bank is linked to Y, and how often chance does as well.

With n families, a region whose family means of X and Y have the correlation r has the odds

    (1 - r² n / (n + 1)) ^ (-(n - 1) / 2).

Up to a constant, that is the Bayes factor of a regression line against none, under Zellner's
g-prior with g = n (Liang et al. 2008, J. Am. Stat. Assoc. 103, 410). An r of the unwanted sign
counts as 0. The *evidence* is the mean of the odds over the bank.

The mean of a large family scatters less than a single model does, in X and in Y alike. Shuffles
would break that up, and make the real Y look special. So each mean is divided by its expected
scatter first, as in weighted least squares.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.types import Floats, Ints
from .._regions.objective import merit
from .._search.optimize import Stream, stream
from .arrays import group_means, standardized
from .families import Families

ALPHA = 0.05  # the level at which the verdict speaks of a link
_SHARED = 0.5  # of a model's variance in Y, that its family shares; typical of real ensembles
_ALWAYS_COUNTED = 720  # the orders of six families cost nothing to count
_ORDERS_AT_ONCE = 16  # their correlations stay in the processor's cache
_TIE = 1e-9  # statistics this close are equal
_OPPOSITE = {"positive": "negative", "negative": "positive"}


def log_odds(r_squared: Floats, count: int) -> Floats:
    """The logarithm of the odds above, for `count` points."""
    return np.asarray(-(count - 1) / 2 * np.log1p(r_squared * (-count / (count + 1))))


def _half_power(base: Floats, twice_exponent: int) -> Floats:
    """base ^ (twice_exponent / 2) by repeated squaring, which is faster than exp and log.

    `base` is overwritten.
    """
    result = np.sqrt(base) if twice_exponent % 2 else np.ones_like(base)
    exponent = twice_exponent // 2
    while exponent:
        if exponent % 2:
            result *= base
        exponent //= 2
        if exponent:
            base *= base
    return result


def smallest_p(families: int, repeats: Sequence[int] = ()) -> float:
    """One over the distinct orders of Y. `repeats` counts the families that share each Y."""
    return math.prod(map(math.factorial, repeats)) / math.factorial(families)


@dataclass(frozen=True, eq=False)
class Orders:
    """The ways in which Y is dealt out to the families. The first is the real one."""

    rows: Ints  #: (order, family)
    exact: bool  #: all orders are here, each once

    @classmethod
    def of(cls, families: int, permutations: int, seed: int) -> "Orders":
        """All orders where they are few, and otherwise `permutations` random ones."""
        if math.factorial(families) <= max(permutations + 1, _ALWAYS_COUNTED):
            rows = list(itertools.permutations(range(families)))
            return cls(np.array(rows * 2 if families == 1 else rows), exact=True)
        rng = np.random.default_rng(stream(seed, Stream.SHUFFLE))
        real = np.arange(families)
        shuffled = rng.permuted(np.tile(real, (permutations, 1)), axis=1)
        return cls(np.vstack([real, shuffled]), exact=False)


class Evidence:
    """The family means of the bank's X and of Y, ready to be correlated."""

    def __init__(self, regions: Floats, y: Floats, families: Families, sign: str) -> None:
        """`regions` is (model, region)."""
        self.sign = sign
        self._families = families.labels
        self.count = families.count
        # The mean of k models that share the part s of their variance keeps s + (1 - s) / k of it.
        self._weights = 1 / (_SHARED + (1 - _SHARED) / families.distinct_models)
        self._x = self._unit_columns(regions)
        self._y = self._unit_columns(y[:, None] - y.mean())[:, 0]
        self.r = self._y @ self._x  #: of each region, with the real Y

    def _unit_columns(self, values: Floats) -> Floats:
        means = group_means(values, self._families)
        departures = means - np.average(means, axis=0, weights=self._weights)
        return standardized(departures * np.sqrt(self._weights)[:, None]) / math.sqrt(self.count)

    def r_of(self, regions: Floats) -> Floats:
        """r between the family means of Y and of other (model, region) X."""
        return np.asarray(self._y @ self._unit_columns(regions - regions.mean(axis=0)))

    def _weigh(self, r: Floats, sign: str) -> tuple[Floats, Floats]:
        """For (order, region) r: the logarithm of the evidence, and the best merit.

        The odds are taken relative to the best region's, so that they cannot overflow. This is
        most of the work of a test, so it reuses one array.
        """
        work = merit(r, sign)
        best = work.max(axis=1)
        best_squared = np.maximum(best, 0) ** 2
        pole = (self.count + 1) / self.count
        # odds / best odds = ((pole - best r²) / (pole - r²)) ^ ((n - 1) / 2)
        np.maximum(work, 0, out=work)
        np.square(work, out=work)
        np.subtract(pole, work, out=work)
        np.divide(pole - best_squared[:, None], work, out=work)
        relative = _half_power(work, self.count - 1).mean(axis=1)
        return log_odds(best_squared, self.count) + np.log(relative), best

    def in_each(self, orders: Orders) -> tuple[Floats, Floats]:
        """For each order of Y: the logarithm of the evidence, and the best merit of any region."""
        evidence = np.empty(len(orders.rows))
        best = np.empty(len(orders.rows))
        for start in range(0, len(orders.rows), _ORDERS_AT_ONCE):
            batch = slice(start, start + _ORDERS_AT_ONCE)
            r = self._y[orders.rows[batch]] @ self._x
            evidence[batch], best[batch] = self._weigh(r, self.sign)
        return evidence, best.clip(-1, 1)

    def opposite_is_stronger(self) -> bool:
        """Whether the sign that was not asked for has more evidence."""
        if self.sign not in _OPPOSITE:
            return False
        asked = self._weigh(self.r[None], self.sign)[0].item()
        other = self._weigh(self.r[None], _OPPOSITE[self.sign])[0].item()
        return other > asked + _TIE

    def smallest_p(self, orders: Orders) -> float:
        """The share of the orders that cannot be told from the real one."""
        if self.count <= 2 and self.sign == "either":
            return 1.0  # two points always lie on a line
        repeats = np.unique(np.round(self._y / _TIE), return_counts=True)[1]
        return max(smallest_p(self.count, repeats.tolist()), 1 / len(orders.rows))


@dataclass(frozen=True, eq=False)
class Significance:
    """The test of the evidence against shuffles of the families."""

    p: float
    smallest_p: float
    exact: bool
    observed_r: float  #: of the bank's best region, with its sign
    null: Floats  #: for each shuffle, the best merit in the bank
    null_evidence: Floats  #: and the logarithm of its evidence
    evidence: float  #: that of the real Y
    p_adjusted: Floats  #: for each solution
    opposite_is_stronger: bool


def significance(evidence: Evidence, orders: Orders, solutions_x: Floats) -> Significance:
    """Test the bank's evidence, and each solution of the (model, solution) `solutions_x`.

    A solution is set against the best region of each shuffle. It was searched for, and the
    bank's regions were not, so it is credited with no more than the bank's best.
    """
    logs, best = evidence.in_each(orders)
    p = float(shares_as_high(logs, logs[0]))
    credited = np.minimum(merit(evidence.r_of(solutions_x), evidence.sign), best[0])
    best_region = merit(evidence.r, evidence.sign).argmax()
    return Significance(
        p=p,
        smallest_p=min(p, evidence.smallest_p(orders)),
        exact=orders.exact,
        observed_r=float(evidence.r[best_region].clip(-1, 1)),
        null=best[1:],
        null_evidence=logs[1:],
        evidence=float(logs[0]),
        p_adjusted=np.maximum(p, shares_as_high(best, credited)),
        opposite_is_stronger=evidence.opposite_is_stronger(),
    )


def shares_as_high(statistics: Floats, levels: Floats | float) -> Floats:
    """For each level, the share of `statistics` that reach it."""
    below = np.searchsorted(np.sort(statistics), np.asarray(levels) - _TIE)
    return np.asarray((len(statistics) - below) / len(statistics))


def several(logs: Sequence[Floats]) -> tuple[Floats, Floats, Ints]:
    """For candidates that share their orders: each one's p, its adjusted p, and their ranking.

    `logs` has each candidate's log evidence in each order. The adjusted p is the share of the
    orders in which *any* candidate has as small a p (Westfall and Young 1993). Between equal
    values of p the greater evidence counts, so that few orders can still give a small result.
    """
    evidence = np.round(np.array(logs) / _TIE) * _TIE
    p = np.array([shares_as_high(own, own) for own in evidence])
    pairs = np.column_stack([-p.ravel(), evidence.ravel()])
    strength = np.unique(pairs, axis=0, return_inverse=True)[1].reshape(p.shape).astype(float)
    adjusted = shares_as_high(strength.max(axis=0), strength[:, 0])
    return p[:, 0], np.maximum(adjusted, p[:, 0]), np.argsort(-strength[:, 0], kind="stable")
