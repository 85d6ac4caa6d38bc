"""Positions from a grid mapping. All input is synthetic."""

import tracemalloc

import numpy as np
import pyproj
import pytest
import xarray as xr

import climate
from synthetic_files import read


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


XY = "projection_x_coordinate", "projection_y_coordinate"
CONE = {"longitude_of_central_meridian": 15.0, "earth_radius": 6371000.0}
LAMBERT = CONE | {"grid_mapping_name": "lambert_conformal_conic"}
ONE_PARALLEL = {"standard_parallel": 60.0, "latitude_of_projection_origin": 50.0}
FALSE_ORIGIN = {"false_easting": 700.0, "false_northing": -400.0}
TRUE_CONE = "+lat_1=60 +lat_2=60 +lat_0=50 +lon_0=15 +R=6371000"
SHIFTED = f"+proj=lcc {TRUE_CONE} +x_0=700000 +y_0=-400000"
#: Attributes, and the same projection for PROJ with its longitudes from Greenwich.
PROJECTIONS = {
    "one parallel": (LAMBERT | ONE_PARALLEL, f"+proj=lcc {TRUE_CONE}"),
    "Albers with one parallel": (
        CONE | ONE_PARALLEL | {"grid_mapping_name": "albers_conical_equal_area"},
        f"+proj=aea {TRUE_CONE}",
    ),
    "false origin in km": (LAMBERT | ONE_PARALLEL | FALSE_ORIGIN, SHIFTED),
    "false origin in m": (
        LAMBERT | ONE_PARALLEL | {key: 1000 * km for key, km in FALSE_ORIGIN.items()},
        SHIFTED,
    ),
    "datum shift": (LAMBERT | ONE_PARALLEL | {"towgs84": [1.0, 2, 3]}, f"+proj=lcc {TRUE_CONE}"),
    "datum shift in full": (
        {"proj4": f"+proj=lcc {TRUE_CONE} +towgs84=1,2,3"},
        f"+proj=lcc {TRUE_CONE}",
    ),
    "prime meridian": (
        LAMBERT | ONE_PARALLEL | {"longitude_of_prime_meridian": -17.5},
        f"+proj=lcc {TRUE_CONE}".replace("lon_0=15", "lon_0=-2.5"),
    ),
    "grads from Paris": (
        {"crs_wkt": pyproj.CRS(27572).to_wkt()},
        "+proj=lcc +lat_1=46.8 +lat_0=46.8 +lon_0=2.3372 +x_0=600000 +y_0=2200000 +ellps=clrk80",
    ),
    "a newer name": (
        {
            "grid_mapping_name": "polar_stereographic",
            "longitude_of_projection_origin": 70.0,
            "latitude_of_projection_origin": -90.0,
            "standard_parallel": 71.0,
            "false_northing": -2000.0,
        },
        "+proj=stere +lat_0=-90 +lat_ts=-71 +lon_0=70 +y_0=-2000000",
    ),
}


@pytest.mark.parametrize("kind", PROJECTIONS)
def test_a_projection_is_read_as_cf_defines_it(kind):
    """Each cell's value is its true longitude plus three times its latitude."""
    attrs, true = PROJECTIONS[kind]
    x = y = np.arange(-500.0, 501, 25)
    lon, lat = pyproj.Proj(true)(*np.meshgrid(1000 * x, 1000 * y), inverse=True)
    found = read(mapped(x, y, lon + 3 * lat, "km", XY, attrs), resolution=1)
    misses = (found - found.lon - 3 * found.lat).values
    assert np.isfinite(misses).sum() > 50 and abs(np.nanmedian(misses)) < 0.05


@pytest.mark.parametrize("meridian", [0, 20])
@pytest.mark.parametrize("linked", [True, False])
def test_x_and_y_in_degrees(meridian, linked):
    attrs = {"crs_wkt": pyproj.CRS(4326).to_wkt()}
    if meridian:
        attrs = {"grid_mapping_name": "latitude_longitude", "longitude_of_prime_meridian": meridian}
    coords = {"y": [12.5, 7.5], "x": [2.5, 7.5, 12.5], "spatial_ref": ((), 0, attrs)}
    data = xr.DataArray([[1, 2, 3], [4, 5, 6]], coords, ("y", "x"))
    found = read(data.assign_attrs({"grid_mapping": "spatial_ref"} if linked else {}))
    assert found.sel(lat=7.5, lon=12.5 + meridian) == 6


def test_a_projected_grid_past_the_limit_takes_no_memory():
    x = y = np.arange(8000.0)
    data = mapped(x, y, np.broadcast_to(1.0, (8000, 8000)), "m", XY, LAMBERT | ONE_PARALLEL)
    tracemalloc.start()
    with pytest.raises(climate.InputError, match="64,000,000 columns, past the limit"):
        read(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6
