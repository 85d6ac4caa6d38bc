"""A grid as CF coordinates of an xarray.Dataset, and back."""

from typing import Any

import xarray as xr

from .grid import AXES, Axis, Grid

CELL_AREA = "cell_area"
LEVELS = "levels_are"  #: an attribute of the vertical axis: "points" or "layers"
_ATTRIBUTES = {
    "lon": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
    "lat": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "depth": {"standard_name": "depth", "units": "m", "axis": "Z", "positive": "down"},
}
_PRESSURE = {**_ATTRIBUTES["depth"], "standard_name": "air_pressure", "units": "hPa"}


def coordinates(grid: Grid, bounds: bool) -> dict[str, Any]:
    """The grid's coordinate variables, with or without their bounds."""
    variables: dict[str, Any] = {}
    for name, axis in grid.axes.items():
        attrs = dict(_PRESSURE if name == "depth" and grid.pressure else _ATTRIBUTES[name])
        if name == "depth" and (grid.pressure or grid.points):
            attrs[LEVELS] = "points" if grid.points else "layers"
        if bounds:
            attrs["bounds"] = f"{name}_bnds"
            variables[f"{name}_bnds"] = ((name, "bnds"), axis.edges)
        variables[name] = (name, axis.centres, attrs)
    return variables


def grid_of(data: xr.Dataset) -> Grid:
    """The grid that `coordinates` wrote with bounds."""
    lon, lat, depth = (
        Axis(data[name].values, data[f"{name}_bnds"].values) if name in data.dims else None
        for name in AXES
    )
    attrs = {} if depth is None else data["depth"].attrs
    pressure = attrs.get("units") == "hPa"
    points = attrs[LEVELS] == "points" if LEVELS in attrs else pressure
    return Grid(lon, lat, depth, pressure, points)
