"""What one file says of its time steps: their stamps, their bounds and their calendar."""

import re
from dataclasses import dataclass

import numpy as np

from ..._core.errors import InputError
from ..._core.types import Floats
from ..formats import Dataset, Variable
from ..layout import roles, units, values
from . import calendars, spans

_LONGEST_CYCLE = 23  # months; a climatology may repeat December and January at its ends
_ANY_YEAR = 12.0  # where a year is needed and none is known, year 1 of a calendar without leaps
_TIMESTAMP = re.compile(r"(\d{4})-?(\d\d)(?:-?(\d\d)(?:[T ]?(\d\d):?(\d\d)?)?)?")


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
    instants: bool = False  #: the file's bounds all have no length


def read_steps(item: Variable | None, dim: str, count: int, notes: list[str]) -> Steps | None:
    """The steps that a time coordinate describes, or None where there is none."""
    if (cycle := _cycle(item, dim, count, notes)) or item is None:
        return cycle
    where = f"{item.where}: the time axis '{item.name}'"
    unit = calendars.completed(item.text("units")) or calendars.NO_UNITS
    if unit == calendars.NO_UNITS and re.fullmatch(r"(?i)years?|yr", item.name):
        unit = "year"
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
        bounds = _bounds(item, unit, calendar)
        stamps = calendars.to_months(numbers + (bounds is None) * _lead(item), unit, calendar)
        calendars.days(stamps[:1], calendar)  # an unknown calendar shows here at the latest
    except (ValueError, TypeError, OverflowError, KeyError) as error:
        raise InputError(f"{where}, in '{unit}' ({calendar}), cannot be decoded: {error}") from None
    instants = bounds is not None and not np.median(np.diff(bounds))
    bounds = None if instants else bounds
    one_cycle = bounds is None and len(stamps) == 12 and (climatology or no_years)
    if one_cycle and spans.stamped_at_end(stamps, notes):  # or its months are numbered from 1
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
    if bounds is not None and spans.are_by_hour(bounds):
        return Steps(stamps, bounds, calendar)
    if climatology or (bounds is not None and are_of_many_years(bounds)):
        by_months = bool(re.match("(?i)months? since", unit))
        return Steps(stamps, bounds, calendar, climatology=True, by_months=by_months)
    if bounds is not None and _are_astray(stamps, bounds):
        notes.append("its time bounds lie far from their stamps, so the stamps alone are used")
        bounds = None
    bounds = None if bounds is None else spans.as_meant(stamps, bounds, calendar)
    return Steps(stamps, bounds, calendar, instants=instants)


def _lead(item: Variable) -> Floats | float:
    """From the start of a forecast to the time that it is for, in the units of `item`."""
    if not roles.is_reference_time(item):
        return 0.0
    for other in item.dataset.variables.values():
        if other.text("standard_name") == "forecast_period" and other.dims in ((), item.dims):
            change = units.conversion(other.text("units"), item.text("units").split(" since")[0])
            return values.numbers(other).ravel() * change[0] if change else 0.0
    return 0.0


def read_coverage(dataset: Dataset) -> Steps | None:
    """The one step of a file with no time axis, by its attributes time_coverage_start and _end."""
    found = [_TIMESTAMP.match(dataset.text(f"time_coverage_{end}")) for end in ("start", "end")]
    if found[0] is None:
        return None
    try:
        days = np.array([_days_of(date) for date in found if date])
    except ValueError:
        return None
    if len(days) == 2 and found[1] and found[1][3] and not found[1][4]:
        days[1] += 1  # a last day with no hour is meant whole
    if np.ptp(days) > 0.5:  # a satellite's first and last orbit reach into the days beside
        days = days.round()
    times = calendars.to_months(days, "days since 1970-01-01", "standard")
    if not times[-1] > times[0]:
        return Steps(times[:1], None, "standard")
    stamps = times.mean(keepdims=True)
    return Steps(stamps, spans.as_meant(stamps, times[None], "standard"), "standard")


def _days_of(date: re.Match[str]) -> float:
    """Since 1970."""
    year, month, day, hour, minute = date.groups("")
    moment = np.datetime64(f"{year}-{month}-{day or '01'}T{hour or '00'}:{minute or '00'}")
    return float((moment - np.datetime64("1970-01-01")) / np.timedelta64(1, "D"))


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
            if not (named or roles.is_month(item.text("units"))):
                notes.append(f"the 12 steps along '{dim}' are taken as the months of the year")
    if parts is None:
        return None
    bounds = _ANY_YEAR + np.cumsum(parts, axis=1)
    return Steps(bounds.mean(axis=1), bounds, "noleap", climatology=True)


def _dates_in_text(item: Variable) -> Floats:
    """Labels such as 2022-01 or 2022-01-15 as the numbers 20220115, and years as they are."""
    labels = values.labels(item)
    if all(re.fullmatch(r"\d{4}", text) for text in labels):
        return np.array(labels, float)
    dates = map(_TIMESTAMP.match, labels)
    return np.array([float(d[1] + d[2] + (d[3] or "15")) if d else np.nan for d in dates])


def _snapped(stamps: Floats) -> Floats:
    """Twelve steps a month apart are the twelve months, whichever calendar they were meant in."""
    if len(stamps) != 12 or np.abs(np.diff(stamps) - 1).max() > 0.15:
        return stamps
    return np.floor(stamps[0] + spans.ON_THE_EDGE) + np.arange(12) + 0.5


def _bounds(item: Variable, unit: str, calendar: str) -> Floats | None:
    edges = next(iter(item.named("climatology")), None) or values.bounds_of(item)
    if edges is None or edges.ndim != item.ndim + 1 or not set(item.dims) < set(edges.dims):
        return None
    bounds = values.arranged(edges, item.dims)
    if bounds.shape[-1] != 2:
        return None
    bounds = np.sort(bounds.reshape(-1, 2))
    if not np.isfinite(bounds).all() or (len(bounds) > 1 and not np.ptp(bounds)):
        return None  # they were never written
    own = edges.text("units")
    return calendars.to_months(bounds, own if "since" in own else unit, calendar)


def are_of_many_years(bounds: Floats) -> bool:
    """Steps that start within a year, and each last for years, are a climatology unlabelled."""
    return bool(0 < np.ptp(bounds[:, 0]) < 12 and np.diff(bounds).min() > 12.5)


def _are_astray(stamps: Floats, bounds: Floats) -> bool:
    """Whether some bounds miss their stamp by over a step, as when counted from another day."""
    if len(stamps) < 2:
        return False
    misses = np.maximum(bounds[:, 0] - stamps, stamps - bounds[:, 1])
    return bool(misses.max() > np.median(np.abs(np.diff(stamps))) > 0)
