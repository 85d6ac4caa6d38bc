"""The fields of a result that are shown on maps, each with its colours and titles."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, to_rgb

from .._core.grid import Grid
from .._core.types import Bools, Floats
from .._results.record import Record
from .._results.verdict import on_probability
from .style import colour

_TURN_STEP = 30  # degrees: a global map is turned by whole steps, so that its ticks stay round


@dataclass(frozen=True, eq=False)
class Layer:
    """A (depth, lat, lon) field, and how to show it in two dimensions."""

    grid: Grid
    kept: Bools
    values: Floats  #: NaN is not drawn
    collapse: str  #: "max", "mean" or "sum", along the axis that a view lacks
    colours: Any
    limits: tuple[float, float] | tuple[None, None]
    label: str  #: of the colour bar
    title: str
    outline: Bools | None = None


def _tints(tone: str) -> Any:
    full = np.array(to_rgb(tone))
    return LinearSegmentedColormap.from_list("tints", [0.88 + 0.12 * full, full])


def _around(layer: Layer, record: Record, cells: Bools) -> Layer:
    """On the whole globe, turn the map so that the cells lie in its middle."""
    if not record.periodic or layer.grid.lon is None:
        return layer
    middle = _TURN_STEP * round(record.place(cells)["lon"] / _TURN_STEP)
    lon, order = layer.grid.lon.rotated(middle - 180)
    return replace(
        layer,
        grid=replace(layer.grid, lon=lon),
        kept=layer.kept[..., order],
        values=layer.values[..., order],
        outline=None if layer.outline is None else layer.outline[..., order],
    )


def region(record: Record, rank: int, centred: bool = True) -> Layer:
    cells = record.cells(rank)
    layer = Layer(
        grid=record.grid,
        kept=record.kept,
        values=record.on_grid(np.where(cells, 1.0, np.nan), np.nan),
        collapse="max",
        colours=ListedColormap([colour(record["cluster"][rank])]),
        limits=(0, 1),
        label="",
        title=f"Solution {rank}: r = {record['r'][rank]:.3f}",
    )
    return _around(layer, record, cells) if centred else layer


def cluster(record: Record, number: int) -> Layer:
    ranks = record.ranks_in(number)
    share = record.holding(ranks) / len(ranks)
    best = int(record.leaders[number])
    layer = Layer(
        grid=record.grid,
        kept=record.kept,
        values=record.on_grid(np.where(share > 0, 100 * share, np.nan), np.nan),
        collapse="max",
        colours=_tints(colour(number)),
        limits=(0, 100),
        label="Solutions that hold the cell (%)",
        title=f"Cluster {number}: {len(ranks)} solution(s). "
        f"Outlined: the best, rank {best}, r = {record['r'][best]:.3f}",
        outline=record.on_grid(record.cells(best), False),
    )
    return _around(layer, record, record.core(ranks))


def probability(record: Record) -> Layer:
    values = record["probability"].reshape(record.grid.shape)
    caution = on_probability(record.summary)
    return Layer(
        grid=record.grid,
        kept=record.kept,
        values=values,
        collapse="max",
        colours="Greys" if caution else "YlGnBu",
        limits=(0, float(np.nanmax(values))),
        label="Probability",
        title="Where the link probably lies" + (f"\n{caution}" if caution else ""),
    )


def correlation(record: Record) -> Layer:
    return Layer(
        grid=record.grid,
        kept=record.kept,
        values=record["cell_correlation"].reshape(record.grid.shape),
        collapse="mean",
        colours="RdBu_r",
        limits=(-1, 1),
        label="r",
        title="Correlation of each cell with Y",
    )


def consensus(record: Record) -> Layer:
    count = record["consensus"].reshape(record.grid.shape)
    return Layer(
        grid=record.grid,
        kept=record.kept,
        values=np.where(count > 0, count, np.nan),
        collapse="max",
        colours="viridis_r",
        limits=(0, count.max()),
        label="Solutions that hold the cell",
        title=f"Consensus of the {len(record)} solutions",
    )


def domain(record: Record) -> Layer:
    return Layer(
        grid=record.grid,
        kept=record.kept,
        values=np.where(record.kept, 1.0, np.nan),
        collapse="sum",
        colours="cividis_r",
        limits=(None, None),
        label="Cells",
        title=f"The domain: {record.kept.sum():,} cells",
    )
