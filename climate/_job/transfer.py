"""Test a stored result, unchanged, on another ensemble."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._config.schema import Config
from .._core import names
from .._core.ensemble import Ensemble
from .._core.errors import InputError, listing
from .._core.grid import DIMS, wrap
from .._core.types import Bools, Floats
from .._inference.features import Features
from .._inference.predictors import Consensus
from .._inference.regression import p_value
from .._inference.skill import skill
from .._read import labelled_predictor, unit_conversion
from .._regions.domain import Domain
from .._regions.plain import correlation
from .._results.record import Record
from .predict import frame_of, predict

_ALL_MONTHS = range(1, 13)
_FAR_SDS = 10.0  # between the means of two ensembles
_SAME_WIDTH = 0.01  # relative difference between the cells of two grids


def transfer(
    record: Record, ensemble: Ensemble, config: Config
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Each region's r in the new ensemble, and how well the stored predictors predict its Y."""
    _check_comparable(record, ensemble, config)
    x, cells = _in_stored_regions(record, Domain.of(ensemble))
    r = correlation(x.T, ensemble.target)
    if np.isnan(r).all():
        raise InputError(
            "no stored region holds a cell of the new ensemble. Set a finer domain.resolution"
        )
    table = pd.DataFrame(
        {
            "rank": range(len(record)),
            "stored_r": record["r"],
            "r": r,
            "p": p_value(r, len(ensemble.models)),
            "stored_cells": record.solutions["cells"],
            "cells": cells,
            "cluster": record["cluster"],
        }
    )

    warnings = list(ensemble.warnings)
    if lost := int(np.isnan(r).sum()):
        warnings.append(f"{lost} region(s) hold no cell, or no spread, in the new ensemble")
    months = frame_of(record).months
    if set(months or _ALL_MONTHS) != set(ensemble.frame.months or _ALL_MONTHS):
        warnings.append(
            f"the regions were found with predictor.months: {list(months or _ALL_MONTHS)}. This X "
            "has other months, so the skills mean little"
        )
    skills = _skills(record, ensemble, _fields(ensemble, config, months), x, warnings)
    stored = set(map(names.key, record.models))
    if shared := [name for name in ensemble.models if names.key(name) in stored]:
        warnings.append(
            f"{listing(shared)}: also in the stored ensemble, so this test is not independent "
            "of the search"
        )
    summary = {
        "models": len(ensemble.models),
        "model_names": list(ensemble.models),
        "best_r": None if np.isnan(r[0]) else float(r[0]),
        "median_r": float(np.nanmedian(r)),
        "warnings": warnings,
    }
    return table, summary | skills


def _check_comparable(record: Record, ensemble: Ensemble, config: Config) -> None:
    old = record.grid
    new = ensemble.grid
    if (old.dims, old.pressure) != (new.dims, new.pressure):
        raise InputError(
            f"the stored regions lie in ({old.describe()}), and the new ensemble has other axes "
            f"({new.describe()})"
        )
    attrs = record.data.attrs
    settings = {
        "share": (bool(attrs["share"]), config.predictor.share),
        "weight": (attrs["weight"], ensemble.weight),
        "reduce": (attrs["reduce"], ensemble.reduce),
        "statistic": (frame_of(record).statistic, ensemble.frame.statistic),
    }
    for key, (stored, now) in settings.items():
        if stored != now:
            raise InputError(
                f"the regions were found with predictor.{key}: {stored}. Set the same here"
            )


def _in_stored_regions(record: Record, domain: Domain) -> tuple[Floats, list[int]]:
    """The new models' (solution, model) X, and the new cells that each region holds."""
    points, in_old = _in_stored_frame(record, domain)
    if not in_old.any():
        raise InputError("the new ensemble has no cell inside the stored domain")
    x = np.full((len(record), len(domain.values)), np.nan)
    cells = []
    for rank in range(len(record)):
        mask = in_old & record.region(rank).holds(points, record.periodic)
        cells.append(int(mask.sum()))
        if mask.any():
            x[rank] = domain.reduce(domain.values, mask)
    return x, cells


def _in_stored_frame(record: Record, domain: Domain) -> tuple[Floats, Bools]:
    """The new cells' midpoints, and which of them lie in a cell of the stored domain."""
    points = domain.points.copy()
    inside = np.ones(len(points), bool)
    index: dict[str, Any] = dict.fromkeys(DIMS, 0)
    for column, (name, axis) in enumerate(record.grid.axes.items()):
        if name == "lon":
            points[:, column] = wrap(points[:, column], axis.edges[0, 0])
        places = points[:, column]
        index[name] = (np.searchsorted(axis.edges[:, 0], places, "right") - 1).clip(0)
        edges = axis.edges[index[name]]
        inside &= (edges[:, 0] <= places) & (places <= edges[:, 1])
    return points, inside & record.kept[tuple(index.values())]


def _fields(ensemble: Ensemble, config: Config, months: tuple[int, ...] | None) -> xr.DataArray:
    """The new models' fields, marked so that nothing is done to them twice."""
    frame = replace(ensemble.frame, months=months)
    return labelled_predictor(replace(ensemble, frame=frame), config)


def _skills(
    record: Record, ensemble: Ensemble, new_fields: xr.DataArray, x: Floats, warnings: list[str]
) -> dict[str, float]:
    """Against the stored models' mean, for predictors that are not fitted again."""
    x_change, y_change = (
        unit_conversion(new.units or old.units, old.units or new.units)
        for old, new in (
            (record.label("x"), ensemble.x_label),
            (record.label("y"), ensemble.y_label),
        )
    )
    if x_change is None or y_change is None or _x_depends_on_grid(record, ensemble):
        warnings.append(
            "X or Y is not on the stored scale (other units, or other cells), so the stored lines "
            "are not tested"
        )
        return {}
    x = _on_stored_scale("X", x, record["x"], x_change, warnings)
    y = _on_stored_scale("Y", ensemble.target, record["y"], y_change, warnings)
    consensus = Consensus(Features.of_regions(record["x"].T), record["y"])
    fields = Features.of_regions(x.T)
    predictions = {"skill": consensus.each(fields)[:, 0], "consensus_skill": consensus(fields)}
    if record.holds_models:
        try:
            answer = predict(record, new_fields)
        except InputError as error:
            warnings.append(f"the headline predictor is not tested: {error}")
        else:
            predictions["headline_skill"] = answer["y"].sel(model=list(ensemble.models)).values
            warnings += answer.attrs["warnings"].splitlines()
    return {
        name: skill(predicted, y, record["y"].mean())
        for name, predicted in predictions.items()
        if np.isfinite(predicted).all()
    }


def _x_depends_on_grid(record: Record, ensemble: Ensemble) -> bool:
    """A sum of values, or a mean of shares, changes with the size of the cells."""
    same_cells = all(
        np.isclose(np.median(axis.widths), np.median(ensemble.grid.axes[name].widths), _SAME_WIDTH)
        for name, axis in record.grid.axes.items()
    )
    is_mean = ensemble.reduce == "mean"
    by_cell = is_mean == bool(record.data.attrs["share"]) and ensemble.weight != "volume"
    return by_cell and not same_cells


def _on_stored_scale(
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
