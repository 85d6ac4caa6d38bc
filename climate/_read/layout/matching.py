"""Areas and fractions from a grid file, whose cells may lie in another order than the field's."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..._core.errors import InputError
from ..._core.types import Floats, Ints
from ..formats import Variable
from . import roles, sphere, values
from .values import Columns

_SAME_PLACE = 2e-4  # radians; some files round their positions to two decimals
_STAGGERED = 0.8  # of the cells' spacing: how far a file's position of the same cell may lie
_NEARLY_ALL = 0.95  # of the cells; the others may have a filler for a position
_SAMPLE = 5000  # cells


@dataclass(frozen=True, eq=False)
class Places:
    """Where a field's columns lie, in degrees."""

    dims: tuple[str, ...]
    lon: Floats
    lat: Floats


def in_order(item: Variable, cells: Columns, places: Places) -> Floats:
    """The numbers of `item` for each of the `cells`, whose last dimensions are those of `places`.

    Cells are matched by position where `item` has positions, and else by each dimension's values.
    """
    if item.dataset is cells.field.dataset:
        return cells.spread(item)
    partners = {dim: own for own, dim in cells.matched(item).items()}
    numbers = cells.spread(item).reshape(cells.shape)
    order = _by_position(item, partners, places)
    for axis, dim in enumerate(cells.sizes):
        if dim in partners and (order is None or dim not in places.dims):
            numbers = _by_coordinate(numbers, axis, item, partners[dim], cells.field, dim)
    if order is not None:
        numbers = numbers.reshape(-1, len(order))[:, order]
    return numbers.ravel()


def _by_coordinate(
    numbers: Floats, axis: int, item: Variable, own: str, field: Variable, dim: str
) -> Floats:
    """Where both coordinates hold the same values, as levels do that one file has bottom first."""
    ours = item.dataset.variables.get(own)
    theirs = field.dataset.variables.get(dim)
    if not (ours and theirs and ours.is_numeric and theirs.is_numeric):
        return numbers
    given = values.numbers(ours)
    wanted = values.numbers(theirs)
    if given.shape != wanted.shape or not np.allclose(np.sort(given), np.sort(wanted)):
        return numbers
    ranks = np.argsort(np.argsort(wanted, kind="stable"))
    return numbers.take(np.argsort(given, kind="stable")[ranks], axis)


def _by_position(item: Variable, partners: dict[str, str], places: Places) -> Ints | None:
    """For each column of the field that of `item`. None where `item` does not say where it is."""
    if not places.dims or not partners.keys() >= set(places.dims):
        return None
    columns = Columns(item, {partners[dim]: item.sizes[partners[dim]] for dim in places.dims})
    try:
        lon = roles.position("longitude", item, set(columns.sizes), item.dataset)
        lat = roles.position("latitude", item, set(columns.sizes), item.dataset)
    except InputError:  # several may be its own
        return None
    if lon is None or lat is None:
        return None
    own_lon = values.in_degrees(lon, columns.spread(lon))
    own_lat = values.in_degrees(lat, columns.spread(lat))
    placed = np.flatnonzero(np.isfinite(places.lon + places.lat))
    known = np.flatnonzero(np.isfinite(own_lon + own_lat))
    order = np.arange(columns.count)
    some = np.intersect1d(placed, known, assume_unique=True)[:: len(placed) // _SAMPLE + 1]
    offsets = sphere.vectors(own_lon[some], own_lat[some])
    offsets -= sphere.vectors(places.lon[some], places.lat[some])
    apart = np.linalg.norm(offsets, axis=1)
    if len(some) < 2 or np.quantile(apart, _NEARLY_ALL) < _SAME_PLACE:
        return order
    tree = cKDTree(sphere.vectors(own_lon[known], own_lat[known]))
    spacing = np.median(tree.query(tree.data[:: len(known) // _SAMPLE + 1], [3])[0])
    distances, nearest = tree.query(sphere.vectors(places.lon[placed], places.lat[placed]))
    if np.quantile(distances, _NEARLY_ALL) < _SAME_PLACE:
        order[placed] = known[nearest]
        return order
    if np.quantile(apart, _NEARLY_ALL) < _STAGGERED * spacing:
        return order
    if distances.max() < _STAGGERED * spacing:
        order[placed] = known[nearest]
        return order
    if not (lon.text("units") or lon.text("standard_name")):
        return None  # it may be an index
    raise InputError(
        f"'{item.name}' in {item.where} lies on another grid than the field: their longitudes and "
        "latitudes differ. Check grid:"
    )
