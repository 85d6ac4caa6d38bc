"""A compiled twin of ioh's composition functions, problems 11 to 20, for `--compiled`.

ioh takes two hours for 50 runs of one method on these. The twin is written from the suite's
technical report, reads ioh's shifts and rotations, and is held to ioh by a test.
"""

import math
from collections.abc import Callable
from pathlib import Path

import ioh
import numpy as np
from numba import njit

from cec2013_suite import PROBLEMS, Floats

SPHERE, GRIEWANK, RASTRIGIN, WEIERSTRASS, EF8F2 = range(5)
#: For each composition: its basic functions (each appears twice), widths and stretches.
COMPOSITIONS = {
    1: ([GRIEWANK, WEIERSTRASS, SPHERE], [1] * 6, [1, 1, 8, 8, 1 / 5, 1 / 5]),
    2: (
        [RASTRIGIN, WEIERSTRASS, GRIEWANK, SPHERE],
        [1] * 8,
        [1, 1, 10, 10, 1 / 10, 1 / 10, 1 / 7, 1 / 7],
    ),
    3: ([EF8F2, WEIERSTRASS, GRIEWANK], [1, 1, 2, 2, 2, 2], [1 / 4, 1 / 10, 2, 1, 2, 5]),
    4: (
        [RASTRIGIN, EF8F2, WEIERSTRASS, GRIEWANK],
        [1, 1, 1, 1, 1, 2, 2, 2],
        [4, 1, 4, 1, 1 / 10, 1 / 5, 1 / 10, 1 / 40],
    ),
}
COMPOSITION_OF = {11: 1, 12: 2, 13: 3, 14: 3, 15: 4, 16: 3, 17: 4, 18: 3, 19: 4, 20: 4}


_WEIERSTRASS_TERMS = 21
#: Taylor's series of sin(2 pi t) / t in t², highest power first. It is exact for |t| <= 1/4.
_SINE = tuple(
    (-1) ** n * (2 * math.pi) ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(10, -1, -1)
)

# The loops run over the points innermost and call no library, so that they use vector instructions.
vectorizing = njit(cache=True, error_model="numpy", fastmath={"contract"})


@vectorizing
def _versine(turns: float) -> float:
    """1 - cos(2 pi turns), as 2 sin²(pi turns)."""
    t = (turns - np.rint(turns)) / 2
    series = 0.0
    for coefficient in _SINE:
        series = series * (t * t) + coefficient
    return 2 * (t * series) ** 2


@vectorizing
def _basic(kind: int, z: Floats) -> Floats:
    """A basic function at the columns of `z`."""
    d, count = z.shape
    total = np.zeros(count)
    product = np.ones(count)
    versine = np.empty(count)
    for i in range(d):
        row = z[i]
        if kind == SPHERE:
            for p in range(count):
                total[p] += row[p] ** 2
        elif kind == GRIEWANK:
            frequency = 1 / (2 * np.pi * np.sqrt(i + 1))
            for p in range(count):
                total[p] += row[p] ** 2 / 4000
                product[p] *= 1 - _versine(row[p] * frequency)
        elif kind == RASTRIGIN:
            for p in range(count):
                total[p] += row[p] ** 2 + 10 * _versine(row[p])
        elif kind == WEIERSTRASS:
            for term in range(_WEIERSTRASS_TERMS):
                amplitude = 0.5**term
                if term % 7 == 0:  # afresh, before rounding errors have grown
                    frequency = 3.0**term
                    for p in range(count):
                        versine[p] = _versine(row[p] * frequency)
                for p in range(count):
                    total[p] += amplitude * versine[p]
                    versine[p] *= (3 - 2 * versine[p]) ** 2  # of the tripled angle
        else:
            following = z[(i + 1) % d]
            for p in range(count):
                inner = 100 * ((row[p] + 1) ** 2 - following[p] - 1) ** 2 + row[p] ** 2
                total[p] += inner**2 / 4000 + (1 - (1 - _versine(inner / (2 * np.pi))))
    return total + 1 - product


@vectorizing
def _compose(
    x: Floats, kinds: Floats, shifts: Floats, maps: Floats, widths: Floats, scales: Floats
) -> Floats:
    """The composition at the columns of `x`."""
    d, count = x.shape
    weights = np.zeros((len(kinds), count))
    basics = np.empty((len(kinds), count))
    offset = np.empty(count)
    for k in range(len(kinds)):
        z = np.zeros((d, count))
        for i in range(d):
            for p in range(count):
                offset[p] = x[i, p] - shifts[k, i]
                weights[k, p] -= offset[p] ** 2 / (2 * d * widths[k] ** 2)
            for j in range(d):
                entry = maps[k, i, j]
                for p in range(count):
                    z[j, p] += offset[p] * entry
        basics[k] = _basic(kinds[k], z)
    weights = np.exp(weights)
    values = np.zeros(count)
    for p in range(count):
        top = weights[:, p].max()
        damping = 1 - top**10
        total = 0.0
        for k in range(len(kinds)):
            weight = top if weights[k, p] == top else weights[k, p] * damping
            values[p] -= weight * scales[k] * basics[k, p]
            total += weight
        values[p] /= total
    return values


def twin(number: int) -> Callable[[Floats], Floats]:
    """The vectorized function of one of the problems in `COMPOSITION_OF`."""
    d, composition = PROBLEMS[number].dimension, COMPOSITION_OF[number]
    basics, widths, stretches = map(np.array, COMPOSITIONS[composition])
    kinds = np.repeat(basics, 2)
    folder = Path(ioh.__file__).parent / "static" / "cec_transformations" / "2013"
    shifts = np.loadtxt(folder / "optima.dat")[: len(kinds), :d].copy()
    rotations = np.tile(np.eye(d), (len(kinds), 1, 1))
    if composition > 2:
        rotations = np.loadtxt(folder / f"CF{composition}_M_D{d}.dat").reshape(-1, d, d)
    maps = rotations[: len(kinds)] / stretches[:, None, None]
    corners = np.full(d, 5.0) @ maps
    at_corner = [_basic(k, z[:, None].copy())[0] for k, z in zip(kinds, corners, strict=True)]
    scales = 2000 / np.array(at_corner)
    return lambda x: _compose(x.T.copy(), kinds, shifts, maps, widths.astype(float), scales)
