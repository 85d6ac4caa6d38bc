"""Regions in plain NumPy, straight from the paper's formulas.

The kernel is tested against this. The cells, X and r of every solution come from here.
"""

from dataclasses import dataclass

import numpy as np

from .._core.types import Bools, Floats
from .domain import ROUNDING, Domain
from .shapes import Shape
from .shapes.interface import offsets_from


@dataclass(frozen=True, eq=False)
class Region:
    """A shape at a place, in degrees and metres."""

    shape: Shape
    center: Floats
    geometry: Floats

    def holds(self, points: Floats, periodic: bool) -> Bools:
        """Which of the (cell, axis) points lie inside."""
        return self.shape.holds(offsets_from(self.center, points, periodic), self.geometry)


def decode(genome: Floats, shape: Shape, domain: Domain) -> Region:
    """The region that a genome stands for."""
    corner, spans = domain.box
    center = corner.copy()
    center[domain.free] += genome[: len(domain.free)] * spans[domain.free]
    return Region(shape, center, shape.geometry(genome, spans))


def correlation(x: Floats, y: Floats) -> Floats:
    """Pearson's r of (model, ...) `x` with `y`; NaN where x has no spread.

    r = Σ (x - x̄)(y - ȳ) / √(Σ (x - x̄)² Σ (y - ȳ)²)
    """
    has_spread = np.ptp(x, axis=0) > ROUNDING * np.abs(x[0])
    dx = x - x.mean(axis=0)
    dy = y - y.mean()
    products = (dx.T * dy).sum(axis=-1).T
    with np.errstate(divide="ignore", invalid="ignore"):
        r = products / np.sqrt((dx**2).sum(axis=0) * (dy**2).sum())
    return np.where(has_spread, np.clip(r, -1, 1), np.nan)
