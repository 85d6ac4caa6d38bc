"""The span that each time step stands for. All input is synthetic."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import climate
from helpers import monthly
from synthetic_files import CYCLE, DAYS, cycle_mean, field, first_cell, level, months, read
from synthetic_times import DATES, SINCE_1800, SUMMER, TWO_YEARS, days, timed


@pytest.mark.parametrize(
    ("calendar", "year"), [("360_day", 2298), ("noleap", 0), ("julian", 1901), ("standard", 2298)]
)
@pytest.mark.parametrize("at_end", [False, True])
def test_period_in_the_files_own_calendar(read_saved, calendar, year, at_end):
    data = monthly(year, np.arange(36), calendar, at_end)
    weights = np.full(12, 30) if calendar == "360_day" else DAYS
    assert first_cell(read_saved(data, period=[year + 1] * 2)) == np.average(
        np.arange(12, 24), weights=weights
    )
    winter = read_saved(data, period=[year + 1] * 2, months=[12, 1, 2])
    assert first_cell(winter) == np.average([12, 13, 23], weights=weights[[0, 1, 11]])


@pytest.mark.parametrize(
    ("units", "stamps"),
    [
        ("months since 2001-01-01", np.arange(24) + 0.5),
        (
            "day as %Y%m%d.%f",
            [y * 10000 + m * 100 + 15.5 for y in (2001, 2002) for m in range(1, 13)],
        ),
        ("days since 2001-01-01", np.append(0, np.cumsum(np.tile(DAYS, 2)))[:-1]),
    ],
)
def test_other_spellings_of_time_without_bounds(read_saved, units, stamps):
    data = (
        monthly(0, np.arange(24))
        .drop_vars("tb")
        .assign_coords(time=("time", stamps, {"units": units}))
    )
    assert first_cell(read_saved(data, period=[2002, 2002])) == np.average(
        np.arange(12, 24), weights=DAYS
    )


def test_time_is_decoded_only_when_needed(read_saved):
    data = monthly(0, [3]).assign_coords(time=("time", [5.0], {"units": "days since 0000-01-01"}))
    assert first_cell(read_saved(data)) == 3
    with pytest.raises(climate.InputError, match="calendar"):
        read_saved(data, period=[0, 0])


def unbounded(stamps, values):
    attrs = {"units": "days since 2001-01-01", "calendar": "noleap"}
    return monthly(0, values).drop_vars("tb").assign_coords(time=("time", stamps, attrs))


@pytest.mark.parametrize(("step", "hour"), [(1, 0), (1, 12), (1, 18), (0.25, 0), (0.25, 3)])
def test_days_and_hours_without_bounds(read_saved, step, hour):
    stamps = np.arange(0, 365, step) + hour / 24
    data = unbounded(stamps, stamps)
    assert first_cell(read_saved(data)) == stamps.mean()
    winter = stamps[(stamps < 59) | (stamps >= 334)]
    assert first_cell(read_saved(data, period=[2001, 2001], months=[12, 1, 2])) == winter.mean()


def test_months_stamped_at_their_end_without_bounds(read_saved):
    field = read_saved(unbounded(np.cumsum(DAYS), np.arange(1, 13)), months=[7])
    assert first_cell(field) == 7 and "month that ends there" in field.attrs["warnings"]


def test_one_file_a_year_without_bounds(read_saved):
    years = [unbounded([365 * k + 182], [k]) for k in range(4)]
    assert first_cell(read_saved(*years, period=[2002, 2002])) == 1


STARTS = days("2000-12", 27)  # a month before 2001, and two after 2002
STAMPS = STARTS[1:25]
MIDDLES = (STARTS[1:] + STARTS[:-1]) / 2
SERIES = {
    "stamped at the start": timed(TWO_YEARS, STAMPS, SINCE_1800),
    "stamped on the last day": timed(TWO_YEARS, STARTS[2:26] - 1, SINCE_1800),
    "bounds centred on the start": timed(
        TWO_YEARS, STAMPS, SINCE_1800, (MIDDLES[:24], MIDDLES[1:25])
    ),
    "bounds end on the last day": timed(TWO_YEARS, STAMPS, SINCE_1800, (STAMPS, STARTS[2:26] - 1)),
    "bounds never written": timed(TWO_YEARS, STAMPS, SINCE_1800, [np.full(24, 9.97e36)] * 2),
    "bounds from another origin": timed(
        TWO_YEARS, STAMPS + 14, SINCE_1800, (STAMPS - STAMPS[0], STARTS[2:26] - STAMPS[0])
    ),
    "nanoseconds": timed(
        TWO_YEARS, ((STAMPS - STAMPS[0]) * 86400e9).astype(int), "nanoseconds since 2001-01-01"
    ),
    "a time zone": timed(TWO_YEARS, STAMPS - STAMPS[0], "days since 2001-01-01 00:00:00 0:00"),
    "tai": timed(TWO_YEARS, STAMPS - STAMPS[0], "days since 2001-01-01", calendar="tai"),
    "whole numbers": field(TWO_YEARS, date=DATES.strftime("%Y%m%d").astype(int)),
    "year and month": field(TWO_YEARS, time=DATES.strftime("%Y%m").astype(int)),
    "text": field(TWO_YEARS, time=list(DATES.strftime("%Y-%m"))),
    "decimal years": timed(TWO_YEARS, 2001 + (np.arange(24) + 0.5) / 12, "year A.D."),
}


@pytest.mark.parametrize("kind", SERIES)
def test_each_step_is_the_month_that_it_plainly_means(saved, kind):
    path = saved(SERIES[kind])
    assert level(read(path, period=[2002, 2002])) == pytest.approx(cycle_mean())
    spring = read(path, period=[2002, 2002], months=[3, 4, 5])
    assert level(spring) == pytest.approx(cycle_mean([3, 4, 5]))


@pytest.mark.parametrize("freq", ["QS-DEC", "QE-NOV"])
def test_seasons_that_xarray_made(freq):
    series = field(np.roll(np.tile(CYCLE, 3), 1), time=months("2000-12", 36))
    found = read(series.resample(time=freq).mean(), period=[2001, 2002], months=SUMMER)
    assert level(found) == pytest.approx(CYCLE[5:8].mean())


@pytest.mark.parametrize("freq", ["YS", "YE"])
def test_years_whose_bounds_were_averaged_too(saved, freq):
    starts = days("2001", 37)
    raw = timed(np.repeat([1, 2, 6], 12), starts[:-1] + 14, SINCE_1800, (starts[:-1], starts[1:]))
    yearly = xr.decode_cf(raw).resample(time=freq).mean()
    assert level(read(yearly, period=[2002, 2003])) == pytest.approx(4)


def test_dates_that_were_converted_forget_their_old_calendar(saved):
    old = field(CYCLE, time=months("2099", 12, "noleap"))
    loaded = xr.load_dataset(saved(old))
    encoding = loaded.time.encoding
    loaded["time"] = loaded.indexes["time"].to_datetimeindex(unsafe=True, time_unit="ns")
    loaded.time.encoding = encoding
    assert level(read(loaded, months=SUMMER)) == pytest.approx(cycle_mean(SUMMER))


def test_months_of_a_leap_year_count_by_their_days():
    leap = DAYS + (np.arange(12) == 1)
    assert level(read(field(CYCLE, time=months("2004", 12)))) == pytest.approx(
        cycle_mean(days=leap)
    )


START = {"standard_name": "forecast_reference_time"}
LEAD = {"standard_name": "forecast_period", "units": "hours"}


def forecasts(form):
    """Each is for the first of a month, and was started on the day before."""
    data = field(TWO_YEARS, time=(DATES - pd.Timedelta("18h"), START))
    if form == "a lead time alone":
        return data.assign_coords(step=((), 24.0, LEAD))
    if form == "a step of length 1":
        valid = ("time", "step"), DATES.values[:, None]
        return data.expand_dims("step", 1).assign_coords(valid_time=valid)
    data = data.assign_coords(valid_time=("time", DATES))
    return [data.isel(time=k) for k in range(24)] if form == "a file each" else data


@pytest.mark.parametrize("form", ["both", "a lead time alone", "a step of length 1", "a file each"])
def test_a_forecast_is_of_the_time_that_it_is_for(form):
    found = read(forecasts(form), period=[2002, 2002], months=SUMMER)
    assert level(found) == pytest.approx(cycle_mean(SUMMER))


@pytest.mark.parametrize(
    ("start", "end", "spelling"),
    [
        ("0h", "-1s", "%Y-%m-%dT%H:%M:%SZ"),
        ("-2h", "3h", "%Y%m%dT%H%M%SZ"),
        ("0h", "-1D", "%Y-%m-%d"),
        ("0h", None, "%Y-%m"),
    ],
)
def test_files_that_only_their_attributes_date(start, end, spelling):
    files = []
    for value, date in zip(TWO_YEARS, DATES, strict=True):
        attrs = {"time_coverage_start": (date + pd.Timedelta(start)).strftime(spelling)}
        if end:
            last = date + pd.offsets.MonthBegin() + pd.Timedelta(end)
            attrs["time_coverage_end"] = last.strftime(spelling)
        files.append(field(value).assign_attrs(attrs))
    found = read(files, period=[2002, 2002], months=SUMMER)
    assert level(found) == pytest.approx(cycle_mean(SUMMER)) and not found.warnings


@pytest.mark.parametrize("kind", [int, float, str])
def test_years_with_no_units(kind):
    data = field([1, 2, 6], time=np.arange(1999, 2002).astype(kind))
    assert level(read(data, period=[2001, 2001])) == pytest.approx(6)


def test_numbers_that_may_count_steps_are_years_once_they_say_so():
    data = field([1, 2, 6], time=[1, 2, 3])
    with pytest.raises(climate.InputError, match="give it the units 'year'"):
        read(data, period=[2, 3])
    data.time.attrs["units"] = "year"
    assert level(read(data, period=[2, 3])) == pytest.approx(4)


@pytest.mark.parametrize("origin", ["0", "1", "0-1", "1979"])
@pytest.mark.parametrize("calendar", [{}, {"calendar": "gregorian"}, {"calendar": "julian"}])
def test_an_origin_with_no_day(origin, calendar):
    data = timed(CYCLE, np.cumsum(DAYS) - 15, f"days since {origin}", **calendar)
    assert level(read(data, months=SUMMER)) == pytest.approx(cycle_mean(SUMMER))
