"""Levels, further dimensions, positions and masks. All fields are synthetic."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import climate
from helpers import curvilinear
from synthetic_files import (
    CYCLE,
    PATTERN,
    Y,
    cycle_mean,
    depths,
    ensemble,
    field,
    level,
    months,
    read,
)


def column(found):
    return found.mean(["lat", "lon"]).values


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


BASINS = field([17, -5, 12], basin=[1, 2, 3]).assign_coords(
    sector=("basin", np.array([b"atlantic_arctic_ocean", b"indian_pacific", b"global"]))
)


@pytest.mark.parametrize(
    "select", [{"basin": "indian_pacific"}, {"sector": "Indian Pacific"}, {"basin": 2}]
)
def test_select_by_label_value_or_another_coordinate(saved, select):
    assert level(read(saved(BASINS, format="NETCDF3_64BIT"), select=select)) == pytest.approx(-5)


@pytest.mark.parametrize(
    ("select", "message"),
    [
        (None, "It has: atlantic_arctic_ocean, indian_pacific, global"),
        ({"basin": "arctic"}, "no 'arctic' along 'basin'. It has: atlantic_arctic_ocean"),
        ({"basin": [1, 2]}, "must pick one index"),
        ({"basin": 1, "bassin": 1}, "'bassin' is no dimension"),
    ],
)
def test_an_open_choice_lists_the_labels(select, message):
    with pytest.raises(climate.InputError, match=message):
        read(BASINS, select=select)


def test_twelve_regions_are_not_twelve_months():
    with pytest.raises(climate.InputError, match="select: {region: 1}"):
        read(field(CYCLE, region=np.arange(1, 13)))


def test_slices_that_take_turns_are_merged_and_rivals_are_not():
    values = np.column_stack([CYCLE, CYCLE])
    values[:9, 1] = values[9:, 0] = np.nan
    data = field(values, time=months("2023", 12), expver=[1, 5])
    assert level(read(data)) == pytest.approx(cycle_mean())
    data.v[4, 1] = 99
    with pytest.raises(climate.InputError, match="data at several indices of 'expver'"):
        read(data)


def test_a_member_that_ends_early_counts_only_where_it_is_whole():
    values = [[1, 1, 1, 1], [3, 3, np.nan, np.nan]]
    data = field(values, member_id=["r1", "r2"], year=[2099, 2100, 2101, 2102])
    assert level(read(data, period=[2099, 2100])) == pytest.approx(2)
    late = read(data, period=[2100, 2101])
    assert level(late) == pytest.approx(1) and "r2 is left out" in late.warnings
    assert level(read(data, period=[2099, 2100], select={"member_id": "r2"})) == pytest.approx(3)


ORDER = ["D", "B", "A", "C"]
ATLASES = {
    "named beside": field([4, 2, 1, 3], member=None).assign_coords(gcm_model=("member", ORDER)),
    "with members": field([4, 2, 0, 3, 2], member=None).assign_coords(
        source_id=("member", [*ORDER, "A"])
    ),
    "the members' labels": field([4, 2, 1, 3], member=ORDER),
    "any name": field([4, 2, 1, 3], simulation=[name.lower() for name in ORDER]),
    "bytes": field([4, 2, 1, 3], model=np.array(ORDER, "S")),
}


@pytest.mark.parametrize("kind", ATLASES)
def test_models_along_any_dimension_are_matched_by_name(saved, kind):
    predictor = {"files": saved(ATLASES[kind]), "variable": "v"}
    data = climate.load_ensemble({"predictor": predictor, "target": {"values": Y}})
    np.testing.assert_allclose(column(data.predictor), [1, 2, 3, 4])
    np.testing.assert_allclose(data.target, list(Y.values()))


def test_a_variable_in_a_group(saved):
    path = saved(field(3).drop_vars("v"))
    for group, value in (("a/fine", 3), ("b", 4)):
        field(value).drop_vars(["lat", "lon"]).to_netcdf(path, "a", group=group)
    assert level(climate.read_field(path, "a/fine/v")) == pytest.approx(3)


@pytest.mark.parametrize("filler", [(-1, -1), (0, 0), (359, -1), (0, -77)])
def test_cut_out_land_does_not_move_the_sea(filler):
    lon, lat = np.meshgrid(np.arange(-19.5, 20), np.arange(-14.5, 20))
    lon = lon + 0.1 * lat
    land = (np.abs(lon - 9) < 4) & (np.abs(lat - 9) < 4)
    clean = curvilinear(lon, lat)
    clean["v"] = clean.v.where(~land)
    holed = curvilinear(np.where(land, filler[0], lon), np.where(land, filler[1], lat), clean.v)
    keys = {"resolution": 2, "lon": [-16, 16], "lat": [-12, 18]}
    np.testing.assert_allclose(read(holed, **keys), read(clean, **keys), atol=0.01)


def mapped(x, y, values, unit, standard, mapping):
    coords = {
        name: (name, axis, {"units": unit, "standard_name": own})
        for name, axis, own in zip("xy", (x, y), standard, strict=True)
    }
    variables = {"v": (("y", "x"), values, {"grid_mapping": "crs"}), "crs": ((), 0, mapping)}
    return xr.Dataset(variables, coords)


def test_a_rotated_pole_alone_places_the_cells():
    """The rotated origin lies at 50 N, 10 E. Each cell's value is its true latitude."""
    x = y = np.arange(-10, 10.1, 0.5)
    a, b = np.radians(np.meshgrid(x, y))
    tilt = np.radians(50)
    lat = np.degrees(np.arcsin(np.sin(b) * np.cos(tilt) + np.cos(b) * np.cos(a) * np.sin(tilt)))
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 40.0,
        "grid_north_pole_longitude": -170.0,
    }
    data = mapped(x, y, lat, "degrees", ("grid_longitude", "grid_latitude"), pole)
    found = read(data, lon=[2, 18], lat=[44, 56], resolution=2)
    assert found.notnull().all() and abs(found - found.lat).max() < 0.1


@pytest.mark.parametrize(
    "meridian",
    [
        {"straight_vertical_longitude_from_pole": -45.0},
        {
            "straight_vertical_longitude_from_pole": 135.0,
            "proj4text": "+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-45 +a=6378273 +b=6356889.449",
        },
    ],
)
def test_a_polar_grid_alone_places_the_cells(meridian):
    """45 W points down the y axis. Each cell's value is the cosine of its longitude."""
    x = y = np.arange(-1475.0, 1500, 50)
    lon = np.arctan2(x, -y[:, None]) - np.radians(45)
    polar = {
        "grid_mapping_name": "polar_stereographic",
        "latitude_of_projection_origin": 90.0,
        "standard_parallel": 70.0,
    }
    names = "projection_x_coordinate", "projection_y_coordinate"
    found = read(
        mapped(x, y, np.cos(lon), "km", names, polar | meridian), lat=[78, 84], resolution=3
    )
    assert abs(found - np.cos(np.radians(found.lon))).max() < 0.05


def masked(mask, **keys):
    """The columns that a mask keeps, and the warnings."""
    found = read(field(5), mask={"file": mask, "variable": "v", **keys})
    return np.flatnonzero(found.notnull().all("lat")).tolist(), found.warnings


def mask_of(rows, dtype=float, **leading):
    values = np.repeat(np.array(rows, dtype)[..., None, :], len(PATTERN), axis=-2)
    return field(np.zeros(np.shape(rows)[:-1]), **leading).assign(
        v=((*leading, "lat", "lon"), values)
    )


def test_a_mask_with_a_layer_for_each_region(saved):
    layers = mask_of(np.eye(3, 6) + np.eye(3, 6, 3), bool, region=[0, 4, 7])
    path = saved(layers.assign_coords(abbrevs=("region", ["GIC", "CNA", "SCA"])))
    assert masked(path, select={"region": 0}) == ([0, 3], "")
    assert masked(path, select={"abbrevs": ["CNA", "SCA"]}) == ([1, 2, 4, 5], "")


@pytest.mark.parametrize("dim", ["number", "layer_of", "month"])
def test_a_mask_never_gives_its_first_layer_unasked(dim):
    layers = mask_of(np.eye(12, 6), **{dim: np.arange(1, 13)})
    with pytest.raises(climate.InputError, match=f"domain.mask.select: {{{dim}: 1}}"):
        masked(layers)
    assert masked(layers, select={dim: 3}) == ([2], "")


@pytest.mark.parametrize(
    ("row", "kept", "said"),
    [
        ([0, 1, 1, 0, 0, 0], [1, 2], ""),
        ([0, 0.02, 0.6, 1, 0.4, 0], [2, 3], "holds fractions"),
        ([np.nan, 0, 0, 1, 1, np.nan], [3, 4], "If 0 is a region"),
        ([0, 0, 1, 1, 2, 2], [2, 3, 4, 5], "If 0 is a region"),
    ],
)
def test_a_mask_that_may_surprise_warns(row, kept, said):
    columns, warnings = masked(mask_of(row))
    assert columns == kept
    assert said in warnings and bool(said) == bool(warnings)
