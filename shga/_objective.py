"""The user's function as the methods see it: on the unit cube, to be maximized, on a budget."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ._arguments import Box
from ._checkpoint import Checkpoint
from ._types import Floats
from ._workers import Caller


class BudgetSpent(Exception):
    """The last allowed evaluation has been made."""


class Objective:
    """Counts evaluations, turns NaN into -inf, and remembers the best point."""

    FIELDS = ("count", "local_evaluations", "plan", "best_x", "best_f")

    def __init__(
        self, caller: Caller, box: Box, sign: float, budget: int, checkpoint: Checkpoint | None
    ) -> None:
        self._caller = caller
        self._checkpoint = checkpoint
        self.box = box
        self.dimension = box.dimension
        self.sign = sign
        self.budget = budget
        #: The budget that a method plans for. After a checkpoint's budget was raised it stays at
        #: the old one for a while, so that the method asks for the journal's points again.
        self.plan = budget
        self.count = 0
        self.local_evaluations = 0
        self._is_solving = False
        self.before_batch: Callable[[], None] = lambda: None
        self.best_x = np.full(self.dimension, np.nan)
        self.best_f = -np.inf

    @property
    def left(self) -> int:
        """The evaluations that the plan still has."""
        return self.plan - self.count

    @contextmanager
    def solving(self) -> Iterator[None]:
        """Evaluations that are made meanwhile count as those of local solves."""
        self._is_solving = True
        yield
        self._is_solving = False

    def __call__(self, unit: Floats) -> Floats:
        """Evaluate (n, d) points. Raises `BudgetSpent` after those that the budget allows."""
        allowed = unit[: self.budget - self.count]
        values = np.empty(0)
        if len(allowed):
            self.before_batch()
            values = self._note(allowed, self._values(allowed))
            self.count += len(allowed)
            self.local_evaluations += len(allowed) * self._is_solving
        if len(allowed) < len(unit):
            raise BudgetSpent
        return values

    def _note(self, unit: Floats, returned: Floats) -> Floats:
        """Turn what f `returned` into values to maximize, and remember the best point."""
        values = np.fmax(self.sign * returned, -np.inf)
        best = values.argmax()
        if values[best] > self.best_f:
            self.best_x = unit[best].copy()
            self.best_f = float(values[best])
        return values

    def _values(self, unit: Floats) -> Floats:
        pieces = []
        if self._checkpoint and self._checkpoint.is_replaying():
            if not self._checkpoint.expects(unit):
                # Another processor rounds differently, and another release asks for other points.
                # The search then goes its own way, and keeps only the journal's best point.
                self._note(*self._checkpoint.abandon())
            pieces.append(self._checkpoint.recall(len(unit)))
        done = sum(map(len, pieces))
        if done < len(unit):
            for values in self._caller(self.box.from_cube(unit[done:])):
                if self._checkpoint:
                    self._checkpoint.record(unit[done : done + len(values)], values)
                pieces.append(values)
                done += len(values)
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
