"""Numba compilation that goes on where its cache is damaged or cannot be written."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])


class _ForgivingCache(FunctionCache):
    """A file that a crash left empty or cut short counts as missing, and is written anew."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes may raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that cannot be replaced
            super().save_overload(sig, data)


def compiled(function: F) -> F:
    """Numba caches beside the source, else in the user's cache, else we compile on each start."""
    dispatcher: Any = numba.njit(function, nogil=True, error_model="numpy")
    with suppress(RuntimeError):  # no folder can be written
        # This is what `cache=True` does. Numba has no public way to choose the class.
        dispatcher._cache = _ForgivingCache(function)
    return cast(F, dispatcher)
