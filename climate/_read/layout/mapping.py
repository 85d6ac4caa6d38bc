"""Longitudes and latitudes from a `grid_mapping` (CF, section 5.6), through PROJ."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from ..._core.errors import InputError
from ..formats import Variable
from . import roles, units, values

_AXES = {
    "X": re.compile(r"projection_x_\w+|grid_longitude|r?lon\w*|x\w*", re.I),
    "Y": re.compile(r"projection_y_\w+|grid_latitude|r?lat\w*|y\w*", re.I),
}
_DEFINITIONS = (
    "crs_wkt",
    "spatial_ref",
    "proj4text",
    "proj4_string",
    "proj4string",
    "proj4",
    "proj4_params",
)


def is_projected(field: Variable) -> bool:
    """Whether the variable says that its axes are other than longitude and latitude."""
    if not field.text("grid_mapping"):
        return False
    mapping = _mapping(field)
    return mapping is None or mapping.text("grid_mapping_name") != "latitude_longitude"


def is_rotated(field: Variable) -> bool:
    mapping = _mapping(field)
    return mapping is not None and _is_rotation(mapping)


def _is_rotation(mapping: Variable) -> bool:
    return mapping.text("grid_mapping_name").startswith("rotated")


def _mapping(field: Variable) -> Variable | None:
    name = re.split(r"[:\s]", field.text("grid_mapping"))[0].rpartition("/")[2]
    return field.dataset.variables.get(name)


def projected_positions(field: Variable, dims: list[str]) -> list[Variable | None]:
    """The longitude and the latitude of each column."""
    import pyproj  # it is slow to load, and seldom needed

    where = f"{field.where}: the grid_mapping '{field.text('grid_mapping')}' of '{field.name}'"
    advice = "Give a file with the longitudes and latitudes as grid:"
    mapping = _mapping(field)
    if mapping is None:
        raise InputError(
            f"{where} is absent. {advice} or, in xarray, open the data with decode_coords='all'"
        )
    x = _axis(field, dims, "X")
    y = _axis(field, dims, "Y")
    if x is None or y is None or x.dims == y.dims:
        raise InputError(f"{where} has no x and y axes to go with it. {advice}")
    try:
        system = _system(mapping)
        sphere = system.source_crs or system.geodetic_crs
        transformer = pyproj.Transformer.from_crs(system, sphere, always_xy=True)
    except (pyproj.exceptions.ProjError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{where} cannot be understood ({error}). {advice}") from None
    unit = "degree" if system.is_geographic else "m"
    axes = []
    for item in (x, y):
        stated = item.text("units")
        change = units.conversion(stated or unit, unit)
        if change is None and not stated.startswith("deg"):
            raise InputError(f"{where} needs '{item.name}' in {unit}, not '{stated}'. {advice}")
        to_own = 1 if system.is_geographic else 1 / system.axis_info[0].unit_conversion_factor
        axes.append(values.numbers(item) * (change or (1, 0))[0] * to_own)
    eastings, northings = np.meshgrid(*axes)
    lon, lat = transformer.transform(eastings, northings)
    plane = (*y.dims, *x.dims)
    return [
        field.dataset.computed("longitude", plane, lon, {"units": "degrees_east"}),
        field.dataset.computed("latitude", plane, lat, {"units": "degrees_north"}),
    ]


def _system(mapping: Variable) -> Any:
    import pyproj

    attrs = {
        key: value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        for key, value in mapping.attrs.items()
    }
    # A definition in full is what the producer's own tools used. CF's parameters are copied from
    # it by hand, and some polar grids have their meridian 180 degrees off there.
    texts = [] if _is_rotation(mapping) else filter(None, map(mapping.text, _DEFINITIONS))
    for text in texts:
        with suppress(pyproj.exceptions.CRSError):
            return pyproj.CRS(text)
    return pyproj.CRS.from_cf(attrs)


def _axis(field: Variable, dims: list[str], letter: str) -> Variable | None:
    items = [item for dim in dims for item in roles.along(field, dim) if item.is_numeric]
    pattern = _AXES[letter]
    by_standard = [item for item in items if pattern.fullmatch(item.text("standard_name"))]
    by_axis = [item for item in items if item.text("axis") == letter]
    # Known by its name alone and without units, it may be an index.
    by_name = [item for item in items if pattern.fullmatch(item.name) and item.text("units")]
    return next(iter(by_standard + by_axis + by_name), None)
