"""Values that mean "no data". All input is synthetic."""

import numpy as np
import pytest
import xarray as xr

import climate
from helpers import monthly, save, surface
from synthetic_files import (
    field,
    level,
    months,
    read,
)


@pytest.mark.parametrize("fill", [1e20, -1e35, 9.96921e36])
def test_undeclared_fill_and_a_stale_range(read_saved, fill):
    data = monthly(2000, [1, 3])
    data["v"][0, 0, 1] = fill
    data["v"] = data.v.astype("f4").assign_attrs(valid_range=np.float32([100, 400]))
    field = read_saved(data)
    assert np.isnan(field[0, 0]) and (field.values.ravel()[1:] == 2).all()
    assert "1 values of 1e19 or more" in field.attrs["warnings"]


def test_packed_integers(tmp_path):
    data = surface()
    data["v"][1, 1] = np.nan
    packing = {"dtype": "i2", "scale_factor": 0.001, "add_offset": 10.0, "_FillValue": -99}
    field = climate.read_field(save(data, tmp_path / "f.nc", encoding={"v": packing}), "v")
    np.testing.assert_allclose(field, data.v, atol=0.001)


@pytest.mark.parametrize("land", [0, -999])
def test_land_stored_as_a_constant(read_saved, land):
    data = surface()
    data["v"][0] = land
    assert f"missing: {land}" in read_saved(data).attrs["warnings"]
    mended = read_saved(data, missing=land)
    assert mended.isnull().sum() == 4 and not mended.attrs["warnings"]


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
