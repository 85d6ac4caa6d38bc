"""Take over a search from a checkpoint of format 1, whose method kept another state."""

import math

import numpy as np

from .._objective import Objective
from .._types import Floats, Stored
from .cma import BEST
from .peaks import Peaks
from .population import Population
from .starts import climb

_FOOTHILL_RADIUS = 0.01  # format 1 did not keep the steps of a solve that gave up
#: Its solves stopped at steps of 1e-5 at the most, which is not full precision in a wide box.
_MAXIMUM_RADIUS = 1e-5


def take_over(stored: Stored, population: Population, peaks: Peaks, objective: Objective) -> None:
    """Keep the population and the maxima, and park a solve at each peak and for each solve.

    The journal's points will not be asked for again. Only its best one is kept.
    """
    state = stored.state
    population.x = state["population.x"]
    population.f = state["population.f"]
    population.tried = state["population.tried"]

    def park(x: Floats, f: float, radius: float, hope: float) -> None:
        if f > -np.inf:
            peaks.park(climb(x, f, radius), f, hope, reach=0.0)

    for x, peak in zip(state["peaks.x"], state["peaks.table"], strict=True):
        if peak["converged"]:
            peaks.append(x, peak["f"], converged=True)
            park(x, peak["f"], _MAXIMUM_RADIUS, hope=np.inf)
        else:
            park(x, peak["f"], _FOOTHILL_RADIUS, hope=peak["f"])
    for vectors, solve in zip(state["solves.vectors"], state["solves.table"], strict=True):
        if solve["offspring"]:
            radius = 2 * solve["size"] * math.sqrt(objective.dimension)
            park(vectors[BEST], solve["best"], radius, hope=np.inf)
    if len(stored.points):
        objective.note(stored.points, stored.values)
