"""The kept cells as flat arrays, and the unit cube that genomes live in."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._core.ensemble import Ensemble, Observation
from .._core.errors import InputError
from .._core.grid import DIMS, Grid, widest_gap
from .._core.types import Bools, Floats, Ints, Range

_BRIDGED_GAP = 60.0  # degrees of longitude without cells that still count as circling the globe


@dataclass(frozen=True, eq=False)
class Domain:
    """Cells are in the order of `np.nonzero(kept)`."""

    grid: Grid
    kept: Bools
    areas: Floats  #: (lat, lon)
    values: Floats  #: (model, cell)
    weights: Floats  #: what multiplies a value in X
    shares: Floats  #: of the kept cells' volume
    mean: bool  #: X is divided by the sum of the weights
    periodic: bool  #: longitude differences are taken the short way round
    observation: Observation | None = None  #: by cell

    @classmethod
    def of(cls, ensemble: Ensemble) -> Self:
        """A global grid is turned so that its seam lies where there are no cells."""
        grid, order, periodic = ensemble.grid, np.arange(ensemble.kept.shape[2]), False
        if grid.lon is not None and grid.lon.circles_globe():
            start, gap = widest_gap(grid.lon.centres[ensemble.kept.any(axis=(0, 1))])
            periodic = gap <= _BRIDGED_GAP + grid.lon.widths.max()
            if not periodic:
                lon, order = grid.lon.rotated(start - 1e-6)
                grid = replace(grid, lon=lon)
        kept = ensemble.kept[..., order]
        k, j, i = np.nonzero(kept)
        cells = k, j, order[i]
        volumes = ensemble.grid.measure("volume", ensemble.areas)[cells]
        seen = ensemble.observations[0] if ensemble.observations else None
        return cls(
            grid,
            kept,
            ensemble.areas[:, order],
            np.ascontiguousarray(ensemble.predictor[:, k, j, order[i]]),
            ensemble.grid.measure(ensemble.weight, ensemble.areas)[cells],
            volumes / volumes.sum(),
            ensemble.reduce == "mean",
            bool(periodic),
            seen and Observation(seen.name, seen.values[cells], seen.uncertainty[cells]),
        )

    @cached_property
    def indices(self) -> dict[str, Ints]:
        """Each cell's index along each of the grid's axes."""
        by_dim = dict(zip(DIMS, np.nonzero(self.kept), strict=True))
        return {name: by_dim[name] for name in self.grid.axes}

    @cached_property
    def points(self) -> Floats:
        """The cells' midpoints: (cell, axis), in the order lon, lat, depth."""
        return np.array([self.grid.axes[name].centres[i] for name, i in self.indices.items()]).T

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The corner and the sides of the kept cells' bounding box."""
        low, span = self.points.min(axis=0), np.ptp(self.points, axis=0)
        if self.periodic:
            low[0], span[0] = -180, 360
        return low, span

    @cached_property
    def free(self) -> Ints:
        """The axes along which the cells differ. Only these have genes."""
        return np.flatnonzero(self.box[1] > 0)

    def reduce(self, fields: Floats, mask: Bools) -> Floats:
        """X: the weighted mean or sum of (..., cell) `fields` over a region."""
        weights = self.weights[mask]
        total = (fields[..., mask] * weights).sum(axis=-1)
        return np.asarray(total / weights.sum() if self.mean else total)

    def check(self, size: Range) -> None:
        """Refuse a domain in which no search could succeed."""
        if len(self.shares) < 2:
            raise InputError("only one cell is left, so there are no regions to choose from")
        if (np.ptp(self.values, axis=0) <= 1e-13 * np.abs(self.values[0])).all():
            raise InputError(
                "the predictor is the same in every model, so it cannot correlate with Y"
            )
        ordered = np.sort(self.shares)
        if not (
            (np.cumsum(ordered) <= size[1] + 1e-12) & (np.cumsum(ordered[::-1]) >= size[0] - 1e-12)
        ).any():
            raise InputError(
                f"no region can meet region.size {list(size)}: one cell holds from "
                f"{ordered[0]:.3g} "
                f"to {ordered[-1]:.3g} of the domain"
            )
