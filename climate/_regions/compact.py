"""Compact regions: no slivers, and no stripes.

The highest r belongs to whatever shape has the most freedom, and that is a line one cell wide or
a tilted sheet, which the grid turns into stripes. So each genome is thickened before it is scored.
A coast or the domain's edge may still leave a sliver of it, which `is_compact` tells.
"""

import numpy as np

from .._core.grid import DIMS
from .._core.types import Bools, Floats
from .domain import Domain
from .shapes import Shape

_FEWEST_CELLS = 3  # along an axis, for a region to be held to two of them
#: Of a region's cells whose next cell along an axis is in the domain, at least this share have
#: that cell in the region too. A layer of two cells has a half.
_LEAST_FOLLOWED = 0.4


class Thickening:
    """Maps the genomes of a domain to those of regions that are some two cells thick or more."""

    def __init__(self, domain: Domain, shape: Shape) -> None:
        self._shape = shape
        corner, spans = domain.box
        axes = list(domain.grid.axes.items())
        self._places = []  #: for each free axis: its cells' midpoints, and their widths
        self._limits = np.empty((2, len(domain.free)))
        for column, free in enumerate(domain.free):
            name, axis = axes[free]
            used = slice(domain.indices[name].min(), domain.indices[name].max() + 1)
            midpoints = (axis.centres[used] - corner[free]) / spans[free]
            widths = np.gradient(midpoints) * (len(midpoints) >= _FEWEST_CELLS)
            self._places.append((midpoints, widths))
            # A centre between the two outermost cells keeps both of them.
            has_edges = not (name == "lon" and domain.periodic)
            self._limits[:, column] = np.array([0, 1]) + has_edges * widths[[0, -1]] * [0.5, -0.5]

    def __call__(self, genomes: Floats) -> Floats:
        axes = len(self._places)
        thick = genomes.copy()
        thick[:, :axes] = genomes[:, :axes].clip(*self._limits)
        cells = np.empty((len(genomes), axes))
        for column, (midpoints, widths) in enumerate(self._places):
            cells[:, column] = np.interp(thick[:, column], midpoints, widths)
        self._shape.thicken(thick, cells)
        return thick


def is_compact(domain: Domain, cells: Bools) -> bool:
    """Whether a region's cells have their neighbours in it, along each axis that has enough."""
    region = np.zeros_like(domain.kept)
    region[domain.kept] = cells
    for name, index in domain.indices.items():
        if np.ptp(index) + 1 < _FEWEST_CELLS:
            continue
        along = np.moveaxis(region, DIMS.index(name), 0)
        kept = np.moveaxis(domain.kept, DIMS.index(name), 0)
        followed = np.count_nonzero(along[:-1] & along[1:])
        forwards = np.count_nonzero(along[:-1] & kept[1:])
        backwards = np.count_nonzero(along[1:] & kept[:-1])
        if followed < _LEAST_FOLLOWED * max(forwards, backwards):
            return False
    return True
