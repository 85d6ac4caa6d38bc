"""Array aliases, and what the driver asks of a method."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
State: TypeAlias = dict[str, Any]  # values are arrays or numbers
Evaluate: TypeAlias = Callable[[Floats], Floats]

EPSILON = float(np.finfo(float).eps)


class Stored(NamedTuple):
    """What a checkpoint file holds."""

    version: int
    random: dict[str, Any]  #: the state of the random generator
    state: State
    points: Floats  #: of the journal
    values: Floats


class Method(Protocol):
    """A search that maximizes on the unit cube, one step at a time."""

    local_evaluations: int

    def step(self) -> bool:
        """Advance a little. True when that completes an iteration."""

    def population_size(self) -> int:
        """The number of individuals so far."""

    def maxima(self) -> tuple[Floats, Floats]:
        """The distinct maxima so far, and their values."""

    def is_same_peak(self, index: int, x: Floats, f: float) -> bool:
        """Whether `x`, whose value `f` is higher, is only a better sample of `maxima()[index]`."""

    def state(self) -> State:
        """Everything but the random generator that the next step depends on."""

    def restore(self, stored: Stored) -> None:
        """Continue from what `state` returned, in this release or an earlier one."""
