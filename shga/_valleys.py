"""Whether two points are one peak: the hill-valley test, and the noise that it must allow for."""

import numpy as np

from ._types import Bools, Evaluate, Floats

# Places on a segment. They are uneven, so that evenly spaced peaks do not hide their valleys.
COARSE = np.array([0.47, 0.21, 0.73])
MEDIUM = np.array([0.47, 0.09, 0.21, 0.34])
# From a low maximum towards a higher one, the valley may be narrow and right at the start.
FINE = np.array([0.47, 0.002, 0.02, 0.09, 0.21, 0.34, 0.61, 0.79])
_PROFILE = np.array([0.001, 0.01, 0.03, 0.09, 0.21, 0.34, 0.47, 0.61, 0.79, 1.0])
# How the drop from a true peak grows with a tenfold distance: a power from about 1/2 to 5.
_LEAST_GROWTH = 3.0
_MOST_GROWTH = 1e5
_LEAST_PROMINENCE = 0.02  # the depth of a true valley, beside the rise after it

#: A solve's best value is a lucky draw, 2 to 4 standard deviations above a fresh one. A valley
#: must be this many times as deep, which noise alone will not make it.
_NOISE_DEPTHS = 5.0


def same_basin(
    low: Floats, high: Floats, level: Floats, fractions: Floats, evaluate: Evaluate
) -> Bools:
    """For each row, whether the segment from `low` to `high` stays at or above `level`.

    The first of the `fractions` is tried alone, as it finds most valleys.
    """
    same = evaluate(low + fractions[0] * (high - low)) >= level
    if same.any():
        start = low[same, None]
        step = (high - low)[same, None]
        between = (start + fractions[1:, None] * step).reshape(-1, low.shape[1])
        same[same] = evaluate(between).reshape(len(start), -1).min(axis=1) >= level[same]
    return same


def is_true_valley(low: Floats, high: Floats, f: float, evaluate: Evaluate) -> bool:
    """Whether the valley between the maximum `low`, of value `f`, and `high` is f's own.

    Rounding inside f turns a peak's top into tilted steps, each with a false maximum. From a true
    maximum, f falls as a power of the distance, without a jump, into a valley of some depth.
    """
    drops = f - evaluate(low + _PROFILE[:, None] * (high - low))
    first, second = drops[:2].tolist()
    deepest = float(drops.max())
    if not 0 < _LEAST_GROWTH * first <= second:
        return False
    if deepest == np.inf:
        return True
    growth = second / first  # for a tenfold distance; the rest of the way is a hundredfold
    smooth = growth < _MOST_GROWTH and deepest <= second * growth**2
    return smooth and deepest > -_LEAST_PROMINENCE * drops.min()


def in_known_basin(
    x: Floats,
    f: Floats,
    peaks: Floats,
    distances: Floats,
    tests: int,
    fractions: Floats,
    evaluate: Evaluate,
) -> Bools:
    """Whether each point shares a basin with one of its `tests` nearest peaks.

    `distances` has the shape (point, peak), and is infinite for the pairs not to be tested.
    """
    known = np.zeros(len(x), bool)
    distances = distances.copy()
    for _ in range(min(tests, len(peaks))):
        nearest = distances.argmin(axis=1)
        tested = ~known & np.isfinite(distances.min(axis=1))
        known[tested] = same_basin(
            x[tested], peaks[nearest[tested]], f[tested], fractions, evaluate
        )
        distances[np.arange(len(x)), nearest] = np.inf
    return known


def noise_depth(x: Floats, f: float, nudge: Floats, evaluate: Evaluate) -> float:
    """How deep a valley noise may feign beside `x`, whose value was `f`.

    It evaluates x ± `nudge`, so that it also sees noise that is a function of x, as a model's
    rounding is. The smaller change counts: at the edge of a cliff, only one side falls.
    """
    again = evaluate(np.clip([x + nudge, x - nudge], 0, 1))
    change = float(np.abs(again - f).min())
    return _NOISE_DEPTHS * change if np.isfinite(change) else 0.0
