"""The user's own regions, as cells of the common grid. A cell belongs by its midpoint."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._config.schema import Extent, HypothesisSpec
from .._core import limits, names
from .._core.errors import InputError, listing, suggestion
from .._core.grid import AXES, DIMS, Axis, Grid, wrap
from .._core.types import Bools, Floats
from .log import Log
from .mask import NothingSelected, cells_in, read_mask

_MOST_OF_IT = 0.7  # of a hypothesis's area; with less, a warning says how much is tested
_SAMPLES = 180  # along an axis, by which the part beyond the grid is measured


def read_hypotheses(
    specs: tuple[HypothesisSpec, ...], grid: Grid, kept: Bools, log: Log
) -> dict[str, Bools]:
    """The kept cells of each, by a name that no other has. A file gives one for each polygon."""
    found: dict[str, Bools] = {}
    taken = {spec.name for spec in specs if spec.polygons is None}
    cut = []
    for spec in specs:
        with log.attempt(f"hypotheses.{spec.name}"):
            cells = _in_box(grid, spec.extent) & _in_mask(spec, grid, log)
            shapes = [(spec.name, cells, _box_on_grid(grid, spec.extent))]
            if spec.polygons is not None:
                shapes = [
                    (_unique(name, taken), cells & columns, on_grid)
                    for name, columns, on_grid in _in_polygons(spec, grid, log)
                ]
            for name, own, on_grid in shapes:
                found[name] = own & kept
                if found[name].any() and not own.all():
                    share = on_grid * _area(grid, found[name]) / _area(grid, own)
                    if share < _MOST_OF_IT:
                        cut.append(f"{name} ({share:.0%})")
    if empty := [name for name, cells in found.items() if not cells.any()]:
        log.warnings.append(
            f"these hypotheses have no cells in the domain, and are not tested: "
            f"{listing(empty, 100)}"
        )
    if cut:
        log.warnings.append(
            "only part of these hypotheses' area is in the domain and has data in all models and "
            f"observations. They are tested on that part: {listing(cut, 100)}"
        )
    return found


def _area(grid: Grid, cells: Bools) -> float:
    """Of the columns that have some of the cells."""
    return float((grid.areas() * cells.any(axis=0)).sum())


def _box_on_grid(grid: Grid, box: Extent) -> float:
    """The share of a box's longitudes and latitudes that the grid reaches."""
    share = 1.0
    for name in ("lon", "lat"):
        if span := getattr(box, name):
            share *= _reaches(grid, name, np.linspace(span[0], span[1], _SAMPLES)).mean()
    return share


def _reaches(grid: Grid, name: str, positions: Floats) -> Bools:
    edges = grid.axes[name].edges
    at = wrap(positions, edges.min()) if name == "lon" else positions
    return np.asarray((edges.min() <= at) & (at <= edges.max()))


def _unique(name: str, taken: set[str]) -> str:
    """`name`, or that with a number. It is added to `taken`."""
    free = name
    number = 1
    while free in taken:
        number += 1
        free = f"{name} ({number})"
    taken.add(free)
    return free


def _in_box(grid: Grid, box: Extent) -> Bools:
    """Along an axis on which it passes between the midpoints, it takes the cell that holds it."""
    inside = np.ones(grid.shape, bool)
    for name in AXES:
        if (span := getattr(box, name)) is None:
            continue
        if name not in grid.axes:
            raise InputError(f"the models have no axis {name}. Leave that key out")
        along = cells_in(grid, Extent(**{name: span}))
        if not along.any():
            holder = _holding(name, grid.axes[name], (span[0] + span[1]) / 2)
            along = holder.reshape([-1 if dim == name else 1 for dim in DIMS])
        inside &= along
    return inside


def _holding(name: str, axis: Axis, position: float) -> Bools:
    """The one cell that holds a position, if any does. On an edge it is the later one."""
    low, high = axis.edges.T
    at = low + wrap(position - low, 0) if name == "lon" else position
    holders = np.flatnonzero((low <= at) & (at < high))
    holders = holders if len(holders) else np.flatnonzero(at == high)
    return np.isin(np.arange(len(axis)), holders[-1:])


def _in_mask(spec: HypothesisSpec, grid: Grid, log: Log) -> Bools | bool:
    try:
        return True if spec.mask is None else read_mask(spec.mask, grid, log)
    except NothingSelected:
        return False


def _in_polygons(spec: HypothesisSpec, grid: Grid, log: Log) -> Iterator[tuple[str, Bools, float]]:
    """Each polygon's name, its (lat, lon) columns, and the share of it that the grid reaches."""
    from .polygons import read_polygons  # its libraries take time to import

    assert spec.polygons is not None
    if grid.lon is None or grid.lat is None:
        raise InputError("polygons need models that have both longitudes and latitudes")
    polygons, paths = read_polygons(spec.polygons)
    log.paths += paths
    limits.check_hypotheses(len(polygons), int(np.prod(grid.shape)))
    titles = _titles(spec, [polygon.properties for polygon in polygons])
    lon, lat = np.meshgrid(grid.lon.centres, grid.lat.centres)
    # Points that are spread evenly over the globe.
    sines = np.linspace(-1, 1, _SAMPLES)
    globe = np.meshgrid(np.linspace(-179, 179, _SAMPLES), np.degrees(np.arcsin(sines)))
    is_reached = _reaches(grid, "lon", globe[0]) & _reaches(grid, "lat", globe[1])
    doubts = {}
    for title, polygon in zip(titles, polygons, strict=True):
        columns = polygon.holds(lon, lat)
        if not columns.any() and (point := polygon.inner_point()):
            # It passes between the midpoints. As for a box, it takes the cells along its middle.
            row = _holding("lat", grid.lat, point[1])[:, None]
            column = _holding("lon", grid.lon, point[0])
            columns = row & (column | polygon.holds(lon, np.full(lat.shape, point[1])))
            columns |= column & polygon.holds(np.full(lon.shape, point[0]), lat)
        if polygon.doubt:
            doubts[title] = [
                f"an edge that spans more than 180 degrees of longitude is read {polygon.doubt}. "
                "If that is not meant, add corners along it, and write 190 for -170 across the "
                "date line"
            ]
        reached = is_reached[polygon.holds(*globe)]
        yield title, columns, float(reached.mean()) if reached.any() else 1.0
    log.notes(doubts)


def _titles(spec: HypothesisSpec, properties: list[dict[str, Any]]) -> list[str]:
    """By `label`. A polygon without one is numbered, unless it is the only one."""
    count = len(properties)
    numbered = [f"{spec.name} {k + 1}" for k in range(count)] if count > 1 else [spec.name]
    if spec.label is None:
        return numbered
    known = list(dict.fromkeys(k for own in properties for k, x in own.items() if x is not None))
    alike = [key for key in known if key.casefold() == spec.label.casefold()]
    if not alike:
        hint = suggestion(spec.label, known) if known else "They have none: leave out `label`."
        raise InputError(f"the polygons of {spec.polygons} have no '{spec.label}'. {hint}")
    key = spec.label if spec.label in alike else alike[0]
    given = [own.get(key) for own in properties]
    labels = ["" if value is None else _one_line(names.label(value)) for value in given]
    return [label or fallback for label, fallback in zip(labels, numbered, strict=True)]


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
