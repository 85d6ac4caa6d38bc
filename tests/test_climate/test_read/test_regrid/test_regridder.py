"""Horizontal and vertical grids, on synthetic files."""

import numpy as np
import pytest
import xarray as xr
from scipy.spatial import SphericalVoronoi

import climate
from helpers import LAT, LON, Y, curvilinear, save, smooth, surface, tilted


@pytest.fixture
def read(tmp_path):
    return lambda data, **keys: climate.read_field(save(data, tmp_path / "f.nc"), "v", **keys)


def global_mean(field):
    return float(field.weighted(np.cos(np.radians(field.lat))).mean())


def unstructured(corners):
    k = np.arange(6000) + 0.5
    lon, lat = k * 137.50776405 % 360, np.degrees(np.arcsin(1 - k / 3000))
    x, y = np.radians(lon), np.radians(lat)
    coords = {
        "clon": ("cell", x, {"standard_name": "longitude", "units": "radian"}),
        "clat": ("cell", y, {"standard_name": "latitude", "units": "radian"}),
    }
    data = xr.Dataset({"v": ("cell", smooth(lon, lat))}, coords)
    if corners:
        cells = SphericalVoronoi(
            np.column_stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)])
        )
        p = cells.vertices[[region + region[:1] * (8 - len(region)) for region in cells.regions]]
        data["clon_bnds"] = ("cell", "nv"), np.arctan2(p[..., 1], p[..., 0])
        data["clat_bnds"] = ("cell", "nv"), np.arcsin(p[..., 2])
    return data


def kinds():
    gaussian = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(64)[0]))
    return {
        "A": surface(np.arange(1, 360, 2), np.arange(-89, 90, 2)),
        "B": surface(np.arange(-300, 60, 2.5), gaussian[::-1]).transpose("lon", "lat"),
        "C": curvilinear(*tilted()),
        "D": unstructured(corners=True),
        "E": unstructured(corners=False),
    }


@pytest.mark.parametrize(("resolution", "error"), [(6, 0.025), (2, 0.045)])
def test_one_field_on_five_kinds_of_grid(tmp_path, resolution, error):
    """The errors that docs/input.md states, as shares of the field's standard deviation of 2."""
    files = {name: save(data, tmp_path / f"{name}.nc") for name, data in kinds().items()}
    x = climate.load_ensemble({
        "predictor": {"files": files, "variable": "v"}, "target": {"values": Y},
        "domain": {"resolution": resolution},
    }).predictor  # fmt: skip
    assert x.shape == (5, 180 / resolution, 360 / resolution) and x.notnull().all()
    inside = ((np.arange(10) + 0.5) / 10 - 0.5) * resolution
    lon, lat = x.lon + xr.DataArray(inside, dims="i"), x.lat + xr.DataArray(inside, dims="j")
    cell_means = smooth(lon, lat).weighted(np.cos(np.radians(lat))).mean(("i", "j"))
    assert np.abs(x - cell_means).max() < 2 * error
    assert [global_mean(one) for one in x] == pytest.approx([10] * 5, abs=0.002)


@pytest.mark.parametrize("kind", "ABCDE")
def test_a_constant_stays_constant_and_whole(read, kind):
    data = kinds()[kind]
    data["v"].values[:] = 7
    assert np.abs(read(data, resolution=2, lat=[60, 90]).values - 7).max() < 1e-12


def test_coarsening_conserves_the_mean_of_noise(read):
    lon, lat = tilted()
    values = np.random.default_rng(0).random(lon.shape)
    native = np.average(values.mean(axis=1), weights=np.cos(np.radians(np.arange(-88.5, 90, 3))))
    assert global_mean(read(curvilinear(lon, lat, values), resolution=10)) == pytest.approx(
        native, abs=3e-4
    )
    regular = surface(np.arange(1.5, 360, 3), np.arange(-88.5, 90, 3), values)
    assert global_mean(read(regular, resolution=10)) == pytest.approx(native, abs=1e-12)


@pytest.mark.parametrize("domain", [{}, {"lon": [150, -150]}, {"lon": [330, 30], "resolution": 4}])
def test_longitude_conventions_agree(read, domain):
    first, *others = (
        read(surface(np.arange(5, 360, 10) + west), **domain) for west in (0, -180, -300)
    )
    assert np.abs(first - smooth(first.lon, first.lat)).max() < 0.4  # 5° at 0.06 a degree
    for other in others:
        xr.testing.assert_allclose(first, other)


@pytest.mark.parametrize("north", [24, 27])
def test_the_grid_reaches_the_edge_of_the_domain(read, north):
    assert read(surface(), lat=[0, north], resolution=10).lat_max.values.tolist() == [10, 20, north]


def test_a_repeated_meridian_counts_once(read):
    assert read(surface(np.arange(0, 361, 10))).sizes["lon"] == 36


def skewed():
    i, j = np.meshgrid(np.arange(20.0), np.arange(14.0))
    return 100 + 2 * i + 0.3 * j, 10 + 2 * j + 0.2 * i


def test_2d_positions_win_and_indices_are_not_degrees(read):
    clean = curvilinear(*skewed())
    expected = read(clean, resolution=2)
    false_1d = clean.assign_coords(i=("i", np.arange(20.0), LON), j=("j", np.arange(14.0), LAT))
    staggered = clean.assign(ULONG=clean.nav_lon.variable + 9, ULAT=clean.nav_lat.variable + 9)
    for data in (false_1d, staggered):
        xr.testing.assert_equal(read(data, resolution=2), expected)
    bare = xr.Dataset({"v": clean.v.variable}, {"i": ("i", np.arange(20), {"axis": "X"})})
    with pytest.raises(climate.InputError, match="predictor.grid"):
        read(bare)
    with pytest.raises(climate.InputError, match="may be an index"):
        read(bare.rename(i="lon", j="lat").assign_coords(lat=np.arange(14)))


def test_nothing_lands_outside_the_source_or_on_land(read):
    lon, lat = skewed()
    hole = np.zeros(lon.shape, bool)
    hole[4:10, 6:14] = True
    masked = read(curvilinear(lon, lat, np.where(hole, np.nan, 1)), resolution=0.5)
    lost = read(
        curvilinear(np.where(hole, 1e36, lon), np.where(hole, 1e36, lat), 1.0), resolution=0.5
    )
    for field in (masked, lost):
        x, y = np.meshgrid(field.lon - 100, field.lat - 10)
        i, j = np.tensordot(np.linalg.inv([[2, 0.3], [0.2, 2]]), [x, y], 1)
        outside = np.maximum(abs(i - 9.5) - 10, abs(j - 6.5) - 7)  # in cells, past the edge
        ashore = -np.maximum(abs(i - 9.5) - 4, abs(j - 6.5) - 3)
        assert field.isnull().values[np.maximum(outside, ashore) > 0.15].all()
        assert field.notnull().values[np.maximum(outside, ashore) < -0.15].all()


def test_corners_of_a_thinned_grid_leave_no_holes(read):
    lon, lat = skewed()
    data = curvilinear(lon, lat)
    expected = read(data, resolution=1)
    for name, centres, offsets in (("lon", lon, [-1, 1, 1, -1]), ("lat", lat, [-1, -1, 1, 1])):
        data[f"nav_{name}"].attrs["bounds"] = f"{name}_corners"
        data[f"{name}_corners"] = ("j", "i", "v4"), centres[..., None] + 0.2 * np.array(offsets)
    xr.testing.assert_allclose(read(data, resolution=1), expected)


def test_halo_cells_count_once(read):
    lon, lat = tilted(6)
    values = np.random.default_rng(0).random(lon.shape)
    halo = [np.hstack([a[:, -1:], a, a[:, :1]]) for a in (lon, lat, values)]
    halo[2][:, 0] = np.nan
    once, twice = (read(curvilinear(*a), resolution=20) for a in ((lon, lat, values), halo))
    assert np.abs(once - twice).max() < 0.005


@pytest.mark.parametrize("land", [0, np.nan, 5.0])
def test_areas_come_from_the_given_file(read, tmp_path, land):
    data = surface((2.5, 7.5), (2.5, 7.5), [[1, 2], [3, np.nan]])
    area = data.copy(data={"v": [[1, 2], [7, land]]}).rename(v="areacello")
    field = read(data, grid=save(area, tmp_path / "area.nc"), resolution=10)
    assert field.item() == pytest.approx((1 + 4 + 21) / 10)
    with pytest.raises(climate.InputError, match="shape"):
        read(surface(), grid=tmp_path / "area.nc")


def test_areas_come_from_bounds_before_centres(read):
    data = surface((1, 6), (2.5, 7.5), [1, 2]).assign(lon_bnds=(("lon", "b"), [[0, 2], [2, 10]]))
    assert read(data, resolution=10).item() == pytest.approx(1.8)


def layers(name, levels, attrs, bounds=None):
    data = surface(values=0.0) + xr.DataArray([1.0, 2, 4], dims=name)
    data = data.assign_coords({name: (name, levels, attrs)})
    return data if bounds is None else data.assign({f"{name}_bnds": ((name, "b"), bounds)})


EDGES = np.array([[0, 20], [20, 100], [100, 200]])


@pytest.mark.parametrize(
    "data",
    [
        *(
            layers(n, [10, 60, 150], {"units": "m"}, EDGES)
            for n in ("lev", "deptht", "nz1", "olevel", "Z")
        ),
        layers("z_t", [1000, 6000, 15000], {"units": "centimeters"}, EDGES),
        layers("z_t", [1000, 6000, 15000], {"units": "cm"}, 100 * EDGES),
        layers("lev", [-10, -60, -150], {"units": "meters"}, -EDGES).isel(lev=[2, 1, 0]),
    ],
)
def test_depth_is_remapped_by_overlap(read, data):
    column = read(data, resolution={"depth": 100}).isel(lon=0, lat=0)
    assert column.depth.values.tolist() == [50, 150]
    assert column.values == pytest.approx([0.2 * 1 + 0.8 * 2, 4])


def test_a_field_that_was_read_can_be_saved_and_read_again(read):
    field = read(layers("lev", [10, 60, 150], {"units": "m"}, EDGES))
    xr.testing.assert_allclose(read(field.to_dataset()), field)


def test_pressure_surfaces_and_sections(read):
    pressure = layers("plev", [85000, 50000, 20000], {"units": "Pa"})
    assert read(pressure).isel(lon=0, lat=0).to_series().to_dict() == {200: 4, 500: 2, 850: 1}
    for flat in (pressure.isel(plev=0), pressure.isel(plev=[0])):
        assert read(flat).dims == ("lat", "lon")
    for section in (pressure.isel(lat=0, drop=True), pressure.isel(lat=[0])):
        assert read(section).dims == ("depth", "lon")


@pytest.mark.parametrize(
    ("attrs", "word"),
    [
        ({"standard_name": "ocean_sigma_coordinate"}, "sigma"),
        ({"units": "kg m-3"}, "density"),
        ({}, "levels:"),
    ],
)
def test_other_levels_are_refused_by_name(read, attrs, word):
    with pytest.raises(climate.InputError, match=word):
        read(layers("lev", [1, 2, 3], attrs))


def test_levels_and_positions_from_the_configuration(read, tmp_path):
    columns = surface().stack(i=("lat", "lon")).reset_index("i").isel(i=slice(1, None))
    grid = save(
        xr.Dataset({n: ("i", columns[n].values) for n in ("lon", "lat")}), tmp_path / "g.nc"
    )
    data = xr.Dataset({"v": (("k", "i"), np.outer([1, 2], columns.v))})
    field = read(data, grid=grid, levels={"dim": "k", "thickness": 100})
    assert field.depth.values.tolist() == [50, 150] and field.isnull().sum() == 2
    assert np.nanmax(np.abs(field[1].values - 2 * surface().v.values)) == 0
