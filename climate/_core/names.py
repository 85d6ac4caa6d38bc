"""Model names match regardless of case, and of dots, underscores, hyphens and spaces."""

import numbers
import re
import unicodedata
from collections.abc import Iterable

from .errors import InputError


def label(value: object) -> str:
    """A label of any kind as text: bytes, a number, or the tuple of a MultiIndex."""
    if isinstance(value, tuple):
        return "_".join(map(label, value))
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip("\0 ")
    if isinstance(value, numbers.Real) and float(value).is_integer():
        return str(int(float(value)))
    return str(value).strip()


def key(name: str) -> str:
    """What two spellings of one model have in common."""
    return re.sub(r"[._\s\-\u2010-\u2015]", "", unicodedata.normalize("NFKC", name).casefold())


def by_key(names: Iterable[str], where: str) -> dict[str, str]:
    """Each name under its key. A model that is named twice is an error."""
    found: dict[str, str] = {}
    for name in names:
        if key(name) in found:
            raise InputError(f"{where} names one model twice: '{found[key(name)]}' and '{name}'")
        found[key(name)] = name
    return found
