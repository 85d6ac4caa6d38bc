"""Aliases of types, and the precision of a float."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
State: TypeAlias = dict[str, Any]  # values are arrays or numbers
Evaluate: TypeAlias = Callable[[Floats], Floats]

EPSILON = float(np.finfo(float).eps)
