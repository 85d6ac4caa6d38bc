"""Checks of the caller's arguments."""

import math
import numbers
from typing import Any

import numpy as np

from ._types import Floats


def box(bounds: Any) -> tuple[Floats, Floats]:
    """The lower and upper corner, from (low, high) pairs or a `scipy.optimize.Bounds`."""
    expected = "bounds must be (low, high) pairs of numbers, one pair for each variable"
    try:
        if hasattr(bounds, "lb"):
            bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        pairs = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{expected}; got {bounds!r}") from None
    if pairs.ndim != 2 or pairs.shape[1] != 2 or len(pairs) == 0:
        raise ValueError(f"{expected}, such as [(0, 1)]; got shape {pairs.shape}")
    for index, (low, high) in enumerate(pairs.tolist()):
        if not (math.isfinite(high - low) and low <= high):
            raise ValueError(
                f"bounds[{index}] must be finite with low < high, or low = high for a fixed "
                f"variable; got ({low}, {high})"
            )
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def whole(name: str, value: Any, least: int) -> int:
    """`value` as an int. A float such as 1e6 counts when it is whole."""
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (number and math.isfinite(value) and value == int(value) and value >= least):
        raise ValueError(f"{name} must be a whole number, {least} or more; got {value!r}")
    return int(value)


def margin(within: Any) -> float | None:
    """The `within` argument, with infinity as None."""
    if within is None:
        return None
    if not (isinstance(within, numbers.Real) and float(within) >= 0):
        raise ValueError(f"within must be None or a number, 0 or more; got {within!r}")
    return float(within) if math.isfinite(within) else None
