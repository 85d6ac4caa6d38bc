"""Levels and layers. All input is synthetic."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from synthetic_files import (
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
