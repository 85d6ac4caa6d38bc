"""Step a method until the budget or the callback ends the search."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple, fields
from typing import Any

import numpy as np

from ._checkpoint import Checkpoint, CheckpointError
from ._objective import BudgetSpent, Objective
from ._result import Iteration, Result, Stop
from ._types import Floats, Ints, Method, State, Stored


class Driver:
    """Keeps the history and the checkpoint of one search, and builds its result."""

    def __init__(
        self,
        method: Method,
        objective: Objective,
        rng: np.random.Generator,
        within: float | None,
    ) -> None:
        self._method = method
        self._objective = objective
        self._rng = rng
        self._within = within
        self._history: list[Iteration] = []

    def run(
        self, callback: Callable[[Result], Any] | None, checkpoint: Checkpoint | None
    ) -> Result:
        if checkpoint and (stored := checkpoint.load()):
            self._restore(stored)
        try:
            stop = self._steps(callback, checkpoint)
        except BaseException:
            if checkpoint:
                with suppress(OSError):  # the first error is the one to report
                    checkpoint.save()
            raise
        if checkpoint:
            checkpoint.save()
        if self._objective.best_f == -np.inf:
            raise ValueError(
                f"f returned no usable value at any of {self._objective.count} points; "
                "expected a finite number somewhere inside the bounds"
            )
        return self._result(stop)

    def _steps(
        self, callback: Callable[[Result], Any] | None, checkpoint: Checkpoint | None
    ) -> Stop:
        spent = False
        while not spent:
            if checkpoint and checkpoint.wants_snapshot():
                checkpoint.snapshot(dict(self._rng.bit_generator.state), self._state())
            try:
                if not self._method.step():
                    continue
            except BudgetSpent:
                spent = True
            self._history.append(self._row(last=spent))
            if callback and self._asks_to_stop(callback) and not spent:
                return Stop.CALLBACK
        return Stop.BUDGET

    def _asks_to_stop(self, callback: Callable[[Result], Any]) -> bool:
        try:
            answer = callback(self._result(Stop.RUNNING))
        except StopIteration:
            return True
        return isinstance(answer, bool | np.bool_) and bool(answer)

    def _row(self, last: bool) -> Iteration:
        """As in the paper's Table 5, only finished solves count, until the search has ended."""
        objective = self._objective
        maxima = self._with_best_seen() if last else self._method.maxima()
        return Iteration(
            iteration=len(self._history) + 1,
            population=self._method.population_size(),
            solutions=len(self._wanted(maxima[1])),
            evaluations=objective.count,
            efficiency_percent=100 * self._method.local_evaluations / objective.count,
            best=objective.sign * objective.best_f,
        )

    def _with_best_seen(self) -> tuple[Floats, Floats]:
        """The maxima, and the best point seen: in place of its own peak, or else beside them."""
        x, f = self._method.maxima()
        best_x = self._objective.best_x
        best_f = self._objective.best_f
        if len(f):
            if best_f <= f.max():
                return x, f
            nearest = int(np.linalg.norm(x - best_x, axis=1).argmin())
            if self._method.is_same_peak(nearest, best_x, best_f):
                x = np.delete(x, nearest, axis=0)
                f = np.delete(f, nearest)
        return np.vstack([x, best_x]), np.append(f, best_f)

    def _wanted(self, f: Floats) -> Ints:
        """The indices of the values that lie within `within` of the best, best first."""
        order = np.argsort(-f, kind="stable")
        if self._within is None or not len(f):
            return order
        return order[f[order] >= f.max() - self._within]

    def _result(self, stop: Stop) -> Result:
        objective = self._objective
        x, f = self._with_best_seen()
        wanted = self._wanted(f)
        xl = objective.to_box(x[wanted])
        funl = objective.sign * f[wanted]
        history = tuple(self._history)
        return Result(xl[0].copy(), float(funl[0]), xl, funl, objective.count, history, stop)

    def _state(self) -> State:
        history = np.array([astuple(row) for row in self._history])
        history = history.reshape(-1, len(fields(Iteration)))
        return {"history": history, **self._objective.state(), **self._method.state()}

    def _restore(self, stored: Stored) -> None:
        try:
            self._rng.bit_generator.state = stored.random
            self._objective.restore(stored.state)
            self._method.restore(stored)
            self._history = [
                Iteration(int(a), int(b), int(c), int(d), efficiency, best)
                for a, b, c, d, efficiency, best in stored.state["history"].tolist()
            ]
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise CheckpointError(
                f"the checkpoint is damaged ({error!r}). Remove it to start again"
            ) from error
