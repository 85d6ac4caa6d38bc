"""What a run found, in memory. The figures and the report need nothing else."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._core import cf
from .._core.ensemble import Frame, Label
from .._core.errors import InputError
from .._core.grid import Grid
from .._core.period import from_written
from .._core.types import Bools, Floats, Ints
from .._inference.chance import ALPHA
from .._inference.prediction.headline import Tuning
from .._inference.prediction.skill import Folds
from .._inference.relatives.families import Families
from .._inference.relatives.members import Distinct
from .._regions.domain import Domain
from .._regions.plain import Region
from .._regions.shapes import shape_named
from .._search import distances
from .places import place

SOURCE = "shga-climate"
FORMAT_VERSION = 3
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
    null: str = "draws of Y without a link"  #: what the real Y was set against
    caveat: str = ""  #: for the verdict
    refusal: str = ""  #: why it cannot predict, if it cannot
    frame: Frame | None = None  #: how X was made, where result.nc does not say
    tuning: Tuning | None = None  #: of the headline, likewise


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
            values=self.by_model("model_field")
            if "model_field" in self
            else np.empty((0, self.kept.sum())),
            weight=self.data.attrs["weight"],
            mean=self.data.attrs["reduce"] == "mean",
            periodic=self.periodic,
            turn=np.arange(self.grid.shape[2]),
        )

    @cached_property
    def distinct(self) -> Distinct:
        """Along `model` the variables have a row for each name. The statistics have not."""
        if "distinct_model" not in self:
            return Distinct.all_of(len(self.models))
        return Distinct(self["distinct_model"], self["counted"].astype(bool))

    def by_model(self, name: str) -> Any:
        """A variable with `model` as its last or first dimension, for the distinct models."""
        axis = self.data[name].dims.index("model")
        values = np.moveaxis(self[name], axis, 0)
        is_label = values.dtype.kind != "f"
        merged = np.array(self.distinct.first(values)) if is_label else self.distinct.mean(values)
        return np.moveaxis(merged, 0, axis)

    @cached_property
    def folds(self) -> Folds:
        y = self.by_model("y")
        return Folds(y, self.by_model("fold") if "fold" in self else np.arange(len(y)))

    @property
    def tuning(self) -> Tuning:
        return self.method.tuning or Tuning(**json.loads(self.data["held_out_headline"].tuning))

    @property
    def families(self) -> Families:
        """Of the distinct models."""
        about = self.data["family"].attrs
        threshold = float(self.data["family_tree"].attrs["cut"])
        labels = self.by_model("family")
        return Families(
            labels, about["rule"], self["family_tree"], threshold, bool(about.get("narrow"))
        )

    def skill(self, estimator: str) -> float:
        """Of "headline" or a baseline, on the models that were left out."""
        return self.folds.skill(self.by_model(f"held_out_{estimator}"))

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

    @cached_property
    def solutions(self) -> pd.DataFrame:
        table = pd.DataFrame({"rank": range(len(self)), "r": self["r"]})
        measures = []
        for cells in map(self.cells, range(len(self))):
            measures.append(
                {
                    "cells": int(cells.sum()),
                    "size": self.domain.shares[cells].sum(),
                    **place(self.domain, cells),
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
            rows.append(row | {"core_cells": int(core.sum()), **place(self.domain, core)})
        return pd.DataFrame(rows)

    @cached_property
    def leaders(self) -> Ints:
        """The rank of each cluster's best solution."""
        return np.unique(self["cluster"], return_index=True)[1]

    def is_trusted(self, rank: int) -> bool:
        """False where a test has shown that chance explains the solution."""
        if "p_adjusted" in self:
            return bool(self["p_adjusted"][rank] <= ALPHA)
        return bool(self.summary.get("significance", {}).get("p", 0) <= ALPHA)

    @cached_property
    def where(self) -> Bools:
        """The region that the evidence best supports, over the cells of the domain."""
        if "where" not in self:
            raise InputError("this result was stored without `where`. Run its configuration again")
        return np.asarray(self["where"].reshape(self.grid.shape)[self.kept], bool)

    @property
    def hypothesis_names(self) -> list[str]:
        return list(map(str, self["hypothesis_name"])) if "hypothesis_name" in self else []

    def hypothesis(self, index: int) -> Bools:
        """One of the user's own regions, over the cells of the domain."""
        return np.asarray(self["hypothesis_mask"][index].reshape(self.grid.shape)[self.kept], bool)

    @cached_property
    def cluster_circles(self) -> Floats:
        """The circles of the paper's Fig. 2, for the leaders of the best clusters."""
        shown = self.leaders[: distances.CIRCLES]
        return distances.circles(self["distance"][np.ix_(shown, shown)])

    @property
    def iterations(self) -> pd.DataFrame:
        return pd.DataFrame({name: self[name] for name in ITERATION_COLUMNS})
