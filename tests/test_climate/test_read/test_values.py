"""Values that mean "no data", units, and cells that are not full. All fields are synthetic."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import climate
from synthetic_files import PATTERN, Y, areas, depths, ensemble, field, level, months, read


def stored(raw, **attrs):
    return field().assign(v=(("lat", "lon"), raw, attrs))


def counts(dtype):
    return (10 + 3 * np.arange(24)).reshape(4, 6).astype(dtype)


@pytest.mark.parametrize("decoded", [None, False, True])
@pytest.mark.parametrize(
    ("dtype", "bad", "attrs"),
    [
        ("u1", 253, {"flag_values": np.uint8([251, 253]), "flag_meanings": "hole land"}),
        ("i1", -3, {"flag_values": np.int8([-5, -3]), "_Unsigned": "true"}),
        ("i2", 120, {"valid_range": np.int16([0, 100])}),
        ("i2", -7, {"valid_min": np.int16(0)}),
        ("i2", 120, {"valid_range": np.float32([0, 1])}),  # in the unpacked units
        ("i2", -99, {"_FillValue": np.int16(-99)}),
    ],
)
def test_flags_and_invalid_values_are_missing(saved, dtype, bad, attrs, decoded):
    raw = counts(dtype)
    raw[0, :3] = bad
    path = saved(stored(raw, units="1", scale_factor=np.float32(0.01), **attrs))
    source = path if decoded is None else xr.load_dataset(path, mask_and_scale=decoded).v
    np.testing.assert_allclose(read(source), np.where(raw == bad, np.nan, raw / 100), 1e-6)


@pytest.mark.parametrize("valid", [(-5, 45), (0, 283.0)])
def test_a_stale_range_is_kept_with_a_warning(valid):
    data = field(283, "K", {"valid_range": valid})
    found = read(data)
    assert level(found) == pytest.approx(283)
    assert "taken to be stale" in found.warnings


@pytest.mark.parametrize("sentinel", [-1000, -999.9, 9999, -32768, -54.3])
def test_a_sentinel_in_some_months_is_found_before_the_mean(sentinel):
    data = field(np.linspace(5, 6, 24), time=months("2001", 24))
    data.v[3, 0, :2] = data.v[5:9, 1, 0] = sentinel
    assert f"3 of its 24 cells are exactly {sentinel} in some time steps" in read(data).warnings
    mended = read(data, missing=sentinel)
    assert mended.count() == 21 and mended.min() > 5 and not mended.warnings


def test_one_sentinel_in_a_large_field_is_found():
    values = np.random.default_rng(0).normal(10, 3, (180, 360))
    values[77, 131] = -999
    data = xr.DataArray(values, {"lat": np.arange(-89.5, 90), "lon": np.arange(0.5, 360)})
    assert "1 of its 64,800 cells are exactly -999" in read(data).warnings


def test_one_value_around_the_pole_is_no_sign_of_land():
    data = field(5).assign_coords(lat=[83, 85, 87, 89])
    data.v[-1] = 5.2
    assert not read(data).warnings


def test_missing_takes_a_list():
    data = field(5)
    data.v[0, :3] = 0
    data.v[1, :4] = -1000
    assert read(data, missing=[0, -1000]).count() == 17


def test_cells_that_a_fill_was_blended_into_are_counted():
    config = ensemble()
    config["predictor"]["files"]["C"].v[2, 1:4] = [3e4, 2e7, 911]
    assert climate.load_ensemble(config).warnings.startswith("C has 3 cell(s) far from all other")


SALT = {"standard_name": "sea_water_salinity"}
GAS = {"standard_name": "mole_fraction_of_cfc11_in_air"}
ANOMALY = {"standard_name": "surface_temperature_anomaly"}
DIFFERENCE = {"units_metadata": "temperature: difference"}
RAIN = {"long_name": "Total precipitation"}


@pytest.mark.parametrize(
    ("theirs", "own", "attrs", "value", "right"),
    [
        ("0.001", "1", SALT, 35, 35),
        ("1", "psu", SALT, 35, 35),
        ("1", "g/kg", SALT, 35, 35),
        ("1e-3", "PSS-78", {}, 35, 35),
        ("0.001", "ppt", SALT, 35, 35),
        ("1e-9", "ppt", GAS, 250, 0.25),
        ("1", "g/kg", {}, 12, 0.012),
        ("%", "1", {"standard_name": "sea_ice_area_fraction"}, 0.5, 50),
        ("%", "(0 - 1)", {}, 0.5, 50),
        ("K", "degC", ANOMALY, 0.5, 0.5),
        ("degC", "K", DIFFERENCE, 0.5, 0.5),
        ("degC", "kelvin", {}, 283.15, 10),
        ("kg m-2 s-1", "mm/day", {}, 8.64, 1e-4),
        ("kg m-2 s-1", "m day**-1", RAIN, 0.00864, 1e-4),
        ("mol kg-1", "micro-mol kg-1", {}, 2000, 0.002),
        ("mol kg-1", "micromoles_per_kilogram", {}, 2000, 0.002),
        ("Pa", "uatm", {}, 400, 40.53),
    ],
)
def test_an_observation_reaches_the_models_units(read_all, theirs, own, attrs, value, right):
    config = ensemble(lambda k: field(right * (1 + k / 10), theirs, attrs))
    config["observation"] = {"files": field(value, own, attrs), "uncertainty": 0.1}
    assert read_all(config).observations[0].values.mean() == pytest.approx(right)


def test_units_replace_what_the_files_say():
    labels = ["kelvins per kelvin of warming", "degC", "K", "n/a"]
    data = climate.load_ensemble(ensemble(lambda k: field(1 + k / 9, labels[k]), units="1"))
    np.testing.assert_allclose(data.predictor.mean(["lat", "lon"]), 1 + np.arange(4) / 9)
    assert data.predictor.units == "1" and not data.warnings


def total(make, **keys):
    """Y of the first model, where Y is the sum of the field, and the warnings."""
    config = ensemble(make, **keys)
    data = climate.load_ensemble(config | {"target": config["predictor"] | {"reduce": "sum"}})
    return float(data.target[0]), data.warnings


@pytest.mark.parametrize(("unit", "size"), [("sr", 6_371_000.0**2), ("km2", 1e6), ("cm^2", 1e-4)])
def test_areas_in_other_units(unit, size):
    own = {"area": (("lat", "lon"), 0.9 * areas() / size, {"units": unit})}
    found, _ = total(lambda k: field(2 + k, "kg m-2", {"cell_measures": "area: area"}).assign(own))
    assert found == pytest.approx(((2 + PATTERN) * 0.9 * areas()).sum())


@pytest.mark.parametrize(
    ("part", "name", "whole", "other"),
    [("land", "sftlf", 100, False), ("sea", "sftof", 1, False), ("sea", "sftlf", 100, True)],
)
def test_a_total_counts_the_part_of_the_cell_that_the_mean_is_of(part, name, whole, other):
    share = np.linspace(0.1, 1, 24).reshape(4, 6)
    given = whole * (1 - share if other else share)
    grid = field().drop_vars("v").assign({name: (("lat", "lon"), given)})
    methods = {"cell_methods": f"area: mean where {part} time: mean"}
    found, warnings = total(lambda k: field(2 + k, "kg m-2", methods), grid=grid)
    assert found == pytest.approx(((2 + PATTERN) * share * areas()).sum())
    assert not warnings


@pytest.mark.parametrize("name", ["volcello", "thkcello"])
def test_a_total_counts_the_water_in_bottom_cells(name):
    levels = depths(50, 150)
    thickness = np.stack([np.full((4, 6), 100.0), np.linspace(5, 100, 24).reshape(4, 6)])
    given = thickness * areas() if name == "volcello" else thickness
    grid = field([0, 0], lev=levels).drop_vars("v").assign({name: (("lev", "lat", "lon"), given)})
    found, _ = total(lambda k: field([2 + k, 2 + k], "mol m-3", lev=levels), grid=grid)
    assert found == pytest.approx(((2 + PATTERN) * thickness * areas()).sum())


@pytest.mark.parametrize(
    "attrs",
    [{"standard_name": "mass_content_of_water_in_soil_layer"}, {"cell_methods": "depth: sum"}],
)
def test_an_amount_in_each_layer_is_shared_out(attrs):
    data = field([0, 0, 0], "kg m-2", attrs, depth=depths(0.25, 1, 1.75, bounds="edges"))
    data["v"] = data.v * 0 + xr.DataArray([10, 40, 30], dims="depth")
    data.v.attrs = {"units": "kg m-2", **attrs}
    data["edges"] = ("depth", "ends"), [[0, 0.5], [0.5, 1.5], [1.5, 2]]
    found = read(data, depth=[0, 2], resolution={"depth": 1})
    np.testing.assert_allclose(found.mean(["lat", "lon"]), [10 + 20, 20 + 30])


def test_y_may_lack_a_model_in_any_of_pandas_ways():
    files = {name: field(10 + k) for k, name in enumerate("ABCDE")}
    y = pd.Series(Y | {"E": pd.NA}, dtype="Float64").iloc[::-1]
    y.index = [name.encode() for name in y.index]
    result = climate.search(files, y, budget=300, validation=False, workers=1)
    assert result.dataset.y.values.tolist() == list(Y.values())
