"""Fields as DataArrays that say how they were made, so that they can be read again as they are."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import xarray as xr

from . import cf
from .ensemble import Frame
from .grid import Grid
from .types import Floats

SHARE_WEIGHT = "share_weight"  #: the coordinate that holds `Frame.share_weights`
FILLED = "filled_share"  #: the coordinate that holds `Frame.filled`
_ATTRIBUTE = "shga_climate"


@dataclass(frozen=True)
class Recipe:
    """What has been done to a field already. It travels in one attribute, as JSON."""

    units: str  #: of the field as it is
    source_units: str  #: of the values that it was made from
    variable: str
    period: tuple[int, ...] | None
    months: tuple[int, ...] | None
    statistic: str
    difference: bool
    weight: str
    reduce: str
    share_total: float | None  #: the sum of `Frame.share_weights`, where it is in shares
    families: dict[str, tuple[str, ...]] | str

    @classmethod
    def of(cls, attrs: Mapping[str, Any]) -> Self | None:
        try:
            stored = json.loads(attrs[_ATTRIBUTE])
            for key in ("period", "months"):
                stored[key] = stored[key] and tuple(stored[key])
            recipe = cls(**stored)
        except (KeyError, TypeError, ValueError):
            return None
        units = str(attrs.get("units", ""))
        if units == recipe.units:
            return recipe
        # Someone has changed it since, so it is a plain field in its new units.
        return replace(recipe, units=units, source_units=units, statistic="mean", share_total=None)

    def attrs(self) -> dict[str, str]:
        return {"units": self.units, _ATTRIBUTE: json.dumps(asdict(self))}


def labelled(values: Floats, grid: Grid, areas: Floats, leading: dict[str, Any]) -> xr.DataArray:
    """A field with its cells' edges and areas as coordinates, which a DataArray can carry."""
    coords = leading | cf.coordinates(grid, bounds=False)
    for name, axis in grid.axes.items():
        coords[f"{name}_min"] = name, axis.edges[:, 0]
        coords[f"{name}_max"] = name, axis.edges[:, 1]
    flat = [dim for dim in grid.dims if dim != "depth"]
    coords[cf.CELL_AREA] = flat, areas.reshape([len(grid.axes[dim]) for dim in flat])
    shape = (*map(len, leading.values()), *grid.dims_shape)
    return xr.DataArray(values.reshape(shape), coords, (*leading, *grid.dims))


def in_frame(values: Floats, frame: Frame, recipe: Recipe, leading: dict[str, Any]) -> xr.DataArray:
    """A field with all that is needed to make another like it."""
    grid = frame.grid
    field = labelled(values, grid, frame.areas, leading).assign_attrs(recipe.attrs())
    for name, extra in ((SHARE_WEIGHT, frame.share_weights), (FILLED, frame.filled)):
        if extra is not None:
            field.coords[name] = grid.dims, extra.reshape(grid.dims_shape)
    return field
