"""Calendars, series of files, members and missing values, on synthetic files."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

import climate
from climate._read import stack
from helpers import monthly, save, surface

DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@pytest.fixture
def read(tmp_path):
    def reader(*series, names=None, **keys):
        names = names or [f"f{k}.nc" for k in range(len(series))]
        paths = [save(data, tmp_path / name) for data, name in zip(series, names, strict=True)]
        return climate.read_field(paths, "v", **keys)

    return reader


def value(field):
    return pytest.approx(field.values[0, 0])


@pytest.mark.parametrize(
    ("calendar", "year"), [("360_day", 2298), ("noleap", 0), ("julian", 1901), ("standard", 2298)]
)
@pytest.mark.parametrize("at_end", [False, True])
def test_period_in_the_files_own_calendar(read, calendar, year, at_end):
    data = monthly(year, np.arange(36), calendar, at_end)
    weights = np.full(12, 30) if calendar == "360_day" else DAYS
    assert value(read(data, period=[year + 1] * 2)) == np.average(
        np.arange(12, 24), weights=weights
    )
    winter = read(data, period=[year + 1] * 2, months=[12, 1, 2])
    assert value(winter) == np.average([12, 13, 23], weights=weights[[0, 1, 11]])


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
def test_other_spellings_of_time_without_bounds(read, units, stamps):
    data = (
        monthly(0, np.arange(24))
        .drop_vars("tb")
        .assign_coords(time=("time", stamps, {"units": units}))
    )
    assert value(read(data, period=[2002, 2002])) == np.average(np.arange(12, 24), weights=DAYS)


def test_time_is_decoded_only_when_needed(read):
    data = monthly(0, [3]).assign_coords(time=("time", [5.0], {"units": "days since 0000-01-01"}))
    assert value(read(data)) == 3
    with pytest.raises(climate.InputError, match="calendar"):
        read(data, period=[0, 0])


def test_a_repeated_month_counts_once(read):
    field = read(
        monthly(2001, np.arange(12, 24)), monthly(2000, np.arange(13)), period=[2000, 2001]
    )
    assert value(field) == 11.5 and "count once" in field.attrs["warnings"]


def test_a_gap_is_listed_whatever_the_name_claims(read):
    parts = monthly(2000, np.ones(14)), monthly(2002, np.ones(12))
    with pytest.raises(climate.InputError, match="2001-03 to 2001-12, 2003-01 to 2003-12"):
        read(*parts, names=["v_200001-200112.nc", "v_200201-200312.nc"], period=[2000, 2003])
    assert value(read(*parts, period=[2000, 2002], months=[1, 2])) == 1


def test_members_are_averaged_and_never_joined(read):
    one, two = monthly(2000, np.ones(12)), monthly(2000, np.full(12, 3))
    for names in (["v_r1i1p1.nc", "v_r2i1p1.nc"], ["a.nc", "b.nc"]):
        field = read(one, two, names=names)
        assert value(field) == 2 and "2 members are averaged" in field.attrs["warnings"]
    assert value(read(xr.concat([one, two], "member", ["v"]))) == 2
    with pytest.raises(climate.InputError, match="not covered"):
        read(
            one,
            monthly(2001, np.ones(12)),
            names=["v_r1i1p1.nc", "v_r2i1p1.nc"],
            period=[2000, 2001],
        )


def test_versions_and_scenarios(read):
    one, two = monthly(2000, np.ones(12)), monthly(2000, np.full(12, 3))
    field = read(one, two, names=["v20190101/v.nc", "v20200101/v.nc"])
    assert value(field) == 3 and "v20200101 is used" in field.attrs["warnings"]
    with pytest.raises(climate.InputError, match="different experiments"):
        read(one.assign_attrs(experiment_id="ssp126"), two.assign_attrs(experiment_id="ssp585"))


@pytest.mark.parametrize("other", ["piControl", "hist-nat", "esm-hist"])
def test_another_experiment_never_stands_in_for_the_historical_run(read, other):
    run = monthly(2000, np.ones(24)).assign_attrs(experiment_id="historical")
    for first, names in ((1999, None), (2001, None), (2000, ["r1i1p1.nc", "r2i1p1.nc"])):
        beside = monthly(first, np.full(48, 3)).assign_attrs(experiment_id=other)
        with pytest.raises(climate.InputError, match="different experiments"):
            read(run, beside, names=names, period=[2001, 2001])
    assert f"the mean is of {other}" in read(run, beside, period=[2003, 2003]).attrs["warnings"]


def test_a_scenario_takes_over_from_the_historical_run(read):
    run = monthly(2000, np.ones(13)).assign_attrs(experiment_id="historical")
    scenario = monthly(2001, np.full(12, 3)).assign_attrs(experiment_id="rcp85")
    assert value(read(run, scenario)) == (13 + 11 * 3) / 24


@pytest.mark.parametrize("attribute", ["climatology", "bounds"])
def test_a_monthly_climatology(read, attribute):
    data = monthly(1995, np.arange(1, 13), "noleap")
    data["tb"][:, 1] += 19 * 365
    data.time.attrs[attribute] = data.time.attrs.pop("bounds")
    for keys in ({}, {"period": [1995, 2014]}):
        assert value(read(data, **keys)) == np.average(np.arange(1, 13), weights=DAYS)
    assert value(read(data, months=[7, 8])) == 7.5
    with pytest.raises(climate.InputError, match="climatology of 1995 to 2014"):
        read(data, period=[2000, 2005])


def unbounded(stamps, values):
    attrs = {"units": "days since 2001-01-01", "calendar": "noleap"}
    return monthly(0, values).drop_vars("tb").assign_coords(time=("time", stamps, attrs))


@pytest.mark.parametrize(("step", "hour"), [(1, 0), (1, 12), (1, 18), (0.25, 0), (0.25, 3)])
def test_days_and_hours_without_bounds(read, step, hour):
    stamps = np.arange(0, 365, step) + hour / 24
    data = unbounded(stamps, stamps)
    assert value(read(data)) == stamps.mean()
    winter = stamps[(stamps < 59) | (stamps >= 334)]
    assert value(read(data, period=[2001, 2001], months=[12, 1, 2])) == winter.mean()


def test_months_stamped_at_their_end_without_bounds(read):
    field = read(unbounded(np.cumsum(DAYS), np.arange(1, 13)), months=[7])
    assert value(field) == 7 and "month that ends there" in field.attrs["warnings"]


def test_one_file_a_year_without_bounds(read):
    years = [unbounded([365 * k + 182], [k]) for k in range(4)]
    assert value(read(*years, period=[2002, 2002])) == 1


def test_rounding_is_the_same_grid_and_a_shift_is_not(read):
    one, two = monthly(2000, np.ones(12)), monthly(2001, np.full(12, 3))
    assert value(read(one, two.assign_coords(lon=two.lon.copy(data=two.lon + 1e-5)))) == 2
    with pytest.raises(climate.InputError, match="another grid"):
        read(one, two.assign_coords(lon=two.lon.copy(data=two.lon + 1)))


@pytest.mark.parametrize("fill", [1e20, -1e35, 9.96921e36])
def test_undeclared_fill_and_a_stale_range(read, fill):
    data = monthly(2000, [1, 3])
    data["v"][0, 0, 1] = fill
    data["v"] = data.v.astype("f4").assign_attrs(valid_range=np.float32([100, 400]))
    field = read(data)
    assert np.isnan(field[0, 0]) and (field.values.ravel()[1:] == 2).all()
    assert "1 values of 1e19 or more" in field.attrs["warnings"]


def test_packed_integers(tmp_path):
    data = surface()
    data["v"][1, 1] = np.nan
    packing = {"dtype": "i2", "scale_factor": 0.001, "add_offset": 10.0, "_FillValue": -99}
    field = climate.read_field(save(data, tmp_path / "f.nc", encoding={"v": packing}), "v")
    np.testing.assert_allclose(field, data.v, atol=0.001)


@pytest.mark.parametrize("land", [0, -999])
def test_land_stored_as_a_constant(read, land):
    data = surface()
    data["v"][0] = land
    assert f"missing: {land}" in read(data).attrs["warnings"]
    mended = read(data, missing=land)
    assert mended.isnull().sum() == 4 and not mended.attrs["warnings"]


def test_unreadable_files_are_named(tmp_path, read):
    for kind in ("NETCDF3_CLASSIC", "NETCDF4"):
        path = save(surface(), tmp_path / "cut.nc", format=kind, engine="netcdf4")
        path.write_bytes(path.read_bytes()[:-24])
        with pytest.raises(climate.InputError, match=r"cut\.nc.* cut off"):
            climate.read_field(path, "v")
    path.write_text("<!DOCTYPE html><title>404</title>")
    with pytest.raises(climate.InputError, match=r"cut\.nc.* web page"):
        climate.read_field(path, "v")
    with pytest.raises(climate.InputError, match="It has: tos"):
        read(surface().rename(v="tos"))
    with pytest.raises(climate.InputError, match="is empty"):
        read(surface(values=np.nan))


def test_the_cache_serves_unchanged_input_alone(tmp_path, monkeypatch):
    path, reads, real = (
        save(monthly(2000, np.arange(24)), tmp_path / "f.nc"),
        [],
        stack.read_field,
    )
    monkeypatch.setattr(stack, "read_field", lambda *a: reads.append(1) or real(*a))
    before = path.read_bytes()
    assert [value(climate.read_field(path, "v")) for _ in range(2)] == [11.5] * 2 and len(
        reads
    ) == 1
    assert value(climate.read_field(path, "v", period=[2000, 2000])) == 5.5
    assert path.read_bytes() == before
    with netCDF4.Dataset(path, "a") as file:
        file["v"][:] = 1
    assert value(climate.read_field(path, "v")) == 1
