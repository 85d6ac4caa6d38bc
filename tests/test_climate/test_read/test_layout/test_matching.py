"""Grid files whose cells lie in another order than the field's. All input is synthetic."""

import numpy as np
import pytest

import climate
from helpers import curvilinear, surface
from synthetic_files import Y, depths, ensemble

SIDE = np.arange(5.0, 60, 10)
SIZES = np.random.default_rng(0).uniform(0.1, 1, (6, 6))
WHERE_LAND = {"cell_methods": "area: mean where land"}
ORDERS = {
    "north first": lambda data: data.isel(lat=slice(None, None, -1)),
    "rolled": lambda data: data.roll(lon=2, roll_coords=True),
    "other names": lambda data: data.transpose("lon", "lat").rename_dims(lon="i", lat="j"),
    "other longitudes": lambda data: data.assign_coords(lon=data.lon.copy(data=SIDE - 360)),
}


def total(data, grid):
    files = dict.fromkeys(Y, data)
    target = {"files": files, "variable": "v", "grid": grid, "reduce": "sum", "scale": Y}
    return float(climate.load_ensemble(ensemble() | {"target": target}).target[0])


@pytest.mark.parametrize("name", ["areacella", "sftlf"])
@pytest.mark.parametrize("order", ORDERS)
def test_cells_are_matched_by_position(name, order):
    data = surface(SIDE, SIDE, **WHERE_LAND)
    grid = surface(SIDE, SIDE, SIZES).rename(v=name)
    assert total(data, ORDERS[order](grid)) == pytest.approx(total(data, grid))
    if name == "areacella":
        assert total(data, grid) == pytest.approx((data.v.values * SIZES).sum())


def test_a_curvilinear_area_with_its_rows_reversed():
    lon, lat = np.meshgrid(SIDE, SIDE)
    data = curvilinear(lon + 0.13 * lat, lat)
    grid = curvilinear(lon + 0.13 * lat, lat, SIZES).rename(v="areacello")
    assert total(data, grid.isel(j=slice(None, None, -1))) == pytest.approx(total(data, grid))


def test_volumes_with_the_bottom_first():
    data = surface(SIDE, SIDE).expand_dims(depth=[5.0, 15])
    data["depth"] = ("depth", *depths(5, 15))
    data["v"] = data.v * data.depth
    grid = (0 * data + 1e12 * np.array([SIZES, SIZES**2])).rename(v="volcello")
    right = float((data.v * grid.volcello).sum())
    turned = grid.isel(depth=[1, 0], lat=slice(None, None, -1))
    assert total(data, turned) == pytest.approx(right)


def test_an_area_of_the_same_shape_elsewhere_is_refused():
    grid = surface(SIDE + 100, SIDE, SIZES).rename(v="areacella")
    with pytest.raises(climate.InputError, match="lies on another grid"):
        total(surface(SIDE, SIDE), grid)
