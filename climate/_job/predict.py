"""Y for new fields and new observations, from a stored result."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._core.ensemble import Frame, Observation
from .._core.errors import InputError
from .._core.types import Floats
from .._inference import errors
from .._inference.by_region import by_region
from .._inference.features import Features
from .._inference.predictors import Consensus
from .._inference.predictors.headline import widened
from .._inference.projection import project, unconstrained
from .._inference.regression import Prediction
from .._inference.skill import LEVEL
from .._inference.variability import unmeasured_noise
from .._read import read_new_fields
from .._results import inferred, stored_models, summary
from .._results.record import Record

_BY_CONSENSUS = (
    "this result has format 1, which lacks the ensemble, so the answer is the consensus of its "
    "regions. Run the configuration again for the headline predictor"
)


def frame_of(record: Record) -> Frame:
    """How the result's X was made."""
    return stored_models.frame_of(record) if record.holds_models else _frame_of_format_1(record)


def predict(record: Record, field: Any) -> xr.Dataset:
    """What `Result.predict` returns."""
    new = read_new_fields(field, frame_of(record))
    names = [f"the field of {name}" for name in new.models] if new.models else ["the field"]
    values = new.values[:, record.kept]
    if record.holds_models:
        forecaster = stored_models.forecaster_of(record)
        means, warnings = forecaster.predict(values, names)
        found = [forecaster.distribution(mean) for mean in means]
        warnings += _about_folds(record)
    else:
        warnings = [_BY_CONSENSUS]
        found = [
            _by_consensus(record, own, np.zeros((1, len(own))), name, warnings)
            for own, name in zip(values, names, strict=True)
        ]

    intervals = np.array([one.interval(LEVEL) for one in found])
    columns = {
        "y": ([one.mean for one in found], record.label("y").name),
        "sd": ([one.sd for one in found], "standard deviation"),
        "low": (intervals[:, 0], f"lower end of the {LEVEL:.0%} interval"),
        "high": (intervals[:, 1], f"upper end of the {LEVEL:.0%} interval"),
    }
    units = {"units": record.label("y").units} if record.label("y").units else {}
    answer = xr.Dataset(
        {
            key: ("model", own, {"long_name": title} | units)
            for key, (own, title) in columns.items()
        },
        attrs={
            "predictor": "headline" if record.holds_models else "consensus",
            "warnings": "\n".join([*new.warnings, *warnings]),
        },
    )
    return answer.assign_coords(model=list(new.models)) if new.models else answer.isel(model=0)


def _about_folds(record: Record) -> list[str]:
    if np.array_equal(record["fold"], record["family"]):
        return []
    return ["the result left out single models, not whole families, so the interval is too narrow"]


def observe(
    record: Record, observations: Sequence[Observation]
) -> tuple[pd.DataFrame, dict[str, Any], list[str]]:
    """Each region's table, the section `projection`, and the warnings."""
    table = pd.DataFrame({"rank": range(len(record)), "cluster": record["cluster"]})
    if not record.holds_models:
        return _observe_format_1(record, observations, table)
    forecaster = stored_models.forecaster_of(record)
    variability = stored_models.variability_of(record)
    projection = project(forecaster, observations, variability)
    solutions = stored_models.solutions_of(record)
    domain = forecaster.lens.space.domain
    regions = by_region(domain, solutions, record["y"], projection, variability)
    columns = {name: values for name, (_, values, _) in inferred.by_solution(regions).items()}
    warnings = projection.warnings + regions.warnings + _about_folds(record)
    warnings += unmeasured_noise(frame_of(record).statistic, variability)
    return table.assign(**columns), summary.projected(projection, regions, record["y"]), warnings


def _frame_of_format_1(record: Record) -> Frame:
    """Format 1 stores the configuration and the units of X, from which the rest follows."""
    attrs = record.data.attrs
    predictor = json.loads(attrs["configuration"])["predictor"]
    units = record.label("x").units
    if attrs["reduce"] == "sum" and attrs["weight"] != "none":
        units = units.removesuffix(" m2 hPa").removesuffix(" m3").removesuffix(" m2")
    weights = None
    if attrs["share"]:
        measure = record.grid.measure(predictor.get("weight") or "volume", record.areas)
        weights = np.where(record.kept, measure, np.nan)
        units = ""
    period = predictor.get("period")
    months = predictor.get("months")
    return Frame(
        grid=record.grid,
        areas=record.areas,
        variable=predictor["variable"],
        units=units,
        period=None if period is None else tuple(np.resize(np.array(period, int), 2).tolist()),
        months=None if months is None else tuple(np.array(months, int).ravel().tolist()),
        share_weights=weights,
    )


def _require_whole_total(record: Record) -> None:
    domain = json.loads(record.data.attrs["configuration"]).get("domain") or {}
    if record.data.attrs["share"] and domain.get("min_variance") is not None:
        raise InputError(
            "this result has format 1, which does not store all the cells of which its X is a "
            "share. Run the configuration again"
        )


def _in_regions(record: Record, fields: Floats) -> Floats:
    """The (field, solution) X of (field, cell) values; NaN where a region has a gap."""
    domain = stored_models.domain_of(record)
    return np.array([domain.reduce(fields, record.cells(k)) for k in range(len(record))]).T


def _by_consensus(
    record: Record, field: Floats, error_samples: Floats, name: str, warnings: list[str]
) -> Prediction:
    """The projection of format 1, held near the models' range of Y."""
    _require_whole_total(record)
    x = _in_regions(record, field[None])
    whole = np.isfinite(x[0])
    if not whole.any():
        raise InputError(f"{name} has gaps in every stored region. Run the configuration again")
    if not whole.all():
        warnings.append(f"{name} has gaps in {(~whole).sum()} region(s), which are left out")
    stored = record["x"][whole]
    x = x[:, whole]
    outside = (x[0] < stored.min(axis=1)) | (x[0] > stored.max(axis=1))
    if outside.any():
        warnings.append(
            f"{name} lies outside the models' range in {outside.sum()} of {len(outside)} regions. "
            "The prediction is held near their range of Y, and its interval does not allow for that"
        )

    consensus = Consensus(Features.of_regions(stored.T), record["y"])
    mean = float(consensus(Features.of_regions(x))[0].clip(*widened(record["y"])))
    deviations = np.sqrt(np.mean(_in_regions(record, error_samples)[:, whole] ** 2, axis=0))
    blur = float(np.mean(np.abs([line.slope for line in consensus.lines]) * deviations))
    if held := record.summary.get("cross_validation"):
        return Prediction.around(mean, held["consensus_rmse"], held["folds"], blur)
    warnings.append("the result has no cross-validation, so the interval is optimistic")
    best = consensus.lines[0]
    return Prediction.around(mean, best.error(x[0, 0]), best.count - 2, blur)


def _observe_format_1(
    record: Record, observations: Sequence[Observation], table: pd.DataFrame
) -> tuple[pd.DataFrame, dict[str, Any], list[str]]:
    domain = stored_models.domain_of(record)
    share = bool(record.data.attrs["share"])
    fields = np.array([domain.gather(product.values) for product in observations])
    common = [errors.common_error(domain, product, share) for product in observations]
    samples = np.mean(common, axis=0, keepdims=True)
    if len(fields) > 1:  # each sample is then one product's departure, and the stated error
        departures = errors.disagreement(fields)
        samples = np.vstack([departures + samples, departures - samples])

    warnings = [_BY_CONSENSUS]
    field = fields.mean(axis=0)
    found = _by_consensus(record, field, samples, "the observation", warnings)
    x = _in_regions(record, field[None])
    consensus = Consensus(Features.of_regions(record["x"].T), record["y"])
    table = table.assign(observed_x=x[0], projected_y=consensus.each(Features.of_regions(x))[0])
    section = summary.described(found) | {
        "level": LEVEL,
        "basis": "cross-validated" if "cross_validation" in record.summary else "textbook",
        "unconstrained": summary.described(unconstrained(record["y"])),
    }
    return table, section, warnings
