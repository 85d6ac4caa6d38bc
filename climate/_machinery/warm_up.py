"""Compile the optimizer on a second core, while the first reads and compiles the kernels.

That matters in the first run after an install, of which compiling is most. Numba's cache on disk
brings the code over. In later runs the other process only loads it, and ends.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_SMALL_SEARCH = """
import numpy, shga
shga.maximize(lambda x: numpy.cos(9 * x).sum(axis=1), [(0, 1)] * 3, 5000, seed=0, vectorized=True)
"""
_LONGEST_WAIT = 60  # seconds; after that this process compiles for itself


@contextmanager
def warming_up(is_wanted: bool) -> Iterator[Callable[[], None]]:
    """Yield a function that waits for the compilation. Its failure costs only time."""
    process = None
    if is_wanted:
        with suppress(OSError):
            # -P keeps the user's own files in the working directory from being imported.
            command = [sys.executable, "-P", "-c", _SMALL_SEARCH]
            unheard = subprocess.DEVNULL
            process = subprocess.Popen(command, stdin=unheard, stdout=unheard, stderr=unheard)

    def wait() -> None:
        if process is not None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_LONGEST_WAIT)

    try:
        yield wait
    finally:
        if process is not None:
            process.kill()
            process.wait()
