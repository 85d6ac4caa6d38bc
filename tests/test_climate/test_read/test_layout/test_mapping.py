"""Positions from a grid mapping. All input is synthetic."""

import numpy as np
import pytest
import xarray as xr

from synthetic_files import (
    read,
)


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
