"""Bring one source to the common grid."""

import numpy as np
from scipy import sparse

from ..._core.grid import Grid
from ..._core.types import Bools, Floats, Ints
from ..layout.source import Source
from ..layout.vertical import Vertical
from . import overlaps

_LEAST_COVER = 0.5 - 1e-9  # of a common cell's volume, by source cells with data
_LEAST_FILLED = 1e-12  # so that a value still counts where nothing else is near it


class Regridder:
    """Volume-weighted means of the source cells that overlap each common cell.

    Levels that are points are interpolated instead. An amount in each layer is shared out.
    """

    def __init__(self, source: Source, grid: Grid) -> None:
        horizontal = source.horizontal
        self._grid = grid
        first = overlaps.twins(horizontal)
        leads = horizontal.usable & (first == np.arange(len(first)))
        across = overlaps.across_columns(grid, horizontal, leads)
        used = np.zeros(len(first), bool)
        used[across.cover.indices] = True
        used[across.weight.indices] = True
        self.columns = np.flatnonzero(used[first] & horizontal.usable)  #: the ones to read
        self._leads = np.searchsorted(self.columns, first[self.columns])
        self._cover = across.cover[:, self.columns]
        self._weight = across.weight[:, self.columns]

        self.levels: Ints = np.zeros(1, np.int64)  #: the ones to read, in the file's order
        self._down = sparse.csr_array(np.ones((1, 1)))
        self._thickness: Floats | None = None  # of the source's layers, where they hold amounts
        if source.vertical:
            self._set_levels(source.vertical)
        #: Whether the levels are other than the source's own.
        self.remaps = bool((np.abs(self._down.data - 1) > 1e-9).any())
        #: Whether some common cell is made of several source cells.
        self.mixes = self.remaps or not across.same or not leads[self.columns].all()
        one_each = all((np.diff(matrix.indptr) == 1).all() for matrix in (self._down, self._cover))
        self._only_reorders = one_each and not self.mixes

        self.areas: Floats | None = None  #: the file's own, where its grid is the common one
        if across.same and horizontal.area is not None:
            areas = across.cover @ np.nan_to_num(horizontal.area)
            self.areas = np.where(areas > 0, areas, np.nan).reshape(grid.shape[1:])
        self._filled: Floats | None = None

    def _set_levels(self, vertical: Vertical) -> None:
        axis = vertical.axis
        target = self._grid.depth
        if target is None:
            down = sparse.csr_array(np.eye(1, len(axis), surface_level(vertical)))
        elif self._grid.points:
            down = overlaps.between_levels(target.centres, axis.centres, vertical.pressure)
        else:
            down = overlaps.along_axis(target, axis, "depth")[0]
        needed = np.unique(down.indices)
        self._down = down[:, needed]
        self.levels = vertical.order[needed]
        if vertical.amounts and target is not None and not self._grid.points:
            self._thickness = axis.widths[needed]

    def weigh_by(self, filled: Floats) -> None:
        """Let each (level, column) of the source count by the share of it that is filled."""
        self._filled = np.maximum(filled[self.levels][:, self.columns], _LEAST_FILLED)

    def __call__(self, values: Floats) -> Floats:
        """(levels, columns) to (depth, lat, lon), NaN where under half a cell has data."""
        if self._only_reorders:
            moved = values.take(self._down.indices, axis=0).take(self._cover.indices, axis=1)
            return moved.reshape(-1, *self._grid.shape[1:])
        values = self._fill_from_halo(values)
        if self._thickness is not None:
            values = values / self._thickness[:, None]
        wet = np.isfinite(values)
        counts = wet.astype(float) if self._filled is None else wet * self._filled
        whole = self._whole_levels(wet)
        present = self._down @ wet.astype(float) * whole
        enough = self._cover @ present.T >= _LEAST_COVER
        total = self._weight @ (self._down @ np.where(wet, values * counts, 0) * whole).T
        if self._filled is not None:
            present = self._down @ counts * whole
        weight = self._weight @ present.T
        mean = np.full(total.shape, np.nan)
        np.divide(total, weight, out=mean, where=enough & (weight > 0))
        if self._thickness is not None and self._grid.depth is not None:
            mean *= self._grid.depth.widths * self._down.sum(axis=1)
        return self._shaped(mean)

    def filled(self, wet: Bools) -> Floats | None:
        """The share of each common cell that is filled by the source's `wet` cells."""
        if self._filled is None:
            return None
        wet = np.isfinite(self._fill_from_halo(np.where(wet, 0.0, np.nan)))
        present = (self._down @ wet.astype(float)).T
        true = self._weight @ (self._down @ (wet * self._filled)).T
        nominal = self._weight @ present
        ratio = np.divide(true, nominal, out=np.zeros(true.shape), where=nominal > 0)
        return self._shaped(ratio * (self._cover @ present))

    def _whole_levels(self, wet: Bools) -> Floats | float:
        """A point between two levels needs data at both."""
        if not self._grid.points:
            return 1.0
        return 1.0 * (self._down @ wet.astype(float) > 1 - 1e-9)

    def _shaped(self, by_column: Floats) -> Floats:
        return by_column.T.reshape(-1, *self._grid.shape[1:])

    def _fill_from_halo(self, values: Floats) -> Floats:
        """Of two columns at one place, either may be the masked one."""
        repeats = np.flatnonzero(self._leads != np.arange(len(self._leads)))
        values = np.array(values) if len(repeats) else values
        for column in repeats:
            lead = values[:, self._leads[column]]
            np.copyto(lead, values[:, column], where=np.isnan(lead))
        return values


def surface_level(vertical: Vertical) -> int:
    """The level that stands for a source with levels, where the common grid has none."""
    return int(np.abs(vertical.axis.centres).argmin())
