"""One cause is one warning, however many models it concerns.

Two sentences have the same cause if they differ only in their particulars: numbers, dates, the
names of files and members, and the model's own name. What is quoted, such as a unit or a setting
to write, is part of the cause.
"""

import re
from dataclasses import dataclass

from .._core.errors import listing

_QUOTED = r"(?<!\w)'[^']*'(?!\w)|`[^`]*`"
_WORD = r"[^\s()\[\]]*(?:[\d/\\]|\.nc|\.zarr)[^\s()\[\]]*(?<![,.:;?])"
_LIST = rf"{_WORD}(?:(?:, | and | or | to ){_WORD}(?: more)?)*"
_MOST_NAMED = 100
_SHORT = 24  # characters: the particulars that may follow a model's name
_ALL_SHORT = 300  # characters: those of all models together


@dataclass(frozen=True)
class Remark:
    """A sentence about one model, taken apart."""

    label: str
    text: str
    cause: tuple[str, ...]
    particulars: tuple[str, ...]


def by_cause(texts: dict[str, list[str]], name_first: bool) -> list[str]:
    """One warning for each cause among the `texts`, which are given by what they are about.

    With `name_first` a text follows the names of all that it holds for. Without, it has the name.
    """
    groups: dict[tuple[str, ...], list[Remark]] = {}
    for label, own in texts.items():
        for text in dict.fromkeys(own):
            remark = _taken_apart(label, text)
            groups.setdefault(remark.cause, []).append(remark)
    return [_warning(group, name_first) for group in groups.values()]


def _taken_apart(label: str, text: str) -> Remark:
    name = re.escape(label.partition(" (")[0])
    cause = []
    particulars = []
    start = 0
    for match in re.finditer(rf"({_QUOTED})|(?<!\S)({name})(?![^\s,.:;])|{_LIST}", text):
        if match[1] is None:
            cause.append(text[start : match.start()])
            particulars.append("" if match[2] else match[0])
            start = match.end()
    return Remark(label, text, (*cause, text[start:]), tuple(particulars))


def _warning(group: list[Remark], name_first: bool) -> str:
    """The first sentence in full, and then whom else it concerns."""
    first = group[0]
    named = [remark.label for remark in group if remark.text == first.text]
    opening = f"{_names(named)}: {first.text}" if name_first else first.text
    others = [remark for remark in group if remark.text != first.text]
    if not others:
        return opening
    figures = _figures(first, others)
    entries = [
        f"{label.partition(' (')[0]} ({words})" if words else label.partition(" (")[0]
        for label, words in figures.items()
        if words or label not in named
    ]
    if any(not words and label in named for label, words in figures.items()):
        entries.append("in more cases of these")
    return f"{opening}. Likewise {listing(entries, _MOST_NAMED)}; `check` tells of each"


def _names(labels: list[str]) -> str:
    """A section that all of them are of is said once, as in "A, B (target)"."""
    names, _, sections = zip(*(label.partition(" (") for label in labels), strict=True)
    if len(set(sections)) > 1 or not sections[0]:
        return listing(labels, _MOST_NAMED)
    return f"{listing(names, _MOST_NAMED)} ({sections[0]}"


def _figures(first: Remark, others: list[Remark]) -> dict[str, str]:
    """By label: the first particular that is not the same for all, or "" where there is no room."""
    columns = zip(*(remark.particulars for remark in (first, *others)), strict=True)
    telling = [k for k, column in enumerate(columns) if len(set(column)) > 1][:1]
    own: dict[str, list[str]] = {}
    for remark in others:
        own.setdefault(remark.label, []).extend(remark.particulars[k] for k in telling)
    figures = {label: ", ".join(dict.fromkeys(words)) for label, words in own.items()}
    roomy = sum(map(len, figures.values())) <= _ALL_SHORT
    return {k: words if roomy and len(words) <= _SHORT else "" for k, words in figures.items()}
