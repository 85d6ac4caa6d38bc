"""Which points of a sample lie on the slope of a peak that is not known yet.

A narrow peak often sits on the flank of a wide one, and in many dimensions the way from there to
the wide top crosses no valley. So the hill-valley test misses it, and this test looks at the slope.

Around a peak p, the contours of f tend to be enlarged copies of each other, however they are
stretched or rotated. A step from x to x + t (p - x) then wins a share of f(p) - f(x) that depends
on f(x) alone. A point is surprising if its share differs from that of points of a like value.
"""

import numpy as np

from .._types import Evaluate, Floats, Ints

_STEP = 0.1  # t above
_PARABOLOID_SHARE = 1 - (1 - _STEP) ** 2
_NEIGHBOURS = ((-1, 1), (-2, 2), (-2, -1), (1, 2))  # pairs of places in the order of value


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
