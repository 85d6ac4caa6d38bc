"""The regions and lines of a finished search, tried unchanged on another ensemble."""

from typing import Any

import numpy as np

from ..._core.errors import InputError
from ..._core.grid import DIMS, Grid, wrap
from ..._core.types import Bools, Floats
from ..._regions.domain import Domain
from ..._regions.plain import Region

_FAR_SDS = 10.0  # between the means of two ensembles
_SAME_WIDTH = 0.01  # relative difference between the cells of two grids


def in_stored_regions(
    stored: Domain, regions: list[Region], new: Domain
) -> tuple[Floats, list[int]]:
    """The new models' (solution, model) X, and the new cells that each region holds."""
    points, in_old = _in_stored_domain(stored, new)
    if not in_old.any():
        raise InputError("the new ensemble has no cell inside the stored domain")
    x = np.full((len(regions), len(new.values)), np.nan)
    cells = []
    for rank, region in enumerate(regions):
        mask = in_old & region.holds(points, stored.periodic)
        cells.append(int(mask.sum()))
        if mask.any():
            x[rank] = new.reduce(new.values, mask)
    return x, cells


def _in_stored_domain(stored: Domain, new: Domain) -> tuple[Floats, Bools]:
    """The new cells' midpoints, and which of them lie in a cell of the stored domain."""
    points = new.points.copy()
    inside = np.ones(len(points), bool)
    index: dict[str, Any] = dict.fromkeys(DIMS, 0)
    for column, (name, axis) in enumerate(stored.grid.axes.items()):
        if name == "lon":
            points[:, column] = wrap(points[:, column], axis.edges[0, 0])
        places = points[:, column]
        index[name] = (np.searchsorted(axis.edges[:, 0], places, "right") - 1).clip(0)
        edges = axis.edges[index[name]]
        inside &= (edges[:, 0] <= places) & (places <= edges[:, 1])
    return points, inside & stored.kept[tuple(index.values())]


def x_depends_on_grid(stored: Domain, share: bool, new: Grid) -> bool:
    """A sum of values, or a mean of shares, changes with the size of the cells."""
    same_cells = all(
        np.isclose(np.median(axis.widths), np.median(new.axes[name].widths), _SAME_WIDTH)
        for name, axis in stored.grid.axes.items()
    )
    by_cell = stored.mean == share and stored.weight != "volume"
    return by_cell and not same_cells


def on_stored_scale(
    name: str, new: Floats, old: Floats, change: tuple[float, float], warnings: list[str]
) -> Floats:
    """Between K and degC a temperature takes the offset, and a difference of two does not."""
    factor, offset = change
    new = new * factor
    gap = np.nanmean(old) - np.nanmean(new)
    shifts = abs(gap - offset) < abs(gap)
    new = new + offset * shifts
    if offset:
        kind = "an absolute temperature" if shifts else "a temperature difference"
        warnings.append(f"{name} is in other units than the stored one, and is taken as {kind}")
    is_far = np.abs(new.mean(axis=-1) - old.mean(axis=-1)) > _FAR_SDS * old.std(axis=-1)
    if is_far.mean() > 0.5:
        warnings.append(f"{name} lies far from the stored {name}. Check its units and definition")
    return new
