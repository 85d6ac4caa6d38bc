"""The result as users see it."""

from __future__ import annotations

import html
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from .._core import cf
from .._core.errors import InputError
from .._core.progress import SILENT
from .._job import run
from .._job.folder import locked
from .record import Record
from .verdict import verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result:
    """The regions that a run found, ranked from 0. Made by `run`, `search` and `load_result`."""

    def __init__(self, record: Record) -> None:
        self._record = record

    @property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        return self._record.summary

    @property
    def verdict(self) -> str:
        """What the result means, in plain words."""
        return "\n".join(verdict(self._record))

    @property
    def solutions(self) -> pd.DataFrame:
        """What solutions.csv holds."""
        return self._record.solutions.copy()

    @property
    def clusters(self) -> pd.DataFrame:
        """What clusters.csv holds."""
        return self._record.clusters.copy()

    @property
    def iterations(self) -> pd.DataFrame:
        """What iterations.csv holds: the paper's Table 5."""
        return self._record.iterations

    @property
    def dataset(self) -> xr.Dataset:
        """What result.nc holds, but for the masks."""
        return self._record.data.copy(deep=True)

    @property
    def masks(self) -> xr.DataArray:
        """All masks: (solution, depth, lat, lon), one byte a cell."""
        return xr.concat([self.mask(rank) for rank in range(len(self._record))], "solution")

    def mask(self, rank: int = 0) -> xr.DataArray:
        """True in the cells of one solution."""
        return self._field(self._record.cells(self._rank(rank)), "mask")

    def core(self, cluster: int = 0) -> xr.DataArray:
        """True in the cells that most members of a cluster share."""
        return self._field(
            self._record.core(_index("cluster", cluster, self.summary["clusters"])), "core"
        )

    def recluster(self, cut: float) -> Result:
        """The same solutions, clustered at another Steinhaus distance."""
        return Result(self._record.with_cut(cut))

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the tables, result.nc, the figures and the report."""
        with locked(Path(folder).expanduser()) as output:
            output.require_free(overwrite)
            run.write(self._record, output, SILENT)

    def plot_distance_map(self, ax: Axes | None = None) -> Axes:
        """The paper's Fig. 2."""
        return self._plot("distance_map", ax)

    def plot_region(
        self, rank: int = 0, ax: Axes | None = None, *, view: str | None = None
    ) -> Axes:
        """One solution. `view` is "map", "lon-depth" or "lat-depth"."""
        return self._plot("region", ax, self._rank(rank), view)

    def plot_scatter(self, rank: int = 0, ax: Axes | None = None) -> Axes:
        """X against Y for one solution, with the fit."""
        return self._plot("scatter", ax, self._rank(rank))

    def plot_correlation(self, ax: Axes | None = None, *, view: str | None = None) -> Axes:
        """The cell-by-cell correlation."""
        return self._plot("correlation", ax, view)

    def plot_consensus(self, ax: Axes | None = None, *, view: str | None = None) -> Axes:
        """How many solutions hold each cell."""
        return self._plot("consensus", ax, view)

    def plot_progress(self, ax: Axes | None = None) -> Axes:
        """The best r and the number of maxima, against evaluations."""
        return self._plot("progress", ax)

    def plot_null(self, ax: Axes | None = None) -> Axes:
        """The best r of the shuffled searches, with the real one marked."""
        return self._plot("null", ax)

    def plot_skill(self, ax: Axes | None = None) -> Axes:
        """Predicted against true Y, for the models that were left out."""
        return self._plot("skill", ax)

    def plot_projection(self, ax: Axes | None = None) -> Axes:
        """The distribution of Y before and after the constraint."""
        return self._plot("projection", ax)

    def _plot(self, name: str, ax: Axes | None, *arguments: Any) -> Axes:
        from .._report.render import plot  # Matplotlib is loaded only where something is drawn

        return plot(name, self._record, ax, *arguments)

    def _rank(self, rank: int) -> int:
        return _index("rank", rank, len(self._record))

    def _field(self, cells: Any, name: str) -> xr.DataArray:
        grid = self._record.grid
        values = self._record.on_grid(cells, False).reshape(grid.dims_shape)
        return xr.DataArray(values, cf.coordinates(grid, bounds=False), grid.dims, name)

    def _head(self) -> pd.DataFrame:
        return self._record.solutions.head(10)[
            ["rank", "r", "cells", "size", "cluster", *self._record.grid.axes]
        ].round(4)

    def __repr__(self) -> str:
        return f"{self.verdict}\n\n{self._head().to_string(index=False)}"

    def _repr_html_(self) -> str:
        paragraphs = "".join(f"<p>{html.escape(line)}</p>" for line in verdict(self._record))
        table = self._head().to_html(index=False)
        return f'<div class="tex2jax_ignore mathjax_ignore">{paragraphs}{table}</div>'


def _index(what: str, value: int, count: int) -> int:
    if not (isinstance(value, int | np.integer) and 0 <= value < count):
        raise InputError(f"{what} must be a whole number from 0 to {count - 1}; got {value!r}")
    return int(value)
