"""Numba compilation for the application's hot loops."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])


class _ForgivingCache(FunctionCache):
    """A crash or a full disk may leave Numba's cache damaged. The code is then compiled again."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle may raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def compiled(function: F, **options: Any) -> F:
    """Compile without the GIL, and cache the code wherever Numba finds a writable folder."""
    dispatcher: Any = numba.njit(function, nogil=True, error_model="numpy", **options)
    with suppress(RuntimeError):
        dispatcher._cache = _ForgivingCache(function)
    return cast(F, dispatcher)


def lean(function: F) -> F:
    """For code that allocates nothing: passing arrays around then costs no reference counting."""
    return compiled(function, _nrt=False, forceinline=True)
