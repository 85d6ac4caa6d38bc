"""Fewer searches for garbage, in the processes that are the program's own.

Numba and Matplotlib make millions of objects that live on, and Python would go through them again
and again. A caller's own process is left as it is.
"""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 50_000  # between two searches; Python's own number is 700


def collect_seldom() -> None:
    gc.set_threshold(_NEW_OBJECTS)


@contextmanager
def collecting_seldom() -> Iterator[None]:
    before = gc.get_threshold()
    collect_seldom()
    atexit.register(gc.freeze)  # the last search, as the process ends, would take most of a second
    try:
        yield
    finally:
        gc.set_threshold(*before)
