"""Gaps in a grid, stations, and grids that are too large. All input is synthetic."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr

import climate
from helpers import LAT, LON, curvilinear, surface
from synthetic_files import depths, ensemble, read

LONS = np.arange(2.5, 360, 5)
LATS = np.arange(-87.5, 90, 5)


@pytest.mark.parametrize("resolution", [None, 2.5])
@pytest.mark.parametrize(
    "keep",
    [
        lambda data: abs(data.lat) > 50,
        lambda data: data.lat != 12.5,
        lambda data: (data.lat > 60) | (data.lat == 2.5) | (data.lat < -60),
        lambda data: (data.lon % 180) < 40,
    ],
)
def test_no_cell_is_stretched_over_dropped_ones(keep, resolution):
    whole = surface(LONS, LATS)
    found = read(whole.where(keep(whole), drop=True), resolution=resolution)
    right = read(whole.where(keep(whole)), resolution=resolution)
    for total in (lambda x: x.notnull() * x.cell_area, lambda x: x * x.cell_area):
        assert float(total(found).sum()) == pytest.approx(float(total(right).sum()))


def test_a_coarser_part_of_an_axis_is_no_gap():
    lat = np.concatenate([np.arange(-40, -10, 3), np.arange(-10, 10, 0.5), np.arange(10, 41, 3)])
    assert read(surface(lat=lat), lat=[-40, 40], resolution=1).notnull().all()


def test_rows_that_were_dropped_from_a_curvilinear_grid():
    lon, lat = np.meshgrid(np.arange(0.0, 40, 2), np.r_[1:20:2, 41:60:2])
    found = read(curvilinear(lon + 0.13 * lat, lat), lon=[10, 30], lat=[0, 60], resolution=2)
    assert (found.notnull() == (abs(found.lat - 30) > 10)).all()


def test_what_lies_in_a_gap_of_the_common_grid_stays_out(read_all):
    config = ensemble(lambda k: surface(lat=[5, 15, 25, 65, 75], values=1.0 + k))
    lon, lat = np.meshgrid(np.arange(-20.0, 60, 2), np.arange(-1.0, 85, 2))
    seen = curvilinear(lon + 0.13 * lat, lat, np.where(abs(lat - 45) < 12, 100.0, 2))
    found = read_all(config | {"observation": {"files": seen, "uncertainty": 0.1}})
    np.testing.assert_allclose(found.observations[0].values, 2)


def stations(dim):
    lon, lat = np.random.default_rng(0).uniform(0, 40, (2, 30))
    lon[1], lat[1] = np.floor([lon[0], lat[0]]) + 0.5
    coords = {"lon": (dim, lon, LON), "lat": (dim, lat, LAT)}
    return xr.Dataset({"v": (dim, np.arange(30.0))}, coords)


def test_a_station_fills_its_own_cell_at_most():
    place = {"lon": [0, 30], "lat": [0, 40], "resolution": 1}
    unmarked = stations("index")
    assert "featureType = 'timeSeries'" in read(unmarked, **place).warnings
    table = unmarked.to_dataframe().query("lon < 30")
    right = table.groupby([table.lat // 1, table.lon // 1]).v.mean()
    for data in (stations("station"), unmarked.assign_attrs(featureType="timeSeries")):
        found = read(data, **place).values
        np.testing.assert_allclose(found[np.isfinite(found)], right)


@pytest.mark.parametrize("box", [{}, {"lat": [-80, 80]}])
def test_a_step_past_the_limit_takes_no_memory(box):
    coords = {
        "depth": ("depth", *depths(*range(1, 61))),
        "lat": ("lat", np.linspace(-89, 89, 2160), LAT),
        "lon": ("lon", np.arange(4320) / 12, LON),
    }
    data = xr.DataArray(np.broadcast_to(np.float32(1), (60, 2160, 4320)), coords, tuple(coords))
    tracemalloc.start()
    with pytest.raises(climate.InputError, match="values in the domain, past the limit"):
        read(data, resolution=5, **box)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


def test_a_narrower_domain_meets_the_limit_on_a_step(monkeypatch):
    monkeypatch.setattr("climate._core.limits.MAX_SOURCE_VALUES", 2000)
    data = surface(LONS, LATS).expand_dims("depth").isel(depth=[0] * 4)
    data["depth"] = ("depth", *depths(5, 15, 25, 35))
    with pytest.raises(climate.InputError, match="Narrow domain.lon, lat or depth"):
        read(data)
    assert read(data, lon=[-30, 30]).shape == (4, 36, 12)
    assert read(data, lat=[0, 90], depth=[0, 10]).shape == (1, 18, 72)
