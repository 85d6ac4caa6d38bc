"""Where a region meets the rows of one tile, compiled. `shapes.interface` defines a chord."""

from typing import Any

import numpy as np

from .._core.jit import lean
from .._core.types import Floats, Ints
from .rows import TILE, Rows
from .shapes.interface import (
    CENTRE_X,
    CENTRE_Y,
    CENTRE_Z,
    REACH_Y,
    REACH_Z,
    SQUARES,
    TILT_Y,
    TILT_Z,
    WIDTH_SQUARED,
)

_HAIR = 1e-13  # decides on which side a cell exactly opposite the centre is counted


@lean
def misses(chord: Floats, tile: Floats) -> bool:
    """Whether the region can meet no row of a tile: each square of the chord at its least."""
    dy = tile[0] - chord[CENTRE_Y]
    dz = tile[1] - chord[CENTRE_Z]
    if abs(dy) - tile[2] > chord[REACH_Y] or abs(dz) - tile[3] > chord[REACH_Z]:
        return True
    least = 0.0
    for k in (SQUARES, SQUARES + 2, SQUARES + 4):
        at_middle = abs(chord[k] * dy + chord[k + 1] * dz)
        variation = abs(chord[k]) * tile[2] + abs(chord[k + 1]) * tile[3]
        least += max(0.0, at_middle - variation) ** 2
    return least > 1


@lean
def find(chord: Floats, rows: Rows, first_row: int, turn: int, edges: Floats, places: Any) -> int:
    """Store the positions of a tile's intervals in `places`, and return their count.

    On the whole globe, `turn` 1 asks for the part of the region that lies across the seam.
    `edges` is (2, TILE) working space.
    """
    centre = chord[CENTRE_X] + turn * (1 if chord[CENTRE_X] < 0.5 else -1)
    ys = rows.y[first_row : first_row + TILE]
    zs = rows.z[first_row : first_row + TILE]
    left = edges[0, : len(ys)]
    right = edges[1, : len(ys)]
    if not _meet_rows(chord, centre, ys, zs, left, right):
        return 0
    if rows.periodic:
        _keep_within_half_turn(centre, left, right)
    _to_positions(rows, first_row, left, right, places[0], places[1])
    return _drop_empty(places[0], places[1], len(ys))


@lean
def _meet_rows(
    chord: Floats, centre: float, ys: Floats, zs: Floats, left: Floats, right: Floats
) -> bool:
    """Each row's interval, reversed where there is none. False if no row has one."""
    # The chord is read before the loop, so that the compiler can use vector instructions in it.
    centre_y = chord[CENTRE_Y]
    centre_z = chord[CENTRE_Z]
    width_squared = chord[WIDTH_SQUARED]
    tilt_y = chord[TILT_Y]
    tilt_z = chord[TILT_Z]
    reach_y = chord[REACH_Y]
    reach_z = chord[REACH_Z]
    a = (chord[SQUARES], chord[SQUARES + 2], chord[SQUARES + 4])
    b = (chord[SQUARES + 1], chord[SQUARES + 3], chord[SQUARES + 5])
    hits = 0
    for row in range(len(ys)):
        dy = ys[row] - centre_y
        dz = zs[row] - centre_z
        room = 1 - (a[0] * dy + b[0] * dz) ** 2
        room -= (a[1] * dy + b[1] * dz) ** 2
        room -= (a[2] * dy + b[2] * dz) ** 2
        met = (room >= 0) & (abs(dy) <= reach_y) & (abs(dz) <= reach_z)
        half = np.sqrt(abs(room) * width_squared)
        half = half if met else -1.0
        middle = centre + tilt_y * dy + tilt_z * dz
        left[row] = middle - half
        right[row] = middle + half
        hits += met
    return hits > 0


@lean
def _keep_within_half_turn(centre: float, left: Floats, right: Floats) -> None:
    """So that a region which circles the globe holds each cell once."""
    west = centre - 0.5 - _HAIR
    east = centre + 0.5 - 2 * _HAIR
    for row in range(len(left)):
        left[row] = max(left[row], west)
        right[row] = min(right[row], east)


@lean
def _to_positions(
    rows: Rows, first_row: int, left: Floats, right: Floats, starts: Any, ends: Any
) -> None:
    """Turn places along x into positions in the prefix sums."""
    x = rows.x
    origin = x[0]
    columns_per_unit = (len(x) - 1) / (x[-1] - x[0])
    if len(rows.lookup):
        _to_uneven_columns(x, rows.lookup, left, right)
        origin = 0.0
        columns_per_unit = 1.0
    first = rows.first[first_row:]
    last = rows.last[first_row:]
    offset = rows.offset[first_row:]
    for row in range(len(left)):
        start = np.ceil((left[row] - origin) * columns_per_unit)
        end = np.floor((right[row] - origin) * columns_per_unit) + 1
        starts[row] = np.int32(_clamp(start, first[row], last[row]) + offset[row])
        ends[row] = np.int32(_clamp(end, first[row], last[row]) + offset[row])


@lean
def _clamp(value: float, low: float, high: float) -> float:
    """Unlike `min` and `max`, which look out for NaN, this becomes vector instructions."""
    value = value if value > low else low
    return value if value < high else high


@lean
def _to_uneven_columns(x: Floats, lookup: Ints, left: Floats, right: Floats) -> None:
    """Replace each interval by its first and last column."""
    for row in range(len(left)):
        if left[row] <= right[row]:
            left[row] = _columns_before(left[row], x, lookup)
            right[row] = _columns_before(np.nextafter(right[row], np.inf), x, lookup) - 1
        else:
            left[row] = 1
            right[row] = 0


@lean
def _columns_before(place: float, x: Floats, lookup: Ints) -> int:
    if place <= x[0]:
        return 0
    if place > x[-1]:
        return len(x)
    share = (place - x[0]) / (x[-1] - x[0])
    column = lookup[max(0, int(share * (len(lookup) - 1)) - 1)]
    while x[column] < place:
        column += 1
    return int(column)


@lean
def _drop_empty(starts: Any, ends: Any, count: int) -> int:
    """Move the intervals that hold cells to the front, without a branch that could mispredict."""
    kept = np.uint64(0)
    for row in range(count):
        start = starts[row]
        end = ends[row]
        starts[kept] = start
        ends[kept] = end
        kept += np.uint64(start < end)
    return int(np.int64(kept))
