"""Compile the optimizer in a helper, while the main process reads and compiles the kernels.

That matters in the first run after an install, of which compiling is most. Numba's cache on disk
brings the code over. This module imports little, so that the helper can begin at once.
"""

import numpy as np

import shga

_EVALUATIONS = 5000  # enough to reach every compiled loop


def compile_optimizer() -> None:
    def waves(points: np.ndarray) -> np.ndarray:
        return np.asarray(np.cos(9 * points).sum(axis=1))

    shga.maximize(waves, [(0, 1)] * 3, _EVALUATIONS, seed=0, vectorized=True)
