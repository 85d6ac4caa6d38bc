"""Longitudes and latitudes from a `grid_mapping` (CF, section 5.6), through PROJ."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core import limits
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
    "epsg_code",
)
#: CF's versions and its users give the central meridian under any of these names.
_MERIDIANS = (
    "straight_vertical_longitude_from_pole",
    "longitude_of_central_meridian",
    "longitude_of_projection_origin",
)
#: A definition of longitudes and latitudes that are neither projected nor rotated.
_PLAIN = re.compile(r"GEOGC?R?S\[(?!.*DERIVING)|.*\+proj=(longlat|latlong)|EPSG:4326$", re.S)
_CONES = ("lambert_conformal_conic", "albers_conical_equal_area")
_ROUND_THE_EARTH = 4.1e7  # m; no false origin lies farther off
_RADIUS_IN_KM = 1e4  # an Earth's radius below this is in kilometres


def is_projected(field: Variable) -> bool:
    """Whether the variable says that its axes are other than longitude and latitude."""
    mapping = _mapping(field)
    if mapping is None:
        return bool(field.text("grid_mapping"))
    if name := mapping.text("grid_mapping_name"):
        return name != "latitude_longitude"
    return not any(_PLAIN.match(mapping.text(name)) for name in _DEFINITIONS)


def is_rotated(field: Variable) -> bool:
    mapping = _mapping(field)
    return mapping is not None and _is_rotation(mapping)


def _is_rotation(mapping: Variable) -> bool:
    return mapping.text("grid_mapping_name").startswith("rotated")


def _mapping(field: Variable) -> Variable | None:
    """The one that the variable names. After arithmetic, rioxarray's is only a coordinate."""
    if name := re.split(r"[:\s]", field.text("grid_mapping"))[0].rpartition("/")[2]:
        return field.dataset.variables.get(name)
    marks = {"grid_mapping_name", "crs_wkt", "spatial_ref"}
    return next((item for item in field.named("coordinates") if marks & item.attrs.keys()), None)


def geographic_positions(
    field: Variable, dims: list[str], found: list[Variable | None]
) -> list[Variable | None]:
    """The positions `found`, or the x and y that a mapping says are such. From Greenwich."""
    mapping = _mapping(field)
    if mapping is None:
        return found
    lon, lat = found if any(found) else (_axis(field, dims, letter) for letter in "XY")
    if not any(found) and any(item and units.is_level(item.text("units")) for item in (lon, lat)):
        return found
    (meridian,) = values.attribute_numbers(mapping, "longitude_of_prime_meridian") or [0]
    if lon is not None and meridian:
        shift = (values.attribute_numbers(lon, "add_offset") or [0])[0] + meridian
        lon = replace(lon, name="longitude", attrs={**lon.attrs, "add_offset": shift, "bounds": ""})
    return [lon, lat]


def projected_positions(field: Variable, dims: list[str]) -> list[Variable | None]:
    """The longitude and the latitude of each column."""
    import pyproj  # it is slow to load, and seldom needed

    mapping = _mapping(field)
    name = mapping.name if mapping else field.text("grid_mapping")
    where = f"{field.where}: the grid_mapping '{name}' of '{field.name}'"
    advice = "Give a file with the longitudes and latitudes as grid:"
    if mapping is None:
        raise InputError(
            f"{where} is absent. {advice} or, in xarray, open the data with decode_coords='all'"
        )
    x = _axis(field, dims, "X")
    y = _axis(field, dims, "Y")
    if x is None or y is None or x.dims == y.dims:
        raise InputError(f"{where} has no x and y axes to go with it. {advice}")
    limits.check_columns(x.shape[0] * y.shape[0], field.where)
    try:
        system = _system(mapping, x)
        base = system.source_crs or system.geodetic_crs
        transformer = pyproj.Transformer.from_crs(system, base, always_xy=True)
    except (pyproj.exceptions.ProjError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"{where} cannot be understood ({error}). {advice}") from None
    axes = []
    for item in (x, y):
        factor = _to_units_of(system, item, mapping)
        if factor is None:
            unit = "degree" if system.is_geographic else "m"
            raise InputError(
                f"{where} needs '{item.name}' in {unit}, not '{item.text('units')}'. {advice}"
            )
        axes.append(values.numbers(item) * factor)
    eastings, northings = np.meshgrid(*axes)
    lon, lat = transformer.transform(eastings, northings)
    # PROJ answers in the angles of the system's base, which may be grads from Paris.
    degrees = round(np.degrees(base.axis_info[0].unit_conversion_factor), 9)
    meridian = base.prime_meridian
    lon = lon * degrees + np.degrees(meridian.longitude * meridian.unit_conversion_factor)
    plane = (*y.dims, *x.dims)
    return [
        field.dataset.computed("longitude", plane, lon, {"units": "degrees_east"}),
        field.dataset.computed("latitude", plane, lat * degrees, {"units": "degrees_north"}),
    ]


def _to_units_of(system: Any, item: Variable, mapping: Variable) -> float | None:
    """The factor that brings an axis to the units that PROJ takes, if there is one."""
    stated = item.text("units") or "degree"
    if system.is_geographic:
        change = (1, 0) if stated.startswith("deg") else units.conversion(stated, "degree")
        return change[0] if change else None
    metres = _metres_in(item, mapping)
    return metres and metres / float(system.axis_info[0].unit_conversion_factor)


def _metres_in(item: Variable, mapping: Variable) -> float | None:
    """In one unit of an axis. A geostationary satellite's axes are the angles of its view."""
    stated = item.text("units") or "m"
    if change := units.conversion(stated, "m"):
        return change[0]
    angle = units.conversion(stated, "radian")
    if angle and mapping.text("grid_mapping_name") == "geostationary":
        return angle[0] * values.attribute_numbers(mapping, "perspective_point_height")[0]
    return 1.0 if stated.startswith("deg") else None


def _system(mapping: Variable, x: Variable) -> Any:
    """Without its heights and its shift of datum, which moves no cell by a kilometre."""
    import pyproj

    system: Any = None
    # A definition in full is what the producer's own tools used. CF's parameters are copied from
    # it by hand, and some polar grids have their meridian 180 degrees off there.
    for name in _DEFINITIONS[:2] if _is_rotation(mapping) else _DEFINITIONS:
        with suppress(pyproj.exceptions.CRSError):
            system = system or pyproj.CRS(mapping.text(name))
    system = system or pyproj.CRS.from_cf(_parameters(mapping, x))
    while system.is_compound or system.is_bound:
        system = system.sub_crs_list[0] if system.is_compound else system.source_crs
    return system


def _parameters(mapping: Variable, x: Variable) -> dict[str, Any]:
    """CF's attributes (appendix F), spelled so that pyproj takes them as CF means them."""
    given: dict[str, Any] = {}
    for key in mapping.attrs.keys() - {*_DEFINITIONS, "towgs84"}:
        numbers = values.attribute_numbers(mapping, key)
        given[key] = numbers[0] if len(numbers) == 1 else numbers or mapping.text(key)
    if meridians := [given[name] for name in _MERIDIANS if name in given]:
        given = dict.fromkeys(_MERIDIANS, meridians[0]) | given
    metres = _metres_in(x, mapping) or 1.0
    for name in given.keys() & {"false_easting", "false_northing"}:
        # CF has them in the units of the axes, though some files with axes in km give metres.
        given[name] *= metres if abs(given[name]) * metres < _ROUND_THE_EARTH else 1
    flattened = given.get("inverse_flattening") or given.get("semi_minor_axis")
    if "semi_major_axis" in given and not flattened:
        given["earth_radius"] = given.pop("semi_major_axis")
    if given.get("earth_radius", np.inf) < _RADIUS_IN_KM:
        given["earth_radius"] *= 1000
    parallel = given.get("standard_parallel")
    kind = given.get("grid_mapping_name")
    if isinstance(parallel, float) and kind in _CONES:  # pyproj would move the origin or the cone
        given["standard_parallel"] = [parallel, parallel]
        given.setdefault("latitude_of_projection_origin", parallel)
    if isinstance(parallel, float) and kind == "polar_stereographic":
        pole = given.get("latitude_of_projection_origin", parallel)
        given["standard_parallel"] = float(np.copysign(parallel, pole))
    if kind == "transverse_mercator" and (scale := given.get("scale_factor_at_projection_origin")):
        given.setdefault("scale_factor_at_central_meridian", scale)
    return given


def _axis(field: Variable, dims: list[str], letter: str) -> Variable | None:
    items = [item for dim in dims for item in roles.along(field, dim) if item.is_numeric]
    pattern = _AXES[letter]
    by_standard = [item for item in items if pattern.fullmatch(item.text("standard_name"))]
    by_axis = [item for item in items if item.text("axis") == letter]
    by_name = [item for item in items if pattern.fullmatch(item.name) and not _may_count(item)]
    return next(iter(by_standard + by_axis + by_name), None)


def _may_count(item: Variable) -> bool:
    """Whether a coordinate with no units may be an index."""
    if item.text("units"):
        return False
    numbers = values.numbers(item)
    return bool((numbers % 1 == 0).all() and (np.abs(np.diff(numbers)) == 1).all())
