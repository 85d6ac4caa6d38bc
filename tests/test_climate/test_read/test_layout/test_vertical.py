"""Levels and layers. All input is synthetic."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import climate
from synthetic_files import (
    QUICK,
    Y,
    column,
    depths,
    ensemble,
    field,
    read,
)


def test_pressure_levels_are_interpolated_in_their_logarithm(read_all):
    def air(levels, unit, offset):
        hpa = np.array(levels) / (100 if unit == "Pa" else 1)
        return field(40 * np.log(hpa) + offset, "K", level=(levels, {"units": unit}))

    config = ensemble(lambda k: air([85000, 50000, 20000], "Pa", k))
    config["observation"] = {"files": air([100, 300, 500, 700, 1000], "millibars", 0)}
    seen = read_all(config).observations[0].values.mean(axis=(1, 2))
    np.testing.assert_allclose(seen, 40 * np.log([200, 500, 850]))


def test_depths_in_a_variable_of_their_own():
    data = field([5, 4, 3], k=np.arange(3)).assign(Z=("k", [0, 1e3, 3e3], {"units": "cm"}))
    found = read(data)
    np.testing.assert_allclose(found.depth, [0, 10, 30])
    np.testing.assert_allclose(column(found), [5, 4, 3])


def test_bounds_that_gained_a_time_dimension():
    def year(first):
        data = field([[8, 2]], time=[pd.Timestamp(first, 7, 1)], z=depths(5, 55, bounds="edges"))
        return data.assign(edges=(("z", "ends"), [[0, 10], [10, 100]]))

    joined = xr.concat([year(2001), year(2002)], "time", data_vars="all")
    assert column(read(joined, depth=[0, 100], resolution={"depth": 100})) == pytest.approx([2.6])


def test_sigma_over_z_is_read_by_its_depths():
    attrs = {"standard_name": "ocean_sigma_z_coordinate", "formula_terms": "sigma: s zlev: nominal"}
    data = field([9, 7, 3], lev=([1.0, 2, 3], attrs))
    found = read(data.assign(nominal=("lev", [-10.0, -60, -400], {"units": "m"})))
    np.testing.assert_allclose(found.depth, [10, 60, 400])
    assert "sigma over z" in found.warnings


def test_an_atlas_stands_for_its_surface(read_all):
    atlas = field([4, 8, 12], depth=depths(500, 100, 5))
    found = read_all(ensemble() | {"observation": {"files": atlas, "uncertainty": 0}})
    assert found.observations[0].values.mean() == pytest.approx(12)
    assert "its top one, at 5 m" in found.warnings[0]


def winds(*hpa):
    """Each level's value is the logarithm of its pressure."""
    return field(np.log(hpa), "m s-1", plev=(100.0 * np.array(hpa), {"units": "Pa"}))


@pytest.mark.parametrize("index", [0, [0]])
def test_models_cut_to_different_levels_are_named(read_all, index):
    config = ensemble(lambda k: winds(700 if k == 1 else 500).isel(plev=index))
    assert "level is 500 hPa, but B is at 700 hPa" in " ".join(read_all(config).warnings)
    with pytest.raises(climate.InputError, match="at 700 hPa, but .* at 500 hPa"):
        read([winds(500).isel(plev=index), winds(700).isel(plev=index)])


def test_screen_heights_are_all_the_surface(read_all):
    height = {"units": "m", "standard_name": "height", "positive": "up"}
    config = ensemble(lambda k: field(10 + k).assign_coords(height=((), 1.5 + k / 6, height)))
    assert not read_all(config).warnings


@pytest.mark.parametrize("levels", [(850, 500, 200), (200, 400, 700)])
def test_an_observation_follows_the_models_level(read_all, levels):
    config = ensemble(lambda k: winds(850, 500), select={"plev": 50000})
    config["observation"] = {"files": winds(*levels), "uncertainty": 0.1}
    assert read_all(config).observations[0].values.mean() == pytest.approx(np.log(500))
    config["observation"]["files"] = winds(1000, 850)
    with pytest.raises(climate.InputError, match="do not reach.*observation.select: {plev: VALUE}"):
        read_all(config)
    config["observation"]["select"] = {"plev": 85000}
    assert "500 hPa, but it is at 850 hPa" in " ".join(read_all(config).warnings)


def test_a_result_remembers_the_level(tmp_path, no_figures):
    def profile(k):
        data = field(np.array([20, 12]) + k, depth=depths(5, 500))
        return data + np.random.default_rng(k).normal(0, 0.2, data.v.shape)

    loaded = climate.load_ensemble(ensemble(profile, select={"depth": 500}))
    climate.search(loaded.predictor, Y, output=tmp_path / "out", **QUICK)
    result = climate.load_result(tmp_path / "out")
    new = profile(1).v.assign_attrs(units="")
    np.testing.assert_allclose(result.predict(new).y, result.predict(new.sel(depth=500)).y)


@pytest.mark.parametrize("unit", ["dbar", "decibars", "db"])
def test_sea_pressures_are_depths(unit):
    found = read(field([3, 2, 1], PRES=(np.array([10.0, 1000, 2000]), {"units": unit})))
    assert found.depth.units == "m"
    np.testing.assert_allclose(found.depth, [9.9, 989.5, 1974.3], 0.005)


def test_no_layer_is_stretched_over_dropped_levels():
    levels = [5, 15, 25, 85, 95]
    data = field(levels, depth=depths(*levels))
    found = read(data, resolution={"depth": 10})
    assert found.dropna("depth").depth.values.tolist() == levels
    assert "between 25 and 85 m" in found.warnings
    edges = [0, 10, 20, 50, 90, 100]
    data["edges"] = ("depth", "ends"), np.column_stack([edges[:-1], edges[1:]])
    data.depth.attrs["bounds"] = "edges"
    assert read(data, resolution={"depth": 10}).notnull().all()
