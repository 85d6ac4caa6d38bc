"""Dimensions that are not space, and `select`. All input is synthetic."""

import numpy as np
import pytest

import climate
from helpers import curvilinear
from synthetic_files import (
    CYCLE,
    Y,
    column,
    cycle_mean,
    field,
    level,
    months,
    read,
)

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
