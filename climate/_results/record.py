"""What a run found, in memory. The figures and the report need nothing else."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._core import cf
from .._core.ensemble import Label
from .._core.errors import InputError
from .._core.grid import Axis, Grid, wrap
from .._core.types import Bools, Floats, Ints
from .._inference.families import Families
from .._inference.skill import Folds
from .._regions.plain import Region
from .._regions.shapes import SHAPES
from .._search import distances

FORMAT_VERSION = 2
ITERATION_COLUMNS = ("iteration", "population", "solutions", "evaluations", "efficiency_percent")


@dataclass(frozen=True, eq=False)
class Record:
    """A result of any format. `record[name]` gives the values of a variable of result.nc."""

    data: xr.Dataset  #: result.nc without `mask`
    packed: Any  #: (solution, bytes): the masks as bits, over the cells of the domain
    summary: dict[str, Any]

    def __len__(self) -> int:
        return len(self.packed)

    def __getitem__(self, name: str) -> Any:
        return self.data[name].values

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

    @property
    def holds_models(self) -> bool:
        """Format 1 lacks the models' fields, their families and the headline predictor."""
        return "model_field" in self.data

    @cached_property
    def folds(self) -> Folds:
        return Folds(self["y"], self["fold"])

    @property
    def families(self) -> Families:
        rule = self.data["family"].attrs["rule"]
        cut = float(self.data["family_tree"].attrs["cut"])
        return Families(self["family"], rule, self["family_tree"], cut, ())

    def skill(self, predictor: str) -> float:
        """Of "headline" or a baseline, on the models that were left out."""
        return self.folds.skill(self[f"held_out_{predictor}"])

    def region(self, rank: int) -> Region:
        shape = SHAPES[self.data.attrs["shape"]]
        return Region(shape, self["center"][rank], self[shape.geometry_name][rank])

    def label(self, name: str) -> Label:
        """What "x" or "y" is called."""
        return Label(self.data[name].attrs["long_name"], self.data[name].attrs["stated_units"])

    def cells(self, rank: int) -> Bools:
        """A solution's mask over the cells of the domain."""
        return np.unpackbits(self.packed[rank], count=len(self.shares)).view(bool)

    def on_grid(self, by_cell: Any, fill: Any) -> Any:
        """Values by cell as a (depth, lat, lon) array."""
        field = np.full(self.grid.shape, fill, np.asarray(by_cell).dtype)
        field[self.kept] = by_cell
        return field

    @cached_property
    def shares(self) -> Floats:
        volumes = self.grid.measure("volume", self.areas)[self.kept]
        return np.asarray(volumes / volumes.sum())

    def membership(self, cluster: int) -> Floats:
        """For each cell, the share of a cluster's members that hold it."""
        members = np.flatnonzero(self["cluster"] == cluster)
        count = np.zeros(len(self.shares))
        for rank in members.tolist():
            count += self.cells(rank)
        return count / len(members)

    def core(self, cluster: int) -> Bools:
        """The cells that more than half of the members share; failing that, the most shared."""
        share = self.membership(cluster)
        return np.asarray(share > 0.5 if share.max() > 0.5 else share == share.max())

    @cached_property
    def _indices(self) -> dict[str, Any]:
        return dict(zip(("depth", "lat", "lon"), np.nonzero(self.kept), strict=True))

    def place(self, cells: Bools) -> dict[str, float]:
        """The centroid by volume, and the outer edges, along each axis."""
        place: dict[str, float] = {}
        for name, axis in self.grid.axes.items():
            volumes = np.bincount(self._indices[name][cells], self.shares[cells], len(axis))
            middle, low, high = _extent(axis, volumes, name == "lon" and self.periodic)
            place |= {name: middle, f"{name}_min": low, f"{name}_max": high}
        return place

    @cached_property
    def solutions(self) -> pd.DataFrame:
        table = pd.DataFrame({"rank": range(len(self)), "r": self["r"]})
        measures = []
        for cells in map(self.cells, range(len(self))):
            measures.append(
                {"cells": int(cells.sum()), "size": self.shares[cells].sum(), **self.place(cells)}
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
            core = self.core(cluster)
            row = {
                "cluster": cluster,
                "members": int((self["cluster"] == cluster).sum()),
                "best_rank": leader,
                "best_r": self["r"][leader],
            }
            rows.append(row | {"core_cells": int(core.sum()), **self.place(core)})
        return pd.DataFrame(rows)

    @cached_property
    def leaders(self) -> Ints:
        """The rank of each cluster's best member."""
        return np.unique(self["cluster"], return_index=True)[1]

    @cached_property
    def cluster_circles(self) -> Floats:
        """The circles of the paper's Fig. 2, for the best members of the best clusters."""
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
