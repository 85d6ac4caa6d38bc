"""The user's function as the methods see it: on the unit cube, to be maximized, on a budget."""

import numpy as np

from ._checkpoint import Checkpoint
from ._types import Floats, State
from ._workers import Caller


class BudgetSpent(Exception):
    """The last allowed evaluation has been made."""


class Objective:
    """Counts evaluations, turns NaN into -inf, and remembers the best point.

    The cube has an axis for each free variable. No method sees those that equal bounds fix.
    """

    def __init__(
        self,
        caller: Caller,
        box: tuple[Floats, Floats],
        sign: float,
        budget: int,
        checkpoint: Checkpoint | None,
    ) -> None:
        self._caller = caller
        self._checkpoint = checkpoint
        self._low, self._high = box
        self._free = self._low < self._high
        self.dimension = int(self._free.sum())
        self.sign = sign
        self.budget = budget
        self.count = 0
        self.best_x = np.full(self.dimension, np.nan)
        self.best_f = -np.inf

    @property
    def left(self) -> int:
        """The evaluations that the budget still allows."""
        return self.budget - self.count

    def to_box(self, unit: Floats) -> Floats:
        """Points of the unit cube, of shape (n, dimension), in the caller's coordinates."""
        shares = unit
        if self.dimension < len(self._low):
            shares = np.zeros((len(unit), len(self._low)))
            shares[:, self._free] = unit
        return np.minimum(self._low + shares * (self._high - self._low), self._high)

    def __call__(self, unit: Floats) -> Floats:
        """Evaluate (n, d) points. Raises `BudgetSpent` after those that the budget allows."""
        allowed = unit[: self.left]
        values = np.empty(0)
        if len(allowed):
            values = self.note(allowed, self._values(allowed))
            self.count += len(allowed)
        if len(allowed) < len(unit):
            raise BudgetSpent
        return values

    def note(self, unit: Floats, returned: Floats) -> Floats:
        """Turn what f `returned` into values to maximize, and remember the best point."""
        values = np.fmax(self.sign * returned, -np.inf)
        best = values.argmax()
        if values[best] > self.best_f:
            self.best_x = unit[best].copy()
            self.best_f = float(values[best])
        return values

    def _values(self, unit: Floats) -> Floats:
        pieces = [self._checkpoint.recall(unit)] if self._checkpoint else []
        done = sum(map(len, pieces))
        if done < len(unit):
            for values in self._caller(self.to_box(unit[done:])):
                if self._checkpoint:
                    self._checkpoint.record(unit[done : done + len(values)], values)
                pieces.append(values)
                done += len(values)
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    def state(self) -> State:
        return {"count": self.count, "best_x": self.best_x, "best_f": self.best_f}

    def restore(self, state: State) -> None:
        self.count = int(state["count"])
        self.best_x = state["best_x"]
        self.best_f = float(state["best_f"])
