"""Sum fields over batches of regions, and score the sums, compiled.

`plain` says what is computed; `rows` says how it is stored.
"""

import math
from typing import Any

import numpy as np

from .._core.jit import compiled, lean
from .._core.types import Floats, Ints
from . import intervals, lanes
from .rows import LANES, TILE, Rows

SIZE_ROUNDING = 1e-12  # a region may break a limit on its size by this much
# Regions that have no correlation score below -1, graded so that the search finds its way out.
_JUST_BELOW_ANY_R = -1 - 1e-6
_WITHOUT_SPREAD = -2.0
_EMPTY = -3.0
add_differences: Any = lanes.add_differences  # Numba supplies its first argument


@compiled
def totals(chords: Floats, rows: Rows, prefix: Floats) -> Floats:
    """(region, lane) sums: each region's share of the volume, and then each field's total."""
    result = np.zeros((len(chords), len(prefix) * LANES))
    edges = np.empty((2, TILE))
    places = np.empty((2, TILE), np.uint32)
    _add_up(chords, rows, prefix, edges, places, result)
    return result


@lean
def _add_up(
    chords: Floats, rows: Rows, prefix: Floats, edges: Floats, places: Any, result: Floats
) -> None:
    """One tile of rows at a time serves all regions, while its prefix sums are in the cache."""
    for tile in range(len(rows.tiles)):
        for region in range(len(chords)):
            if intervals.misses(chords[region], rows.tiles[tile]):
                continue
            for turn in range(2 if rows.periodic else 1):
                count = intervals.find(chords[region], rows, tile * TILE, turn, edges, places)
                for block in range(len(prefix)):
                    into = result[region, block * LANES :]
                    add_differences(prefix[block], places[0], places[1], count, into)


@compiled
def paint(chords: Floats, amounts: Floats, rows: Rows, position_count: int) -> Floats:
    """Add each region's amount to its cells, as steps for `Layout.at_cells`."""
    steps = np.zeros(position_count)
    edges = np.empty((2, TILE))
    places = np.empty((2, TILE), np.uint32)
    for tile in range(len(rows.tiles)):
        for region in range(len(chords)):
            for turn in range(2 if rows.periodic else 1):
                count = intervals.find(chords[region], rows, tile * TILE, turn, edges, places)
                for interval in range(count):
                    steps[places[0, interval]] += amounts[region]
                    steps[places[1, interval]] -= amounts[region]
    return steps


@compiled
def scores(
    sums: Floats, extents: Floats, limits: Floats, columns: Ints, y: Floats, sign: int, noise: float
) -> Floats:
    """r between the `columns` of `sums` and the centred unit vector `y`, times `sign` (0: |r|).

    A size outside `limits` scores from -1 down to -2, the farther off the lower. A spread of X
    below `noise` scores -2. An empty region scores below that, less so the larger the genes of
    its `extents` are.
    """
    result = np.empty(len(sums))
    for region in range(len(sums)):
        size = sums[region, 0]
        excess = max(limits[0] - size, size - limits[1])
        if size <= 0:
            result[region] = _EMPTY + 0.5 * math.sqrt(extents[region].mean())
        elif excess > SIZE_ROUNDING:
            result[region] = _JUST_BELOW_ANY_R - 0.99 * excess
        else:
            result[region] = _correlation(sums[region], columns, y, sign, noise)
    return result


@lean
def _correlation(sums: Floats, columns: Ints, y: Floats, sign: int, noise: float) -> float:
    """r = Σ (x - x̄) y / |x - x̄|, as y is centred and has length 1."""
    mean = 0.0
    for column in columns:
        mean += sums[column] / len(columns)
    square = 0.0
    product = 0.0
    for model in range(len(columns)):
        anomaly = sums[columns[model]] - mean
        square += anomaly**2
        product += anomaly * y[model]
    length = math.sqrt(square)
    if length <= noise:
        return _WITHOUT_SPREAD
    r = min(1.0, max(-1.0, product / length))
    return abs(r) if sign == 0 else sign * r
