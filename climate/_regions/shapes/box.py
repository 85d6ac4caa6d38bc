"""A box along the axes of the grid. Its genes are the centre and the half-widths."""

import numpy as np

from ..._core.types import Bools, Floats
from .interface import CENTRE_X, CHORD_LENGTH, REACH_Y, REACH_Z, SLACK, UNBOUNDED, WIDTH_SQUARED

_WHOLE_AXIS = 1e30  # the stored half-width along an axis that has no genes


class Box:
    """See `interface.Shape`."""

    name = "box"
    geometry_name = "half_width"
    geometry_dims: tuple[str, ...] = ("axis",)
    geometry_title = "half-width of the box"
    rule = "p is inside when |p - center| <= half_width"
    extent_power = 1

    def gene_count(self, axes: int) -> int:
        return 2 * axes

    def genomes(self, centres: Floats, half_lengths: Floats, rng: np.random.Generator) -> Floats:
        return np.hstack([centres, half_lengths])

    def thicken(self, genomes: Floats, cells: Floats) -> None:
        half_widths = genomes[:, cells.shape[1] :]
        np.maximum(half_widths, cells, out=half_widths)

    def geometry(self, genome: Floats, spans: Floats) -> Floats:
        free = np.flatnonzero(spans)
        half_width = np.full(len(spans), _WHOLE_AXIS)
        half_width[free] = (genome[len(free) :] + SLACK) * spans[free]
        return half_width

    def holds(self, offsets: Floats, geometry: Floats) -> Bools:
        return np.asarray((np.abs(offsets) <= geometry).all(axis=1))

    def chords(self, genomes: Floats, axes: int) -> Floats:
        half_widths = genomes[:, axes:] + SLACK
        chords = np.zeros((len(genomes), CHORD_LENGTH))
        chords[:, CENTRE_X : CENTRE_X + axes] = genomes[:, :axes]
        chords[:, WIDTH_SQUARED] = half_widths[:, 0] ** 2
        chords[:, REACH_Y : REACH_Z + 1] = UNBOUNDED
        chords[:, REACH_Y : REACH_Y + axes - 1] = half_widths[:, 1:]
        return chords


SHAPE = Box()
