"""A file's time steps, and the span that each one plainly stands for."""

import re
from dataclasses import dataclass

import numpy as np

from ..._core.errors import InputError
from ..._core.types import Floats
from ..formats import Variable
from ..layout import roles, values
from . import calendars

_DAY = 1 / 28  # in months, at its longest
_ON_THE_EDGE = 0.1  # months; nearer than this, a time counts as a month's start or end
_LONGEST_CYCLE = 23  # months; a climatology may repeat December and January at its ends
_ANY_YEAR = 12.0  # where a year is needed and none is known, year 1 of a calendar without leaps


@dataclass(frozen=True, eq=False)
class Steps:
    """All times are in months, as `calendars` counts them."""

    stamps: Floats
    bounds: Floats | None  #: (n, 2); None until they are implied, where the file has none
    calendar: str
    climatology: bool = False  #: each step is one part of many years
    guessed: bool = False  #: the bounds are implied by the stamps
    by_months: bool = False  #: a climatology's time is counted in months
    no_years: str = ""  #: why the year of a step cannot be told, though its month can


def read_steps(item: Variable | None, dim: str, count: int, notes: list[str]) -> Steps | None:
    """The steps that a time coordinate describes, or None where there is none."""
    if (cycle := _cycle(item, dim, count, notes)) or item is None:
        return cycle
    where = f"{item.where}: the time axis '{item.name}'"
    unit = item.text("units") or item.name
    calendar = calendars.calendar_named(item.text("calendar"))
    numbers = values.numbers(item).ravel() if item.is_numeric else _dates_in_text(item)
    if not np.isfinite(numbers).all():
        raise InputError(f"{where} has missing values")
    climatology = bool(item.text("climatology"))
    no_years = ""
    if calendars.YEAR_ZERO.search(unit) and not item.text("calendar"):
        calendar = "noleap"
        no_years = f"{where} counts from year 0 and names no calendar"
    try:
        stamps = calendars.to_months(numbers, unit, calendar)
        bounds = _bounds(item, unit, calendar)
        calendars.days(stamps[:1], calendar)  # an unknown calendar shows here at the latest
    except (ValueError, TypeError, OverflowError, KeyError) as error:
        raise InputError(f"{where}, in '{unit}' ({calendar}), cannot be decoded: {error}") from None
    one_cycle = bounds is None and len(stamps) == 12 and (climatology or no_years)
    if one_cycle and _stamped_at_end(stamps, notes):  # or its months are numbered from 1
        stamps = stamps - 0.5
    if no_years:
        in_months = bool(re.match(r"(?i)month|year", unit))
        if stamps.max() < 25 and np.ptp(stamps) < 12:  # COARDS's way to mark a climatology
            no_years = "" if in_months or climatology else no_years
            return Steps(_snapped(stamps), bounds, calendar, climatology=True, no_years=no_years)
        if not in_months:
            raise InputError(f"{no_years}. Add a `calendar` attribute")
    if bounds is None and np.ptp(stamps) > _LONGEST_CYCLE:
        climatology = False  # the attribute is left over, as on anomalies from a climatology
    if climatology or (bounds is not None and _spans_overlap(bounds)):
        by_months = bool(re.match("(?i)months? since", unit))
        return Steps(stamps, bounds, calendar, climatology=True, by_months=by_months)
    if bounds is not None and _are_astray(stamps, bounds):
        notes.append("its time bounds lie far from their stamps, so the stamps alone are used")
        bounds = None
    return Steps(stamps, None if bounds is None else _as_meant(stamps, bounds, calendar), calendar)


def _cycle(item: Variable | None, dim: str, count: int, notes: list[str]) -> Steps | None:
    """The steps of a dimension that counts or names the months or the seasons."""
    named = roles.is_month(dim) or (item is not None and roles.is_month(item.name))
    parts = None
    if item is None:
        if named and count == 12:
            notes.append(f"the 12 steps along '{dim}' are taken as January to December")
            parts = [(month, 1) for month in range(12)]
    elif not item.is_numeric:
        parts = roles.parts_of_year(values.labels(item))
    elif "since" not in item.text("units") and (named or count == 12):
        numbers = values.numbers(item).ravel()
        from_zero = count == 12 and np.array_equal(np.floor(numbers), np.arange(12))
        months = np.floor(numbers) if from_zero else numbers - 1
        distinct = np.isin(months, np.arange(12)).all() and len(set(months)) == count
        if distinct and not re.match("(?i)year|yr|day|hour", item.text("units") or item.name):
            parts = [(int(month), 1) for month in months]
            if not named:
                notes.append(f"the 12 steps along '{dim}' are taken as the months of the year")
    if parts is None:
        return None
    bounds = _ANY_YEAR + np.cumsum(parts, axis=1)
    return Steps(bounds.mean(axis=1), bounds, "noleap", climatology=True)


def _dates_in_text(item: Variable) -> Floats:
    """Labels such as 2022-01 or 2022-01-15, as the numbers 20220115."""
    dates = [re.match(r"(\d{4})-?(\d\d)(?:-?(\d\d))?", text) for text in values.labels(item)]
    return np.array([float(d[1] + d[2] + (d[3] or "15")) if d else np.nan for d in dates])


def _snapped(stamps: Floats) -> Floats:
    """Twelve steps a month apart are the twelve months, whichever calendar they were meant in."""
    if len(stamps) != 12 or np.abs(np.diff(stamps) - 1).max() > 0.15:
        return stamps
    return np.floor(stamps[0] + _ON_THE_EDGE) + np.arange(12) + 0.5


def _bounds(item: Variable, unit: str, calendar: str) -> Floats | None:
    edges = next(iter(item.named("climatology")), None) or values.bounds_of(item)
    if edges is None or edges.ndim != item.ndim + 1 or not set(item.dims) < set(edges.dims):
        return None
    bounds = values.arranged(edges, item.dims)
    if bounds.shape[-1] != 2:
        return None
    bounds = np.sort(bounds.reshape(-1, 2))
    if not (bounds[:, 1] > bounds[:, 0]).all():
        return None
    own = edges.text("units")
    return calendars.to_months(bounds, own if "since" in own else unit, calendar)


def _spans_overlap(bounds: Floats) -> bool:
    """Steps that start within a year, and each last for years, are a climatology unlabelled."""
    return bool(0 < np.ptp(bounds[:, 0]) < 12 and np.diff(bounds).min() > 12.5)


def _are_astray(stamps: Floats, bounds: Floats) -> bool:
    """Whether some bounds miss their stamp by over a step, as when counted from another day."""
    if len(stamps) < 2:
        return False
    misses = np.maximum(bounds[:, 0] - stamps, stamps - bounds[:, 1])
    return bool(misses.max() > np.median(np.abs(np.diff(stamps))) > 0)


def _on_month_edges(times: Floats) -> bool:
    return bool((np.abs(times - times.round()) < _ON_THE_EDGE).all())


def _as_meant(stamps: Floats, bounds: Floats, calendar: str) -> Floats | None:
    """The bounds, or None where a tool has plainly made them up or averaged them."""
    widths = np.diff(bounds)[:, 0]
    width = float(np.median(widths))
    aligned = _on_month_edges(bounds)
    centred = (np.abs(bounds.mean(axis=1) - stamps) < _ON_THE_EDGE * widths).all()
    if width > 0.9 and centred and not aligned and _on_month_edges(stamps):
        return None  # centred on stamps that mark the start or the end of their step
    if width < 1.1 * _DAY and centred and _is_noon_to_noon(bounds, calendar):
        return None
    spacing = float(np.median(np.abs(np.diff(stamps)))) if len(stamps) > 1 else np.inf
    outside = ((stamps < bounds[:, 0] - _DAY) | (stamps > bounds[:, 1] + _DAY)).all()
    if width < 0.6 * spacing:  # the mean of the bounds of the steps that were averaged
        a_month_anywhere = 0.9 < width < 1.1 and not aligned
        if a_month_anywhere or (outside and len(stamps) > 1):
            return None
    if width > 0.9 and (bounds[:, 0] % 1 == 0).all():
        # Some end a month on its last day, and not at that day's end.
        short = np.ceil(bounds[:, 1]) - bounds[:, 1]
        if (short < 1.01 * _DAY).all():
            return np.ceil(bounds)
    return bounds


def _is_noon_to_noon(bounds: Floats, calendar: str) -> bool:
    in_days = calendars.days(bounds, calendar)
    return bool(np.allclose(in_days % 1, 0.5, atol=1e-4) and np.allclose(np.diff(in_days), 1))


def implied_bounds(steps: Steps, series: Floats, notes: list[str]) -> Floats:
    """For steps that have none: the day, month, season or year of each stamp.

    `series` holds the stamps of all files that these steps belong with.
    """
    stamps = steps.stamps
    series = np.unique(series.round(6))
    own = np.unique(stamps) if np.ptp(stamps) > 0 else series
    spacing = _spacing(own) if len(own) > 1 else 1.0
    for length in (1, 12):
        if 0.85 * length < spacing < 1.15 * length:
            first = np.floor(stamps / length + 1e-7) * length
            if length == 1 and _stamped_at_end(series, notes):
                first -= 1
            return np.column_stack([first, first + length])
    if spacing > 1:
        return _long_steps(stamps, spacing, notes)
    # Short steps are equal in days, and not in months.
    whole = np.arange(np.floor(stamps.min()) - 1, stamps.max() + 2)
    at = calendars.days(stamps, steps.calendar)
    minutes = max(1, round(_spacing(calendars.days(own, steps.calendar)) * 1440))
    step = minutes / 1440
    first = np.floor(at / step + 1e-4) * step if step <= 1 else at - step / 2
    starts = calendars.days(whole, steps.calendar)
    return np.interp(np.column_stack([first, first + step]), starts, whole)


def _spacing(ordered: Floats) -> float:
    """The usual distance between neighbours, also where only some months of each year are there."""
    return float(np.quantile(np.diff(ordered), 0.25, method="lower"))


def _long_steps(stamps: Floats, spacing: float, notes: list[str]) -> Floats:
    """Seasons and decades. pandas stamps each with its first day, or with its last."""
    length = round(spacing)
    if abs(spacing - length) < _ON_THE_EDGE and _on_month_edges(stamps):
        at_end = bool((stamps % 1 > 0.5).all())
        _note_once(notes, f"{length}-month steps", "span", at_end)
        first = stamps.round() - length * at_end
        return np.column_stack([first, first + length])
    return np.column_stack([stamps - spacing / 2, stamps + spacing / 2]) + 1e-9


def _stamped_at_end(series: Floats, notes: list[str]) -> bool:
    """Midnight on the 1st may start a month or end one. Whole years tell which."""
    if len(series) < 2 or (series % 1).any() or series[0] % 12 == 0:
        return False
    at_end = bool(series[0] % 12 == 1 and series[-1] % 12 == 0)
    _note_once(notes, "monthly steps", "month", at_end)
    return at_end


def _note_once(notes: list[str], steps: str, span: str, at_end: bool) -> None:
    note = (
        f"its {steps} have no usable bounds and are stamped where a month turns, so each is taken "
        f"as the {span} that {'ends' if at_end else 'starts'} there. If that is wrong, add time "
        "bounds"
    )
    if note not in notes:
        notes.append(note)
