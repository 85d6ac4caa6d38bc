"""The advice about positions and about the form of a synthetic file, followed."""

import gzip
import shutil

import numpy as np
import pytest
import xarray as xr

import climate
from helpers import LAT, LON, curvilinear
from synthetic_files import (
    PATTERN,
    field,
    level,
    read,
)

PLACES = curvilinear(*np.meshgrid(field().lon, field().lat)).drop_vars("v")
BARE = xr.Dataset({"v": (("j", "i"), 11 + PATTERN)})
UNPLACED = {
    "no positions": BARE,
    "indices": BARE.rename(j="lat", i="lon").assign_coords(lat=np.arange(4), lon=np.arange(6)),
    "metres": BARE.assign_coords(
        lat=PLACES.nav_lat.variable * 1e5, lon=PLACES.nav_lon.variable * 1e5
    ),
    "two sets": BARE.assign(
        ulon=PLACES.nav_lon.variable + 5, tlon=PLACES.nav_lon.variable, tlat=PLACES.nav_lat.variable
    ),
    "no mapping": BARE.assign(v=BARE.v.assign_attrs(grid_mapping="crs")),
}


@pytest.mark.parametrize("kind", UNPLACED)
def test_a_grid_file(saved, kind):
    path = saved(UNPLACED[kind])
    with pytest.raises(climate.InputError, match="as grid:|set predictor.grid"):
        read(path)
    assert level(read(path, grid=PLACES)) == pytest.approx(11)


def test_attributes_that_settle_the_positions(saved):
    indices = UNPLACED["indices"].copy(deep=True)
    with pytest.raises(climate.InputError, match="Give it the units degrees_east"):
        read(saved(indices))
    indices.lon.attrs, indices.lat.attrs = LON, LAT
    assert level(read(saved(indices))) == pytest.approx(11)
    staggered = UNPLACED["two sets"].copy(deep=True)
    with pytest.raises(climate.InputError, match="Name one in its `coordinates` attribute"):
        read(staggered)
    staggered.v.attrs["coordinates"] = "tlon tlat"
    np.testing.assert_allclose(read(staggered).lon, field().lon)


def test_decoding_all_coordinates(saved):
    pole = {"grid_north_pole_latitude": 90.0, "grid_north_pole_longitude": 180.0}
    data = field(11, attrs={"grid_mapping": "crs"}).rename(lat="rlat", lon="rlon")
    data.rlat.attrs = data.rlon.attrs = {"units": "degrees"}
    path = saved(
        data.assign(crs=((), 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole}))
    )
    with pytest.raises(climate.InputError, match="decode_coords='all'"):
        read(xr.load_dataset(path).v)
    assert level(read(xr.load_dataset(path, decode_coords="all").v)) == pytest.approx(11)


def test_groups_and_gzip(saved, tmp_path):
    path = saved(field(3), group="a")
    field(4).to_netcdf(path, "a", group="b")
    with pytest.raises(climate.InputError, match="Give one of these as `variable`: a/v, b/v"):
        read(path)
    packed = tmp_path / "a.nc.gz"
    with open(path, "rb") as plain, gzip.open(packed, "wb") as file:
        shutil.copyfileobj(plain, file)
    with pytest.raises(climate.InputError, match="Unpack it first"):
        read(packed)
    (tmp_path / "a.nc").write_bytes(gzip.decompress(packed.read_bytes()))
    assert level(climate.read_field(tmp_path / "a.nc", "b/v")) == pytest.approx(4)
