"""What the rest of the program asks of a shape.

A shape lives in the unit cube of a domain, which has 1 to 3 free axes. Its genome starts with
the centre, and ends with one gene for its extent along each of its own axes.
"""

from typing import Protocol

import numpy as np

from ..._core.grid import wrap
from ..._core.types import Bools, Floats

#: Regions grow by this much, so that a cell exactly on the surface is inside however the
#: arithmetic rounds. Genes clipped to 0 or 1 put cells there.
SLACK = 1e-9

# For the kernel, a region is its *chord* rule: a few numbers that give the interval in which
# it meets a row of cells. A row runs along x, and lies (dy, dz) from the centre. With
#
#     room = 1 - Σₖ (aₖ dy + bₖ dz)²,  k = 1, 2, 3
#
# the row is met where room ≥ 0, |dy| ≤ REACH_Y and |dz| ≤ REACH_Z. The interval is then
#
#     CENTRE_X + TILT_Y dy + TILT_Z dz  ±  √(room · WIDTH_SQUARED).
#
# These are the columns of an array of chords. From SQUARES on stand a₁, b₁, a₂, b₂, a₃, b₃.
CENTRE_X, CENTRE_Y, CENTRE_Z, WIDTH_SQUARED, TILT_Y, TILT_Z, REACH_Y, REACH_Z, SQUARES = range(9)
CHORD_LENGTH = SQUARES + 6
UNBOUNDED = 1e24


class Shape(Protocol):
    """One kind of region. Its *geometry* is the array that, with the centre, places it."""

    name: str  #: in the configuration
    geometry_name: str  #: of the variable in result.nc
    geometry_dims: tuple[str, ...]
    geometry_title: str
    rule: str  #: says in result.nc when a point is inside
    extent_power: int  #: the genes of the extents are half-lengths to this power

    def gene_count(self, axes: int) -> int:
        """The length of a genome."""

    def genomes(self, centres: Floats, half_lengths: Floats, rng: np.random.Generator) -> Floats:
        """Genomes with these (region, axis) centres and extents, turned at random."""

    def thicken(self, genomes: Floats, cells: Floats) -> None:
        """Raise the extents, in place, to two of the (region, axis) widths of `cells` or more."""

    def geometry(self, genome: Floats, spans: Floats) -> Floats:
        """In degrees and metres. `spans` are the domain's sides; 0 marks an axis without genes."""

    def holds(self, offsets: Floats, geometry: Floats) -> Bools:
        """Which (cell, axis) offsets from the centre lie inside."""

    def chords(self, genomes: Floats, axes: int) -> Floats:
        """The (genome, CHORD_LENGTH) chords for the kernel."""


def offsets_from(centre: Floats, points: Floats, periodic: bool) -> Floats:
    """Where a domain circles the globe, longitudes differ the short way round."""
    offsets = points - centre
    if periodic:
        offsets[:, 0] = wrap(offsets[:, 0])
    return offsets
