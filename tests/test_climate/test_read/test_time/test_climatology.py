"""Climatologies. All input is synthetic."""

import numpy as np
import pytest

import climate
from synthetic_files import CYCLE, cycle_mean, field, level, months, read
from synthetic_times import CLIMATOLOGIES, SINCE_1800, SINCE_1955, SUMMER, climatology, days, timed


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
