"""Whether maxima of one height lie on one flat ridge, and so are one maximum.

On a straight ridge the hill-valley test shows it. A curved one is walked along: stride towards the
other maximum, ascend back to the crest, and repeat until the valley between the two has gone.
"""

import numpy as np

from .._objective import Objective
from .._types import Floats
from . import ascent
from .settings import Settings

#: Shares of the way to the goal. A stride ends at one of them, well before the valley's floor.
_PLACES = np.array([0.01, 0.02, 0.04, 0.08, 0.14, 0.22, 0.33, 0.47, 0.61, 0.79, 0.93])
_MOST_STRIDES = 30
_GONE = 1e-4  # of its first depth: a valley this shallow has gone, and an ascent is on the crest
#: As shares of a stride: the first step of the ascent, and how far from the start it must end.
_FIRST_STEP = 0.3
_LEAST_HEADWAY = 0.05
#: Between two near points of one crest f sags less than this share of what the stride lost.
_MOST_SAG = 0.5
#: Walks from maxima that turn out to be single points get this share of the evaluations so far,
_MOST_WASTE = 0.01
_FIRST_WASTE = 400  # and at least enough for a few tries in two or three dimensions


class Ridges:
    """Walks are rationed, until one has shown that f has a flat ridge."""

    FIELDS = ("wasted",)

    def __init__(self, objective: Objective, settings: Settings) -> None:
        self._objective = objective
        self._settings = settings
        self.wasted = 0.0  # evaluations; -inf once a ridge is known

    def joins(self, x: Floats, goal: Floats, level: float) -> bool:
        """Whether a walk shows a ridge that leads from `x` to the `goal` above `level`."""
        before = self._objective.count
        if self.wasted > max(_FIRST_WASTE, _MOST_WASTE * before):
            return False
        arrived = self._walk(x, goal, level)
        self.wasted += self._objective.count - before
        return arrived

    def _walk(self, x: Floats, goal: Floats, level: float) -> bool:
        drops = self._drops(x, goal, level)
        gone = _GONE * drops.max()
        if not 0 < gone < np.inf:
            return False
        for _ in range(_MOST_STRIDES):
            # The first place after which f rises again may already lie beyond the valley's floor.
            turns = (np.diff(drops, append=0) < 0) & (drops > gone)
            place = max(0, int(turns.argmax()) - 1)
            landing = x + _PLACES[place] * (goal - x)
            crest = self._crest(x, landing, level, drops[place], gone)
            if crest is None or np.linalg.norm(goal - crest) >= np.linalg.norm(goal - x):
                return False
            x = crest
            drops = self._drops(x, goal, level)
            if drops.max() <= gone:
                return True
        return False

    def _drops(self, start: Floats, end: Floats, level: float) -> Floats:
        """How far f is below `level` at the `_PLACES` from `start` to `end`."""
        return level - self._objective(start + _PLACES[:, None] * (end - start))

    def _crest(
        self, x: Floats, landing: Floats, level: float, drop: float, gone: float
    ) -> Floats | None:
        """Where an ascent from the `landing` meets the ridge of `x` again, unless that is at x."""
        stride = float(np.linalg.norm(landing - x))
        ends, values = ascent.run(
            landing[None], np.array([level - drop]), _FIRST_STEP * stride, self._objective,
            self._settings,
        )  # fmt: skip
        if values[0] < level - gone or np.linalg.norm(ends[0] - x) < _LEAST_HEADWAY * stride:
            return None
        sag = self._drops(x, ends[0], level).max()
        if sag > max(_MOST_SAG * drop, gone):
            return None
        if values[0] >= level:
            self.wasted = -np.inf
        return np.asarray(ends[0])
