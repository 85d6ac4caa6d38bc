"""Climatologies, and time that another tool has touched. All fields are synthetic."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import climate
from synthetic_files import CYCLE, DAYS, cycle_mean, ensemble, field, level, months, read

SUMMER = [6, 7, 8]
SINCE_1800 = "days since 1800-01-01"
SINCE_1955 = "months since 1955-01-01 00:00:00"
NAMES = pd.date_range("2001", periods=12, freq="MS").month_name()


def days(first, count, freq="MS"):
    return (pd.date_range(first, periods=count, freq=freq) - pd.Timestamp("1800")).days.values * 1.0


def timed(values, stamps, units, bounds=None, link="bounds", **attrs):
    data = field(values, time=(np.asarray(stamps), {"units": units, **attrs}))
    if bounds is None:
        return data
    data.time.attrs[link] = "edges"
    return data.assign(edges=(("time", "ends"), np.column_stack(bounds)))


def climatology(values, stamps, units, *bounds):
    return timed(values, stamps, units, bounds, "climatology")


TWELVE = np.arange(12.0)
CLIMATOLOGIES = {
    "as CF asks": climatology(
        CYCLE, days("1995", 12) + 14, SINCE_1800, days("1981", 12), days("2010-02", 12)
    ),
    "bounds end as the month starts": climatology(
        CYCLE, days("2001", 12) - 730_487, SINCE_1800, days("1991", 12), days("2020", 12)
    ),
    "bounds of whole years": climatology(CYCLE, TWELVE + 396.5, SINCE_1955, TWELVE, TWELVE + 816),
    "the same bounds for all": climatology(
        CYCLE, TWELVE + 396.5, SINCE_1955, 0 * TWELVE, 0 * TWELVE + 805
    ),
    "no label, long bounds": timed(
        CYCLE, days("1995", 12) + 14, SINCE_1800, (days("1981", 12), days("2010-02", 12))
    ),
    "months from year 0": timed(CYCLE, TWELVE + 0.5, "months since 0000-01-01"),
    "months from year 0, numbered": timed(CYCLE, TWELVE + 1, "months since 0000-01-01"),
    "hours from year 0": timed(CYCLE, 366 + 730.485 * TWELVE, "hour since 0000-01-01 00:00:00"),
    "month": field(CYCLE, month=TWELVE + 1),
    "month from 0": field(CYCLE, nmonth=TWELVE),
    "any name": field(CYCLE, cycle=TWELVE + 1),
    "no coordinate": field(CYCLE, month=None),
    "names, shuffled": field(CYCLE, of_year=list(NAMES)).sortby("of_year"),
}


@pytest.mark.parametrize("kind", CLIMATOLOGIES)
def test_twelve_months_are_twelve_months(saved, kind):
    path = saved(CLIMATOLOGIES[kind])
    assert level(read(path)) == pytest.approx(cycle_mean(), abs=0.03)  # the year may be a leap year
    assert level(read(path, months=SUMMER)) == pytest.approx(cycle_mean(SUMMER))
    assert level(read(path, months=[12])) == pytest.approx(CYCLE[11])
    np.testing.assert_allclose(read(path, statistic="amplitude"), np.ptp(CYCLE))


def test_seasons_by_their_initials():
    series = field(np.tile(CYCLE, 2), time=months("2001", 24))
    seasons = series.groupby("time.season").mean(keep_attrs=True)
    assert level(read(seasons, months=[12, 1, 2])) == pytest.approx(CYCLE[[11, 0, 1]].mean())
    with pytest.raises(climate.InputError, match="needs monthly or finer steps"):
        read(seasons, months=[1])


def test_seasons_whose_winter_spans_the_whole_period(saved):
    starts = np.array([0, 2, 5, 8])
    data = climatology(
        [1, 2, 3, 4], [359.5, 351, 354, 357], SINCE_1955, starts, [360, 353, 356, 359]
    )
    assert level(read(saved(data), months=[12, 1, 2])) == pytest.approx(1)


def test_a_year_and_its_months_are_not_mixed(saved):
    year = saved(climatology([10], [6], SINCE_1955, [0], [816]))
    january = saved(climatology([3], [0.5], SINCE_1955, [0], [805]))
    with pytest.raises(climate.InputError, match="parts of the year that overlap"):
        read([year, january])


@pytest.mark.parametrize(("start", "years"), [(4212, 68), (1698, 30)])
def test_bounds_in_the_future_do_not_refuse_the_true_period(saved, start, years):
    start -= start % 12
    atlas = climatology([15], [start + 6 * years], SINCE_1955, [start], [start + 12 * years])
    found = read(saved(atlas), period=[1955, 1954 + years])
    assert level(found) == pytest.approx(15)
    assert "climatology of unstated years" in found.warnings


def test_a_left_over_attribute_does_not_make_a_series_a_climatology(saved):
    series = timed(np.repeat([1, 2, 6], 12), days("2001", 36) + 14, SINCE_1800, climatology="gone")
    assert level(read(saved(series), period=[2003, 2003])) == pytest.approx(6)


STARTS = days("2000-12", 27)  # a month before 2001, and two after 2002
STAMPS = STARTS[1:25]
TWO_YEARS = np.append(CYCLE + 100, CYCLE)
DATES = pd.date_range("2001", periods=24, freq="MS")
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


def observed(read_all, data, **keys):
    """The observation's value and the warnings, where the models' period is 2001 to 2002."""
    config = ensemble(lambda k: field(TWO_YEARS * 0 + 10 + k, time=DATES), period=[2001, 2002])
    found = read_all(config | {"observation": {"files": data, "uncertainty": 0.1, **keys}})
    return float(found.observations[0].values.mean()), " ".join(found.warnings)


@pytest.mark.parametrize(
    ("data", "right", "said"),
    [
        (field([11.0], time=[pd.Timestamp("1990-07-01")]), 11, "one time step"),
        (field(CYCLE, time=months("2002", 12)), cycle_mean(), "lacks 2001-01 to 2001-12"),
        (field(CYCLE, time=months("2010", 12)), cycle_mean(), "no step in the period"),
        (CLIMATOLOGIES["as CF asks"], cycle_mean(), "1981 to 2010, which stands in"),
    ],
)
def test_an_inherited_period_warns_and_does_not_refuse(read_all, data, right, said):
    value, warnings = observed(read_all, data)
    assert value == pytest.approx(right)
    assert said in warnings


def test_a_period_of_its_own_must_be_covered_and_null_takes_all(read_all):
    data = field(np.append(CYCLE, CYCLE + 2), time=months("2002", 24))
    with pytest.raises(climate.InputError, match="is not covered: 2001-01 to 2001-12"):
        observed(read_all, data, period=[2001, 2002])
    assert observed(read_all, data, period=None) == (pytest.approx(cycle_mean() + 1), "")


def yearly(values, first, **attrs):
    starts = 365.0 * (first - 1850 + np.arange(len(values)))
    bounds = starts, starts + 365
    data = timed(values, starts + 180, "days since 1850-01-01", bounds, calendar="noleap")
    return data.assign_attrs(attrs)


def test_each_member_meets_the_control_at_its_own_branch(saved):
    drift = 0.01 * np.arange(200)
    control = saved(yearly(drift, 401, experiment_id="piControl"))
    members = [
        yearly(
            drift[after : after + 50] + 1,
            1850,
            experiment_id="historical",
            variant_label=f"r{k}i1p1f1",
            parent_experiment_id="piControl",
            parent_time_units="days since 0401-01-01",
            branch_time_in_parent=365.0 * after,
            branch_time_in_child=0.0,
        )
        for k, after in enumerate((20, 120), 1)
    ]
    found = read(list(map(saved, members)), period=[1880, 1889], minus={"files": control})
    np.testing.assert_allclose(found, 1)
    assert "branch time" in found.warnings


def test_an_archive_with_links_gives_its_latest_version_once(saved, tmp_path):
    for version, value in (("20180101", 50), ("20210101", 7)):
        for first in (2000, 2002):
            name = f"v_Oyr_M_r1i1p1f1_{first}-{first + 1}.nc"
            saved(yearly([value + first - 2000] * 2, first), f"gn/files/d{version}/{name}")
            (tmp_path / f"gn/v{version}").mkdir(exist_ok=True)
            (tmp_path / f"gn/v{version}/{name}").symlink_to(f"../files/d{version}/{name}")
    found = read(f"{tmp_path}/**/*.nc", period=[2000, 2003])
    assert level(found) == pytest.approx(8)
    assert "members" not in found.warnings and "repeated" not in found.warnings


def test_start_years_are_members_and_are_never_joined(saved):
    files = [
        saved(yearly([value] * 5, start, variant_label="r1i1p1f1", sub_experiment_id=f"s{start}"))
        for start, value in ((2000, 2), (2001, 6))
    ]
    assert level(read(files, period=[2002, 2003])) == pytest.approx(4)


def test_months_of_a_leap_year_count_by_their_days():
    leap = DAYS + (np.arange(12) == 1)
    assert level(read(field(CYCLE, time=months("2004", 12)))) == pytest.approx(
        cycle_mean(days=leap)
    )
