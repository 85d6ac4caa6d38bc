"""Where ascents start, and how their ends become solves that wait to confirm them.

They start on slopes that no known peak explains.
A narrow peak often sits on the flank of a wide one, and in many dimensions the way from there to
the wide top crosses no valley. So the hill-valley test misses it, and this test looks at the slope.

Around a peak p, the contours of f tend to be enlarged copies of each other, however they are
stretched or rotated. A step from x to x + t (p - x) then wins a share of f(p) - f(x) that depends
on f(x) alone. A point is surprising if its share differs from that of points of a like value.
"""

import math
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from .._objective import Objective
from .._types import EPSILON, Evaluate, Floats, Ints
from . import ascent, cma
from .peaks import Peaks
from .population import children
from .settings import Settings
from .starts import ASCENT, FINISH, Start, climb, few_offspring

_FEWEST = 2  # ascents in a batch
_NEAR_PEAK = 0.3  # a first step is at most this share of the distance to a higher peak
_GUESS_STEP = 1e-3  # short, so that a climb from a guess stays in that point's basin
_CURVATURE_STEP = 0.05
#: Curvatures that differ by this factor mean that some bounds are far wider than the others.
#: An ascent would not learn that, because rounding hides the slope along the narrow ones.
_UNEQUAL = 1e4

# In units of the rounding of f:
_SETTLED = 1e4  # an ascent that expects to gain less is at a smooth top,
_FIRST_DROP = 1e3  # and the solve that confirms it starts with steps that lose this much
_SPENT = 1e-10  # or less than this share of what it has gained
#: An ascent whose steps have shrunk this much without settling is at a kink. Others are lost.
_SHRUNK = 1e-3
_LEAST_SIGMA = 1e-12
_SAME_TOP = 10.0  # two ends are one when they are closer than this many confirming steps

_STEP = 0.1  # t above
_PARABOLOID_SHARE = 1 - (1 - _STEP) ** 2
_NEIGHBOURS = ((-1, 1), (-2, 2), (-2, -1), (1, 2))  # pairs of places in the order of value


class Scouts:
    """Runs ascents, and parks their ends among the `peaks`."""

    FIELDS = ("cost", "curvatures")

    def __init__(
        self,
        objective: Objective,
        peaks: Peaks,
        solve_cost: float,
        settings: Settings,
        rng: np.random.Generator,
    ) -> None:
        self._objective = objective
        self._peaks = peaks
        self._settings = settings
        self._rng = rng
        self._d = objective.dimension
        self.cost = solve_cost / 4  # of an ascent in the last batch, or a cautious guess
        self.curvatures = np.empty(0)  # of -f along the axes; measured before the first batch

    def explore(self, evaluations: float, floor: float) -> tuple[int, int]:
        """Spend about `evaluations`. Returns the number of ascents, and of those to known peaks."""
        before = self._objective.count
        count = max(_FEWEST, min(self._settings.most_ascents, int(evaluations / self.cost)))
        batch = self._starts(count, floor)
        returns = 0
        heights = self._peaks.table["f"].copy()
        while len(points := batch.ask()):
            for k in batch.tell(self._objective(points), self._peaks.x, heights, floor):
                end = batch.table[k]
                if end["phase"] == ascent.LOW or _settled(batch, k) or _at_kink(end):
                    returns += not self._park(batch, k)
                    heights = self._peaks.table["f"].copy()
        returns += int((batch.table["phase"] == ascent.KNOWN).sum())
        self.cost = (self._objective.count - before) / count
        return len(batch.table), returns

    def follow(self, x: Floats) -> None:
        """Ascend from the caller's guesses, and leave at each end a solve that does not give up."""
        f = self._objective(x)
        usable = np.isfinite(f)
        with self._objective.solving():
            ends = ascent.run(x[usable], f[usable], _GUESS_STEP, self._objective, self._settings)
        for end, value in zip(*ends, strict=True):
            solve = climb(end, value, _GUESS_STEP)._replace(kind=FINISH)
            self._peaks.park(solve, value, hope=np.inf, reach=_LEAST_SIGMA)

    def _starts(self, count: int, floor: float) -> ascent.Ascents:
        """Ascents from those random points and children that the known peaks explain least."""
        settings = self._settings
        peaks = self._peaks
        x = self._rng.random((count * settings.ascent_sample, self._d))
        parents = peaks.x[peaks.maxima(floor)]
        if len(parents) > 1:
            born = self._rng.random(len(x)) < settings.ascent_children
            x[born] = children(parents, int(born.sum()), settings, self._rng)
        f = self._objective(x)

        distances = np.where(peaks.table["f"] >= f[:, None], cdist(x, peaks.x), np.inf)
        room = distances.min(axis=1, initial=np.inf)
        steps = np.minimum(settings.ascent_step * math.sqrt(self._d), _NEAR_PEAK * room)
        surprise = surprises(
            x, f, peaks.x, peaks.table["f"], distances, settings.ascent_tests, self._objective
        )
        chosen = np.argsort(-np.where(np.isfinite(f), surprise, -1), kind="stable")[:count]
        chosen = chosen[np.isfinite(f[chosen])]
        batch = ascent.Ascents(x[chosen], f[chosen], steps[chosen], settings)
        if not len(self.curvatures):
            self.curvatures = _curvatures(x[f.argmax()], self._objective)
        if 0 < self.curvatures.min() < self.curvatures.max() / _UNEQUAL < np.inf:
            batch.assume(self.curvatures)
        return batch

    def _park(self, batch: ascent.Ascents, k: int) -> bool:
        """Leave a solve at an ascent's top. True unless a peak is known there."""
        end = batch.table[k]
        value = float(end["value"])
        variance = _variance(batch, k)
        if _settled(batch, k):
            unit = max(EPSILON * abs(value), end["rise"])
            sigma = math.sqrt(_FIRST_DROP * unit * variance)
            hope = value + _SETTLED * unit
        else:
            sigma = end["clear_length"] / math.sqrt(self._d)
            hope = value + ascent.HOPE * end["gain"]
        sigma = max(sigma, _LEAST_SIGMA)
        shape = cma.cholesky(batch.inverses[k] / variance) if variance else None
        x = batch.vectors[k, ascent.POINT].copy()
        solve = Start(x, sigma, few_offspring(self._d), ASCENT, value, shape=shape)
        return self._peaks.park(solve, value, hope, _SAME_TOP * sigma * math.sqrt(self._d))


def _curvatures(x: Floats, evaluate: Evaluate) -> Floats:
    """The second differences of -f along each axis, at `x` or as near as the bounds allow."""
    centre = x.clip(_CURVATURE_STEP, 1 - _CURVATURE_STEP)
    offsets = _CURVATURE_STEP * np.eye(len(x))
    values = evaluate(np.vstack([centre, centre + offsets, centre - offsets]).clip(0, 1))
    with np.errstate(all="ignore"):
        return np.asarray((values[0] - values[1:]).reshape(2, -1).sum(axis=0) / _CURVATURE_STEP**2)


def _variance(batch: ascent.Ascents, k: int) -> float:
    """The mean eigenvalue of an ascent's inverse Hessian, or 0 if that has broken down."""
    inverse = batch.inverses[k]
    variance = float(inverse.trace()) / len(inverse)
    return variance if 0 < variance < np.inf else 0.0


def _settled(batch: ascent.Ascents, k: int) -> bool:
    """Whether an ascent has ended on a smooth top."""
    end = batch.table[k]
    if not (end["curved"] and np.isfinite(end["value"]) and _variance(batch, k)):
        return False
    # Near f = 0, rounding inside f or of x is felt first, so the gains on the way count as well.
    negligible = max(_SETTLED * EPSILON * abs(end["value"]), _SPENT * end["climbed"])
    return bool(end["rise"] < negligible or end["length"] < _LEAST_SIGMA)


def _at_kink(end: Any) -> bool:
    return bool(np.isfinite(end["value"]) and end["length"] < _SHRUNK * end["first_length"])


def surprises(
    x: Floats, f: Floats, peaks: Floats, heights: Floats, distances: Floats, tests: int,
    evaluate: Evaluate,
) -> Floats:  # fmt: skip
    """For each point, how badly the known peaks explain it: 0 if perfectly, infinite if not at all.

    `distances` has the shape (point, peak), and is infinite for the pairs not to be tested. All
    points are tested against their nearest peak, the more surprising half against the next, and
    so on for `tests` rounds.
    """
    surprise = np.full(len(x), np.inf)
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :tests]
    pairs = np.empty((0, 2), np.int64)
    shares = np.empty(0)
    doubtful = np.arange(len(x))
    for candidates in nearest.T:
        point = doubtful[np.isfinite(distances[doubtful, candidates[doubtful]])]
        peak = candidates[point]
        stepped = evaluate(x[point] + _STEP * (peaks[peak] - x[point]))
        with np.errstate(all="ignore"):
            shares = np.append(shares, (stepped - f[point]) / (heights[peak] - f[point]))
        pairs = np.vstack([pairs, np.column_stack([point, peak])])

        surprise[:] = np.inf
        rising = (shares > 0) & (shares < np.inf)
        point, peak = pairs[rising].T
        np.minimum.at(surprise, point, _deviations(np.log(shares[rising]), f[point], peak))
        kept = max(len(doubtful) // 2, int(np.isinf(surprise).sum()))
        doubtful = np.argsort(-surprise, kind="stable")[:kept]
    return surprise


def _deviations(log_shares: Floats, f: Floats, peak: Ints) -> Floats:
    """How far each share is from a line through two points next in value, at the same peak.

    The best of several lines counts, since a neighbour may be a surprise itself. A paraboloid's
    share is always accepted.
    """
    order = np.lexsort((f, peak))
    value = f[order]
    share = log_shares[order]
    peak = peak[order]
    least = np.abs(share - np.log(_PARABOLOID_SHARE))
    for left, right in _NEIGHBOURS:
        here = np.arange(max(0, -left), len(f) - max(0, right))
        here = here[(peak[here + left] == peak[here]) & (peak[here + right] == peak[here])]
        a = here + left
        b = here + right
        with np.errstate(all="ignore"):
            along = (value[here] - value[a]) / (value[b] - value[a])
            expected = share[a] + along * (share[b] - share[a])
        least[here] = np.fmin(least[here], np.abs(share[here] - expected))
    deviations = np.empty(len(f))
    deviations[order] = least
    return deviations
