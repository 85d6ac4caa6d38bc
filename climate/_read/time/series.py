"""Which files make a model's field: members, experiments and climatologies."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ..._config.schema import FieldSpec, Role
from ..._core import names
from ..._core.errors import InputError, listing
from ..._core.types import Floats
from . import climatology
from .pieces import Piece
from .steps import implied_bounds
from .weights import Run, undated, weigh

_A_MOMENT = 1e-3  # months


@dataclass(frozen=True)
class Plan:
    """Members count equally, and a member's steps by their duration."""

    runs: list[Run]
    years: str  #: what time it covers, in words

    @property
    def pieces(self) -> list[Piece]:
        return [piece for run in self.runs for piece in run.pieces]


def plan(pieces: list[Piece], spec: FieldSpec, notes: list[str]) -> Plan:
    if len({names.key(piece.source) for piece in pieces if piece.source}) > 1:
        raise InputError(
            f"its files come from several models: {listing(sorted({p.source for p in pieces}))}. "
            f"Narrow {spec.section}.files"
        )
    for piece in pieces:
        if piece.steps is None:
            _check_undated(piece, len({p.store for p in pieces}) == 1, spec, notes)
    years = ""
    if any(piece.steps and piece.steps.climatology for piece in pieces):
        pieces, years = _as_climatology(pieces, spec, notes)
        spec = replace(spec, period=None)
    pieces = _with_bounds(pieces, notes)
    runs = _weighed(pieces, spec, notes)
    _check_experiments(runs, pieces, spec, notes)
    if len({run.span for run in runs}) > 1:
        notes.append(f"its members cover different years. Set {spec.section}.period")
    return Plan(runs, years or runs[0].span)


def _check_undated(piece: Piece, alone: bool, spec: FieldSpec, notes: list[str]) -> None:
    """Dates are needed only to select steps, and to put several files in order."""
    cause = piece.trouble or f"{piece.store} has no dates"
    if piece.trouble and not alone:
        raise InputError(cause)
    if spec.statistic != "mean":
        raise InputError(f"{cause}, so no {spec.statistic} can be taken{spec.ready_advice()}")
    for key in ("period", "months"):
        if not getattr(spec, key):
            continue
        excused = key in spec.inherited and piece.count == 1
        if not (excused or (key == "period" and spec.soft_period)):
            advice = "" if spec.role is Role.NEW_FIELD else f". Set {spec.section}.{key}: null"
            raise InputError(f"{cause}, so {spec.section}.{key} cannot select from it{advice}")
    if spec.months and len(set(spec.months)) < 12:
        notes.append(f"it has no dates, and is taken to be of the months {list(spec.months)}")
    if piece.count > 1 and (piece.trouble or spec.period):
        notes.append(f"{cause}; all its steps get the same weight")


def _as_climatology(
    pieces: list[Piece], spec: FieldSpec, notes: list[str]
) -> tuple[list[Piece], str]:
    files = [piece.steps for piece in pieces if piece.steps and piece.steps.climatology]
    if len(files) < len(pieces):
        raise InputError(f"only some of its files hold a climatology. Narrow {spec.section}.files")
    resolved, years = climatology.resolve(files, spec)
    found = climatology.describe(years)
    where = pieces[0].store.label
    if spec.statistic in ("trend", "sd"):
        raise InputError(
            f"{where} holds {found}, which has no years to take a {spec.statistic} over"
            f"{spec.ready_advice()}"
        )
    climatology.check_period(years, files, where, spec, notes)
    placed = [replace(piece, steps=steps) for piece, steps in zip(pieces, resolved, strict=True)]
    return placed, found


def _with_bounds(pieces: list[Piece], notes: list[str]) -> list[Piece]:
    stamps: dict[str, list[Floats]] = defaultdict(list)
    for piece in pieces:
        if piece.steps:
            stamps[piece.member].append(piece.steps.stamps)
    series = {member: np.concatenate(own) for member, own in stamps.items()}
    completed = []
    for piece in pieces:
        if piece.steps and piece.steps.bounds is None:
            bounds = implied_bounds(piece.steps, series[piece.member], notes)
            piece = replace(piece, steps=replace(piece.steps, bounds=bounds, guessed=True))
        completed.append(piece)
    return completed


def _weighed(pieces: list[Piece], spec: FieldSpec, notes: list[str]) -> list[Run]:
    """The members that cover the period. Only if none does is less accepted."""
    members = _members(pieces, spec)
    problems: dict[str, str] = {}
    for lenient in (False, True):
        runs = []
        failed = {}
        for label, own in members.items():
            try:
                dated = own[0].steps is not None
                runs.append(
                    weigh(label, own, spec, lenient, notes) if dated else undated(label, own[0])
                )
            except InputError as error:
                failed[label] = str(error)
        if runs:
            notes += [f"the member {label} is left out: {why}" for label, why in failed.items()]
            return runs
        problems = failed
    several = len(problems) > 1
    raise InputError("; ".join(f"{k}: {why}" if several else why for k, why in problems.items()))


def _continues(early: str, late: str) -> bool:
    """Whether one experiment is a historical run, and the other a scenario that follows it."""
    historical = re.fullmatch(r"(?i)(esm-?)?hist(orical)?(-1950)?", early)
    return bool(historical and re.search(r"(?i)ssp|rcp|sres|future|scenario|ext$", late))


def _check_experiments(
    runs: list[Run], pieces: list[Piece], spec: FieldSpec, notes: list[str]
) -> None:
    """Members must be of the same experiments, and only a scenario is joined without a word."""
    used = [{piece.experiment for piece in run.pieces} - {""} for run in runs]
    most = max(used, key=len)
    if not all(own <= most for own in used):
        raise InputError(
            f"its members are of different experiments ({listing(sorted(set().union(*used)))}). "
            f"Narrow {spec.section}.files"
        )
    found = sorted({piece.experiment for piece in pieces} - {""})
    usual = len(found) == 2 and (_continues(*found) or _continues(*found[::-1]))
    if len(found) > 1 and not usual:
        notes.append(
            f"its files are of several experiments ({listing(found)}), and the mean is of "
            f"{' joined to '.join(sorted(most))}. If that is not meant, narrow {spec.section}.files"
        )


def _members(pieces: list[Piece], spec: FieldSpec) -> dict[str, list[Piece]]:
    """Files that follow each other in time. Files for the same times are separate members."""
    if spec.period:
        low = 12 * spec.period[0]
        high = 12 * spec.period[1] + 12
        pieces = [p for p in pieces if _span(p)[1] >= low and _span(p)[0] <= high] or pieces
    spans = {piece: _span(piece) for piece in pieces}
    chains: list[list[Piece]] = []
    for piece in sorted(pieces, key=lambda p: (p.member, spans[p][0], -spans[p][1])):
        for chain in chains:
            same_member = chain[0].member == piece.member
            if same_member and all(_can_join(other, piece, spans, spec) for other in chain):
                chain.append(piece)
                break
        else:
            chains.append([piece])
    members: dict[str, list[Piece]] = {}
    for chain in chains:
        label = chain[0].member or (chain[0].store.name if len(chains) > 1 else "")
        members[f"{label} ({len(members) + 1})" if label in members else label] = chain
    return members


def _span(piece: Piece) -> tuple[float, float]:
    """The middles of its first and last step."""
    if piece.steps is None:
        return -np.inf, np.inf
    times = piece.bounds.mean(axis=1)
    return float(times.min()), float(times.max())


def _can_join(
    early: Piece, late: Piece, spans: dict[Piece, tuple[float, float]], spec: FieldSpec
) -> bool:
    """Whether `late` continues `early`, perhaps after some repeated steps."""
    start, end = spans[early]
    next_start, next_end = spans[late]
    if next_start > end + _A_MOMENT:
        return True
    both = f"{early.store.name} and {late.store.name} cover the same time"
    experiments = {early.experiment, late.experiment} - {""}
    handover = _continues(early.experiment, late.experiment)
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
