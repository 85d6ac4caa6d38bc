"""Which of a model's files follow each other in time, and which are separate members."""

import re

import numpy as np

from ..._config.schema import FieldSpec
from ..._core.errors import InputError, listing
from ..._core.period import in_months
from ..._core.types import Range
from .pieces import Piece
from .spans import is_about

_A_MOMENT = 1e-3  # months
_DATE = re.compile(r"(?<!\d)(\d{4})\d*(?:-\d\d(?!\d)){0,2}")

Word = tuple[int, str]  #: of a file's path, with its place counted from the end


def continues(early: str, late: str) -> bool:
    """Whether one experiment is a historical run, and the other a scenario that follows it."""
    return _is_historical(early) and bool(re.search(r"(?i)ssp|rcp|sres|future|scenario|ext$", late))


def _is_historical(experiment: str) -> bool:
    return bool(re.fullmatch(r"(?i)(esm-?)?hist(orical)?(-1950)?", experiment))


def find_members(pieces: list[Piece], spec: FieldSpec) -> dict[str, list[Piece]]:
    """Each member's pieces by its label. Of pieces that repeat a step, the first one's counts."""
    spans = {piece: _span(piece) for piece in pieces}
    if isinstance(spec.period, tuple):
        low, high = in_months(spec.period, 0)
        pieces = [p for p in pieces if spans[p][1] >= low and spans[p][0] <= high] or pieces
    pieces = sorted(pieces, key=lambda p: (p.member, spans[p][0], -spans[p][1]))
    marks = _marks([p for p in pieces if p.steps and not p.member], spans)
    chains: list[list[Piece]] = []
    for piece in pieces:
        mark = marks.get(piece)
        for chain in chains:
            if chain[0].member != piece.member:
                continue
            if mark and any(marks.get(other, mark) != mark for other in chain):
                continue
            if all(_can_join(other, piece, spans, spec) for other in chain):
                chain.append(piece)
                break
        else:
            chains.append([piece])
    members: dict[str, list[Piece]] = {}
    for chain in chains:
        label = chain[0].member or (chain[0].store.name if len(chains) > 1 else "")
        chain.sort(key=lambda piece: not _is_historical(piece.experiment))
        members[f"{label} ({len(members) + 1})" if label in members else label] = chain
    return members


def _span(piece: Piece) -> Range:
    """The middles of its first and last step."""
    if piece.steps is None:
        return -np.inf, np.inf
    times = piece.bounds.mean(axis=1)
    return float(times.min()), float(times.max())


def _marks(pieces: list[Piece], spans: dict[Piece, Range]) -> dict[Piece, set[Word]]:
    """For files with no label, in the order of time: the words that name their member, as 001.

    Those are the words in which the paths of two files for much the same steps differ.
    """
    words = {piece: _words(piece, spans[piece]) for piece in pieces}
    telling: set[Word] = set()
    for index, early in enumerate(pieces):
        for late in pieces[index + 1 :]:
            if spans[late][0] > spans[early][1]:
                break
            differing = words[early] ^ words[late]
            differing = {word for word in differing if word[1].isdigit()} or differing
            if not differing <= telling and _share_most_steps(early, late):
                telling |= differing
    return {piece: own & telling for piece, own in words.items() if own & telling}


def _words(piece: Piece, span: Range) -> set[Word]:
    """Those of its path, without its own dates."""

    def undated(date: re.Match[str]) -> str:
        return "" if span[0] // 12 - 1 <= int(date[1]) <= span[1] // 12 + 1 else date[0]

    path = _DATE.sub(undated, piece.store.location or piece.store.label)
    return set(enumerate(re.findall(r"[^\W_]+", path)[::-1]))


def _share_most_steps(one: Piece, other: Piece) -> bool:
    widths = [float(np.median(np.diff(piece.bounds))) for piece in (one, other)]
    if one.experiment != other.experiment or not is_about(*widths):
        return False
    shared = np.intersect1d(*(piece.bounds.mean(axis=1).round(3) for piece in (one, other)))
    return 2 * len(shared) > min(one.count, other.count) > 1


def _can_join(early: Piece, late: Piece, spans: dict[Piece, Range], spec: FieldSpec) -> bool:
    """Whether `late` continues `early`, perhaps after some repeated steps."""
    start, end = spans[early]
    next_start, next_end = spans[late]
    if next_start > end + _A_MOMENT:
        return True
    both = f"{early.store.name} and {late.store.name} cover the same time"
    experiments = {early.experiment, late.experiment} - {""}
    pair = early.experiment, late.experiment
    handover = continues(*pair) or continues(*pair[::-1])
    if len(experiments) > 1 and not (handover and early.steps and late.steps):
        raise InputError(
            f"{both} in different experiments ({listing(sorted(experiments))}). Narrow "
            f"{spec.section}.files"
        )
    if not (early.steps and late.steps):
        return False
    if min(early.count, late.count) > 1:
        spacing = (end - start) / (early.count - 1)
        next_spacing = (next_end - next_start) / (late.count - 1)
        if not 0.4 < spacing / (next_spacing or 1) < 2.5:
            raise InputError(f"{both} at different frequencies. Narrow {spec.section}.files")
    return next_start > start + _A_MOMENT or len(experiments) > 1
