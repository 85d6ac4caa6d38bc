"""Run the optimizer on the regions of a domain."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any

import numpy as np

import shga

from .._core.types import Floats


class Stream(IntEnum):
    """Each use of chance has its own stream, so none depends on the order of the work."""

    SADDLES = 1
    SHUFFLE = 2
    FOLD = 3
    BANK = 4


def stream(seed: int, use: Stream, index: int = 0) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(int(use), index))


def maximize(
    objective: Callable[[Floats], Floats],
    genes: int,
    method: str,
    budget: int,
    seed: int,
    **more: Any,
) -> shga.Result:
    """`shga.maximize` on the unit cube of genomes."""
    return shga.maximize(
        objective, [(0, 1)] * genes, budget, method=method, seed=seed, vectorized=True, **more
    )
