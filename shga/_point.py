"""The search of a box in which every variable is fixed."""

import numpy as np

from ._objective import BudgetSpent, Objective
from ._types import Floats, State, Stored


class SinglePoint:
    """Evaluates the box's one point, which the driver then returns as the best seen."""

    local_evaluations = 0

    def __init__(self, objective: Objective) -> None:
        self._objective = objective

    def step(self) -> bool:
        self._objective(np.empty((1, 0)))
        raise BudgetSpent

    def population_size(self) -> int:
        return 1

    def maxima(self) -> tuple[Floats, Floats]:
        return np.empty((0, 0)), np.empty(0)

    def is_same_peak(self, index: int, x: Floats, f: float) -> bool:
        return True

    def state(self) -> State:
        return {}

    def restore(self, stored: Stored) -> None:
        """Its one evaluation is in the checkpoint's journal, so there is nothing to restore."""
