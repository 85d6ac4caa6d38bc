"""The ellipsoid of Johannsen et al., Section 3.2.

Its genes are the centre c, the upper entries of an antisymmetric matrix S, and the diagonal of
D. In the unit cube it holds the points p with

    (p - c)ᵀ exp(πS) D⁺ exp(-πS) (p - c) ≤ 1.

So D holds squared semi-axes. D⁺ is the pseudo-inverse: an entry of 0 leaves that direction
unbounded.
"""

import math

import numpy as np
from scipy.linalg import expm

from ..._core.jit import compiled
from ..._core.types import Bools, Floats
from .interface import (
    CENTRE_X,
    CHORD_LENGTH,
    REACH_Y,
    REACH_Z,
    SLACK,
    SQUARES,
    TILT_Y,
    UNBOUNDED,
    WIDTH_SQUARED,
)

_AS_ZERO = 1e-300  # an entry of D below this has no finite inverse
_LEAST_CELLS = 1.5  # in a compact semi-axis: the mean chord of such an ellipsoid is two cells
_ALONG_ROWS = 0.75  # cos² θ at most, towards the first axis: a stripe across the rows is tilted too
_TILTED_ASPECT = 3.0  # see `_thicken`


class Ellipsoid:
    """See `interface.Shape`."""

    name = "ellipsoid"
    geometry_name = "form"
    geometry_dims: tuple[str, ...] = ("axis", "other_axis")
    geometry_title = "quadratic form"
    rule = "p is inside when (p - center)' form (p - center) <= 1"
    extent_power = 2

    def gene_count(self, axes: int) -> int:
        return 2 * axes + _angle_count(axes)

    def genomes(self, centres: Floats, half_lengths: Floats, rng: np.random.Generator) -> Floats:
        angles = rng.uniform(-1, 1, (len(centres), _angle_count(centres.shape[1])))
        return np.hstack([centres, angles, half_lengths**2])

    def thicken(self, genomes: Floats, cells: Floats) -> None:
        _thicken(genomes, cells)

    def geometry(self, genome: Floats, spans: Floats) -> Floats:
        free = np.flatnonzero(spans)
        axes = len(free)
        upper = np.zeros((axes, axes))
        upper[np.triu_indices(axes, 1)] = genome[axes:-axes]
        rotation = expm(np.pi * (upper - upper.T))
        diagonal = genome[-axes:]
        inverse = np.divide(1, diagonal, out=np.zeros(axes), where=diagonal > _AS_ZERO)
        in_unit_cube = (rotation * inverse) @ rotation.T
        form = np.zeros((len(spans), len(spans)))
        form[np.ix_(free, free)] = in_unit_cube / np.outer(spans[free], spans[free])
        return form / (1 + SLACK)

    def holds(self, offsets: Floats, geometry: Floats) -> Bools:
        return np.asarray(np.einsum("ca,ca->c", offsets @ geometry, offsets) <= 1)

    def chords(self, genomes: Floats, axes: int) -> Floats:
        return _chords(genomes, axes)


SHAPE = Ellipsoid()


def _angle_count(axes: int) -> int:
    return axes * (axes - 1) // 2


@compiled
def _chords(genomes: Floats, axes: int) -> Floats:
    chords = np.zeros((len(genomes), CHORD_LENGTH))
    directions = np.empty((3, 3))
    for index in range(len(genomes)):
        genome = genomes[index]
        for axis in range(axes):
            chords[index, CENTRE_X + axis] = genome[axis]
        _rotate(genome, axes, directions)
        _divide_by_lengths(genome, axes, directions)
        _solve_for_x(directions, chords[index])
    return chords


@compiled
def _thicken(genomes: Floats, cells: Floats) -> None:
    """Each semi-axis spans some cells, and the more it is tilted, the more of the longest one.

    With θ its angle to the nearest axis of the grid, it is at least sin θ / 3 of the longest. So a
    layer or a zonal band may be thin, and a slanting sheet or a meridional stripe may not.
    """
    axes = cells.shape[1]
    first = genomes.shape[1] - axes
    directions = np.empty((3, 3))
    for index in range(len(genomes)):
        genome = genomes[index]
        _rotate(genome, axes, directions)
        longest = 0.0  # squared, as all lengths here
        for own in range(axes):
            longest = max(longest, genome[first + own] if genome[first + own] > _AS_ZERO else 1.0)
        for own in range(axes):
            cell = 0.0
            aligned = 0.0
            for axis in range(axes):
                cell += (directions[own, axis] * cells[index, axis]) ** 2
                aligned = max(aligned, directions[own, axis] ** 2 * (1 if axis else _ALONG_ROWS))
            least = max(_LEAST_CELLS**2 * cell, (1 - aligned) * longest / _TILTED_ASPECT**2)
            if genome[first + own] > _AS_ZERO:
                genome[first + own] = max(genome[first + own], min(least, 1.0))


@compiled
def _rotate(genome: Floats, axes: int, out: Floats) -> None:
    """Write the ellipsoid's own axes, the columns of exp(πS), into the rows of `out`.

    Rodrigues' formula, with K = πS and θ = |K|:

        exp(K) = I + (sin θ / θ) K + (2 sin²(θ / 2) / θ²) K²
    """
    xy = math.pi * genome[axes] if axes > 1 else 0.0
    xz = math.pi * genome[axes + 1] if axes > 2 else 0.0
    yz = math.pi * genome[axes + 2] if axes > 2 else 0.0
    angle = math.sqrt(xy * xy + xz * xz + yz * yz)
    linear = math.sin(angle) / angle if angle else 1.0
    square = 2 * (math.sin(angle / 2) / angle) ** 2 if angle else 0.5
    out[0, 0] = 1 - square * (xy * xy + xz * xz)
    out[0, 1] = -linear * xy - square * xz * yz
    out[0, 2] = -linear * xz + square * xy * yz
    out[1, 0] = linear * xy - square * xz * yz
    out[1, 1] = 1 - square * (xy * xy + yz * yz)
    out[1, 2] = -linear * yz - square * xy * xz
    out[2, 0] = linear * xz + square * xy * yz
    out[2, 1] = linear * yz - square * xy * xz
    out[2, 2] = 1 - square * (xz * xz + yz * yz)


@compiled
def _divide_by_lengths(genome: Floats, axes: int, directions: Floats) -> None:
    """After this the ellipsoid is Σₖ (uₖ · offset)² ≤ 1, with uₖ the rows of `directions`."""
    for axis in range(3):
        squared_length = genome[len(genome) - axes + axis] if axis < axes else 0.0
        bounded = squared_length > _AS_ZERO
        factor = 1 / math.sqrt(squared_length * (1 + SLACK)) if bounded else 0.0
        for component in range(3):
            directions[axis, component] *= factor


@compiled
def _solve_for_x(directions: Floats, chord: Floats) -> None:
    """Solve the quadratic Σₖ (uₖ · (dx, dy, dz))² = 1 for dx.

    Lagrange's identity gives the discriminant as 1 less a sum of three squares, one for each
    pair of axes. That stays accurate however flat the ellipsoid is.
    """
    u = directions[0]
    v = directions[1]
    w = directions[2]
    leading = u[0] ** 2 + v[0] ** 2 + w[0] ** 2  # the coefficient of dx²
    bounded = leading > 1 / UNBOUNDED
    chord[WIDTH_SQUARED] = 1 / leading if bounded else UNBOUNDED
    chord[REACH_Y] = UNBOUNDED
    chord[REACH_Z] = UNBOUNDED
    for across in (1, 2):  # dy, then dz
        first = SQUARES + across - 1
        if bounded:
            mixed = u[0] * u[across] + v[0] * v[across] + w[0] * w[across]
            root = math.sqrt(leading)
            chord[TILT_Y + across - 1] = -mixed / leading
            chord[first] = (u[0] * v[across] - v[0] * u[across]) / root
            chord[first + 2] = (u[0] * w[across] - w[0] * u[across]) / root
            chord[first + 4] = (v[0] * w[across] - w[0] * v[across]) / root
        else:  # a row is inside whole, or not at all
            chord[first] = u[across]
            chord[first + 2] = v[across]
            chord[first + 4] = w[across]
