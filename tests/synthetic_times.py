"""Synthetic fields with a time axis in a given convention."""

import numpy as np
import pandas as pd

from synthetic_files import CYCLE, field

SUMMER = [6, 7, 8]
SINCE_1800 = "days since 1800-01-01"
SINCE_1955 = "months since 1955-01-01 00:00:00"
NAMES = pd.date_range("2001", periods=12, freq="MS").month_name()
TWELVE = np.arange(12.0)
TWO_YEARS = np.append(CYCLE + 100, CYCLE)
DATES = pd.date_range("2001", periods=24, freq="MS")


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


def yearly(values, first, **attrs):
    starts = 365.0 * (first - 1850 + np.arange(len(values)))
    bounds = starts, starts + 365
    data = timed(values, starts + 180, "days since 1850-01-01", bounds, calendar="noleap")
    return data.assign_attrs(attrs)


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
