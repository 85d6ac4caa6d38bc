"""What a run found, in memory. The figures and the report need nothing else."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._core import cf
from .._core.ensemble import Frame, Label
from .._core.errors import InputError
from .._core.grid import Axis, Grid, wrap
from .._core.period import from_written
from .._core.types import Bools, Floats, Ints
from .._inference.families import Families
from .._inference.prediction.skill import Folds
from .._regions.domain import Domain
from .._regions.plain import Region
from .._regions.shapes import shape_named
from .._search import distances

SOURCE = "shga-climate"
FORMAT_VERSION = 2
ITERATION_COLUMNS = ("iteration", "population", "solutions", "evaluations", "efficiency_percent")
#: The frame's optional (depth, lat, lon) arrays: their variables in result.nc, and their titles.
FRAME_ARRAYS = {
    "share_weights": ("share_weight", "weight of the cell in the total of which x is a share"),
    "filled": ("filled_share", "the models' mean share of the cell that counts in a total"),
}


@dataclass(frozen=True)
class Method:
    """How a result's numbers were made, where that is not plain from the numbers."""

    estimator: str = "headline"  #: or "consensus": what makes the projection
    null: str = "orders of Y among the families"  #: what the real Y was set against
    caveat: str = ""  #: for the verdict
    refusal: str = ""  #: why it cannot predict, if it cannot
    frame: Frame | None = None  #: how X was made, where result.nc does not say


@dataclass(frozen=True, eq=False)
class Record:
    """A result. `record[name]` gives the values of a variable of result.nc."""

    data: xr.Dataset  #: result.nc without `mask`
    packed: Any  #: (solution, bytes): the masks as bits, over the cells of the domain
    summary: dict[str, Any]
    method: Method = Method()

    def __len__(self) -> int:
        return len(self.packed)

    def __getitem__(self, name: str) -> Any:
        return self.data[name].values

    def __contains__(self, name: str) -> bool:
        return name in self.data

    @cached_property
    def grid(self) -> Grid:
        return cf.grid_of(self.data)

    @cached_property
    def kept(self) -> Bools:
        return np.asarray(self["domain"], bool).reshape(self.grid.shape)

    @property
    def periodic(self) -> bool:
        return bool(self.data.attrs["periodic"])

    @property
    def models(self) -> list[str]:
        return [str(name) for name in self["model_name"]]

    @property
    def areas(self) -> Floats:
        """(lat, lon)"""
        return np.asarray(self["cell_area"].reshape(self.grid.shape[1:]))

    @cached_property
    def frame(self) -> Frame:
        """How X was made."""
        if self.method.frame:
            return self.method.frame
        recipe: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in json.loads(self.data["model_field"].attrs["recipe"]).items()
        }
        recipe["period"] = from_written(recipe["period"])
        for attribute, (name, _) in FRAME_ARRAYS.items():
            if name in self:
                recipe[attribute] = self[name].reshape(self.grid.shape)
        return Frame(grid=self.grid, areas=self.areas, **recipe)

    @cached_property
    def domain(self) -> Domain:
        """It has no models where their fields are not stored."""
        return Domain(
            grid=self.grid,
            kept=self.kept,
            areas=self.areas,
            values=self["model_field"] if "model_field" in self else np.empty((0, self.kept.sum())),
            weight=self.data.attrs["weight"],
            mean=self.data.attrs["reduce"] == "mean",
            periodic=self.periodic,
            turn=np.arange(self.grid.shape[2]),
        )

    @cached_property
    def folds(self) -> Folds:
        return Folds(self["y"], self["fold"] if "fold" in self else np.arange(len(self["y"])))

    @property
    def families(self) -> Families:
        rule = self.data["family"].attrs["rule"]
        threshold = float(self.data["family_tree"].attrs["cut"])
        return Families(self["family"], rule, self["family_tree"], threshold, ())

    def skill(self, estimator: str) -> float:
        """Of "headline" or a baseline, on the models that were left out."""
        return self.folds.skill(self[f"held_out_{estimator}"])

    def region(self, rank: int) -> Region:
        shape = shape_named(self.data.attrs["shape"])
        return Region(shape, self["center"][rank], self[shape.geometry_name][rank])

    def label(self, name: str) -> Label:
        """What "x" or "y" is called."""
        return Label(self.data[name].attrs["long_name"], self.data[name].attrs["stated_units"])

    def cells(self, rank: int) -> Bools:
        """A solution's mask over the cells of the domain."""
        return np.unpackbits(self.packed[rank], count=len(self.domain.shares)).view(bool)

    def on_grid(self, by_cell: Any, fill: Any) -> Any:
        """Values by cell as a (depth, lat, lon) array."""
        field = np.full(self.grid.shape, fill, np.asarray(by_cell).dtype)
        field[self.kept] = by_cell
        return field

    def holding(self, ranks: Ints) -> Ints:
        """For each cell, how many of these solutions hold it."""
        count = np.zeros(len(self.domain.shares), int)
        for rank in ranks.tolist():
            count += self.cells(rank)
        return count

    def ranks_in(self, cluster: int) -> Ints:
        """The solutions of a cluster."""
        return np.flatnonzero(self["cluster"] == cluster)

    def core(self, ranks: Ints) -> Bools:
        """The cells that more than half of these solutions hold; failing that, the most held."""
        count = self.holding(ranks)
        return np.asarray(count >= min(len(ranks) // 2 + 1, count.max()))

    def place(self, cells: Bools) -> dict[str, float]:
        """The centroid by volume, and the outer edges, along each axis."""
        place: dict[str, float] = {}
        for name, axis in self.grid.axes.items():
            volumes = np.bincount(
                self.domain.indices[name][cells], self.domain.shares[cells], len(axis)
            )
            middle, low, high = _extent(axis, volumes, name == "lon" and self.periodic)
            place |= {name: middle, f"{name}_min": low, f"{name}_max": high}
        return place

    @cached_property
    def solutions(self) -> pd.DataFrame:
        table = pd.DataFrame({"rank": range(len(self)), "r": self["r"]})
        measures = []
        for cells in map(self.cells, range(len(self))):
            measures.append(
                {
                    "cells": int(cells.sum()),
                    "size": self.domain.shares[cells].sum(),
                    **self.place(cells),
                }
            )
        table = table.join(pd.DataFrame(measures))
        table.insert(4, "cluster", self["cluster"])
        for name in ("p_adjusted", "observed_x", "projected_y", "observable_r"):
            if name in self.data:
                table[name] = self[name]
        return table

    @cached_property
    def clusters(self) -> pd.DataFrame:
        rows = []
        for cluster, leader in enumerate(self.leaders):
            core = self.core(self.ranks_in(cluster))
            row = {
                "cluster": cluster,
                "members": len(self.ranks_in(cluster)),
                "best_rank": leader,
                "best_r": self["r"][leader],
            }
            rows.append(row | {"core_cells": int(core.sum()), **self.place(core)})
        return pd.DataFrame(rows)

    @cached_property
    def leaders(self) -> Ints:
        """The rank of each cluster's best solution."""
        return np.unique(self["cluster"], return_index=True)[1]

    @cached_property
    def cluster_circles(self) -> Floats:
        """The circles of the paper's Fig. 2, for the leaders of the best clusters."""
        shown = self.leaders[: distances.CIRCLES]
        return distances.circles(self["distance"][np.ix_(shown, shown)])

    @property
    def iterations(self) -> pd.DataFrame:
        return pd.DataFrame({name: self[name] for name in ITERATION_COLUMNS})

    def with_cut(self, cut: float) -> "Record":
        """The same solutions in other clusters."""
        if not 0 <= cut <= 1:
            raise InputError(f"the cluster cut must lie from 0 to 1; got {cut}")
        data = self.data.copy()
        labels = distances.clusters(self["distance"], cut)
        data["cluster"] = data["cluster"].copy(data=labels.astype(np.int32))
        summary = self.summary | {"clusters": int(labels.max()) + 1, "cluster_cut": cut}
        return replace(self, data=data, summary=summary)


def _extent(axis: Axis, volumes: Any, circular: bool) -> tuple[float, float, float]:
    """The centroid and the outer edges of a region that has these volumes along an axis."""
    used = volumes > 0
    centres = axis.centres[used]
    turns = np.zeros(len(centres))
    if circular:
        turns = 360.0 * (centres < _western_end(centres, volumes[used], used.all()))
    middle = float(np.average(centres + turns, weights=volumes[used]))
    edges = axis.edges[used] + turns[:, None]
    back = float(wrap(middle)) - middle if circular else 0.0
    return middle + back, float(edges.min()) + back, float(edges.max()) + back


def _western_end(lon: Floats, volumes: Floats, circles_globe: bool) -> float:
    """After the widest gap, so that a region across the seam stays in one piece."""
    if circles_globe:  # there is no gap: opposite its bulk
        bulk = np.angle(volumes @ np.exp(1j * np.radians(lon)), deg=True)
        return float(wrap(bulk + 180))
    gaps = np.diff(lon, prepend=lon[-1] - 360)
    return float(lon[gaps.round(6).argmax()])
