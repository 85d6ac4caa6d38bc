"""Whether a solve that has come to rest stands on a summit.

CMA-ES also comes to rest on a slope, when its steps have become too short for the slope to show.
That happens under noise, on a terrace, and along a variable whose bounds are far narrower than
those of the others.
"""

import numpy as np

from .._types import Evaluate, Floats
from .starts import Start, few_offspring

_GROWTH = 5.0  # of a probe that has seen no change
_LONGEST_PROBE = 0.01
#: Times the slack. On a slope, a probe that loses this much gains more than the slack opposite.
_CLEAR_CHANGE = 4.0


def way_up(x: Floats, f: float, slack: float, step: float, evaluate: Evaluate) -> Start | None:
    """A solve that climbs on from `x`, or None where no axis leads more than `slack` above `f`.

    Along each axis, a pair of probes grows from `step` until f changes clearly. Their lengths
    are the scales of the variables at this place, so the new solve takes them as its steps.
    """
    d = len(x)
    lengths = np.full(d, step)
    best_x = x
    best_f = f
    axes = np.arange(d)
    while len(axes):
        offsets = np.diag(lengths)[axes]
        probes = np.clip(np.vstack([x + offsets, x - offsets]), 0, 1)
        values = evaluate(probes)
        if values.max() > best_f:
            best_x = probes[values.argmax()]
            best_f = float(values.max())
        changes = np.abs(values - f).reshape(2, -1).max(axis=0)
        unseen = changes <= _CLEAR_CHANGE * slack
        axes = axes[unseen & (_GROWTH * lengths[axes] <= _LONGEST_PROBE)]
        lengths[axes] *= _GROWTH
    if best_f <= f + slack:
        return None
    sigma = float(lengths.max())
    return Start(best_x, sigma, few_offspring(d), value=best_f, shape=np.diag(lengths / sigma))
