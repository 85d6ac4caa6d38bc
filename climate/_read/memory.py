"""xarray objects in and out. They come in by way of a file, so one reader serves both."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._config.schema import DomainSpec, FieldSpec
from .._core import cf, names
from .._core.ensemble import Ensemble
from .._core.errors import InputError, raise_all
from .._core.grid import Grid
from .._core.types import Floats
from . import patterns
from .domain_mask import read_mask
from .netcdf import MODEL_DIMS
from .stack import Log, read_stack


def labelled(values: Floats, grid: Grid, areas: Floats, leading: dict[str, Any]) -> xr.DataArray:
    """A field with its cells' edges and areas as coordinates, which a DataArray can carry."""
    coords = leading | cf.coordinates(grid, bounds=False)
    for name, axis in grid.axes.items():
        coords |= {f"{name}_min": (name, axis.edges[:, 0]), f"{name}_max": (name, axis.edges[:, 1])}
    flat = [dim for dim in grid.dims if dim != "depth"]
    coords["cell_area"] = flat, areas.reshape([len(grid.axes[dim]) for dim in flat])
    shape = (*map(len, leading.values()), *grid.dims_shape)
    return xr.DataArray(values.reshape(shape), coords, (*leading, *grid.dims))


def as_dataset(ensemble: Ensemble) -> xr.Dataset:
    predictor = labelled(
        ensemble.predictor, ensemble.grid, ensemble.areas, {"model": list(ensemble.models)}
    )
    predictor.attrs = {"long_name": ensemble.x_label.name, "units": ensemble.cell_units}
    if ensemble.frame.share_weights is not None:
        predictor.attrs["share"] = 1
    target = (
        "model",
        ensemble.target,
        {"long_name": ensemble.y_label.name, "units": ensemble.y_label.units},
    )
    return xr.Dataset(
        {"predictor": predictor, "target": target}, attrs={"warnings": "\n".join(ensemble.warnings)}
    )


def one_field(spec: FieldSpec, domain: DomainSpec, log: Log) -> xr.DataArray:
    """The time mean of files that belong to one model."""
    if set(spec.scale) - {""}:
        raise InputError("scale must be one number here")
    stack = read_stack(spec, [patterns.all_files(spec)], (domain.extent, domain.resolution), log)
    raise_all(log.problems)
    assert stack is not None
    values, units = stack.values[""], stack.units
    if domain.mask:
        values = np.where(read_mask(domain.mask, stack.grid), values, np.nan)
    if spec.share:
        values = values * stack.grid.measure(spec.weight, stack.areas)
        values, units = 100 * values / np.nansum(values), "%"
    field = labelled(values, stack.grid, stack.areas, {}).rename(spec.variable)
    if spec.share:
        field.attrs["share"] = 1
    return field.assign_attrs(units=units, warnings="\n".join(log.warnings))


def write_field(field: Any, what: str, path: Path, uncertainty: Any = None) -> dict[str, Any]:
    """Save a DataArray as CF, with its uncertainty, and return the keys that read it."""
    if not isinstance(field, xr.DataArray):
        raise InputError(f"{what} must be an xarray.DataArray; got {type(field).__name__}")
    if what == "predictor" and not any(
        str(dim).lower() in MODEL_DIMS and dim in field.coords for dim in field.dims
    ):
        raise InputError(
            f"{what} needs a dimension 'model', labelled with the models' names; it has "
            f"{field.dims}"
        )
    data = field.drop_encoding().to_dataset(name="field").copy()
    keys = {"files": path, "variable": "field"}
    if isinstance(uncertainty, xr.DataArray):
        if set(uncertainty.dims) - set(field.dims):
            raise InputError(f"uncertainty has the axes {uncertainty.dims}; {what}, {field.dims}")
        own = uncertainty.reset_coords(drop=True).drop_encoding().reindex_like(field)
        data["uncertainty"] = own.broadcast_like(field).variable.copy()
        keys["uncertainty"] = "uncertainty"
    for item in data.variables.values():
        item.attrs = {
            k: v
            for k, v in item.attrs.items()
            if isinstance(v, str) and k not in ("bounds", "coordinates")
        }
    for dim in field.dims:
        if str(dim).lower() in MODEL_DIMS:
            data[dim] = [str(name) for name in data[dim].values]
        elif (low := f"{dim}_min") in data and (high := f"{dim}_max") in data:
            data[f"{dim}_bnds"] = (dim, "bnds"), np.column_stack([data[low], data[high]])
            data = data.drop_vars([low, high])
        if dim in ("lon", "lat") and dim in data.coords:
            data[dim].attrs.setdefault("units", "degrees")
    if "cell_area" in data:
        data["field"].attrs["cell_measures"] = "area: cell_area"
    data.to_netcdf(path, engine="netcdf4")
    return keys


def target_values(target: Any) -> dict[str, Any]:
    """Y by name, from a DataArray, a Series or a mapping. NaN means that a model has none."""
    if isinstance(target, xr.DataArray) and target.ndim == 1 and target.dims[0] in target.coords:
        target = target.to_series()
    if isinstance(target, pd.DataFrame) and target.shape[1] == 1:
        target = target.iloc[:, 0]
    if not isinstance(target, Mapping | pd.Series):
        raise InputError(
            "target must be labelled with the models' names: a DataArray, a Series or a dict"
        )
    names.by_key((str(name) for name, _ in target.items()), "target")
    return {str(name): value for name, value in target.items() if value == value}
