"""The rectilinear axes that columns lie on, also where they are given as a list or in 2-D."""

from dataclasses import dataclass

import numpy as np

from ..._core.grid import Axis, widest_gap, wrap
from ..._core.types import Bools, Floats, Ints

_SAME = 1e-4  # degrees
_MOST_EMPTY = 8  # a list of columns is a lattice if it fills one part in this many, as oceans do


@dataclass(frozen=True, eq=False)
class Lattice:
    """Rectilinear axes, and each column's place on them."""

    lon: Axis | None
    lat: Axis | None
    ix: Ints
    iy: Ints


@dataclass(frozen=True, eq=False)
class Position:
    """The longitude or the latitude of each column, in degrees."""

    centres: Floats  #: zeros where the variable has no such position
    bounds: Floats | None  #: (column, vertex)
    given: bool


def find_lattice(lon: Position, lat: Position, usable: Bools, separate: bool) -> Lattice | None:
    """`separate` says that the two positions lie along dimensions of their own."""
    west = widest_gap(lon.centres[usable])[0] - _SAME
    x, ix = _distinct(wrap(lon.centres, west), usable)
    y, iy = _distinct(lat.centres, usable)
    count = usable.sum()
    if not separate and len(x) * len(y) > min(_MOST_EMPTY, count**0.5 / 2 + 1) * count:
        return None
    axes: list[Axis | None] = []
    for position, centres, index in ((lon, x, ix), (lat, y, iy)):
        offsets = None
        if position.bounds is not None:
            offsets = (position.bounds - position.centres[:, None])[usable]
            offsets = wrap(offsets, -180 - _SAME) if position is lon else offsets
        axes.append(_axis(centres, index[usable], offsets, separate) if position.given else None)
    if (rows := axes[1]) is not None:
        if lat.bounds is None:  # the outer rows of a Gaussian grid reach to the poles
            polar = 90 - np.abs(rows.edges) < rows.widths[:, None] / 2
            rows.edges[polar] = 90 * np.sign(rows.edges[polar])
        rows.edges.clip(-90, 90, out=rows.edges)
    return Lattice(axes[0], rows, ix, iy)


def _distinct(values: Floats, usable: Bools) -> tuple[Floats, Ints]:
    """The values that differ by more than rounding, and each column's index among them."""
    ordered = np.unique(values[usable])
    centres = ordered[np.diff(ordered, prepend=-np.inf) > _SAME]
    return centres, np.where(usable, np.searchsorted(centres, values, "right") - 1, 0)


def _axis(centres: Floats, index: Ints, offsets: Floats | None, separate: bool) -> Axis | None:
    """Edges from the bounds where those are sound, else from the centres."""
    if offsets is not None:
        reach = np.zeros((len(centres), 2))
        reach[index] = np.column_stack([offsets.min(axis=1), offsets.max(axis=1)])
        axis = Axis(centres, centres[:, None] + reach)
        overlaps = axis.edges[:-1, 1] - axis.edges[1:, 0]
        apart = (overlaps < 0.1 * axis.widths[1:]).all()
        enclosed = (reach[:, 0] <= _SAME) & (reach[:, 1] >= -_SAME) & (axis.widths > 0)
        if apart and enclosed.all():
            return axis
    if len(centres) == 1:
        return None  # a section along one parallel or meridian
    step = np.diff(centres).min()
    multiples = np.diff(centres) / step
    if not separate and np.abs(multiples - multiples.round()).max() < 1e-3:
        return Axis(centres, centres[:, None] + step * np.array([-0.5, 0.5]))  # rows may be absent
    return Axis.from_centres(centres)
