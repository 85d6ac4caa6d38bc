"""What a search returns."""

from dataclasses import dataclass
from enum import StrEnum

from ._types import Floats


class Stop(StrEnum):
    """Why a search ended.

    Attributes
    ----------
    RUNNING
        It has not: this is the result so far, as a callback sees it.
    BUDGET
        The budget is spent, or the bounds hold a single point, which has been evaluated.
    CALLBACK
        The callback asked for the end.

    Examples
    --------
    >>> import shga
    >>> shga.maximize(lambda x: -x[0] ** 2, [(-1, 1)], 100).stop is shga.Stop.BUDGET
    True
    """

    RUNNING = "running"
    BUDGET = "budget"
    CALLBACK = "callback"


@dataclass(frozen=True)
class Iteration:
    """The state of a search after one iteration, as in a row of the paper's Table 5.

    Attributes
    ----------
    iteration : int
        Its number, from 1.
    population : int
        The individuals so far.
    solutions : int
        The distinct optima so far.
    evaluations : int
        The evaluations so far.
    efficiency_percent : float
        The share of those evaluations that went to local solves.
    best : float
        The best value seen so far.

    Examples
    --------
    >>> import shga
    >>> last = shga.maximize(lambda x: -x[0] ** 2, [(-1, 1)], 500, seed=1).history[-1]
    >>> last.solutions, last.evaluations
    (1, 500)
    """

    iteration: int
    population: int
    solutions: int
    evaluations: int
    efficiency_percent: float
    best: float


@dataclass(frozen=True, eq=False)
class Result:
    """The optima of one search, under SciPy's field names.

    Attributes
    ----------
    x : ndarray, shape (d,)
        The best point that was evaluated.
    fun : float
        Its value.
    xl : ndarray, shape (n, d)
        The distinct optima, best first. The first is `x`, even where the budget ended before
        its solve did.
    funl : ndarray, shape (n,)
        Their values.
    nfev : int
        The evaluations used.
    history : tuple of Iteration
        One for each iteration. The budget may have cut the last one short.
    stop : Stop
        Why the search ended.

    Examples
    --------
    >>> import shga
    >>> result = shga.maximize(lambda x: x[0] ** 2, [(-1, 2)], 2000, seed=1)
    >>> result.xl.tolist(), result.funl.tolist()
    ([[2.0], [-1.0]], [4.0, 1.0])
    """

    x: Floats
    fun: float
    xl: Floats
    funl: Floats
    nfev: int
    history: tuple[Iteration, ...]
    stop: Stop

    def __repr__(self) -> str:
        return (
            f"Result(x={self.x}, fun={self.fun}, optima={len(self.funl)}, "
            f"nfev={self.nfev}, stop={self.stop.value!r})"
        )
