"""Y for new fields and new observations, from a stored result."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._core.ensemble import Observation
from .._core.errors import InputError
from .._core.types import Floats
from .._inference.features import Lens
from .._inference.observation import errors
from .._inference.observation.projection import by_consensus, by_region, project, unconstrained
from .._inference.observation.variability import Variability, unmeasured_noise
from .._inference.prediction.forecast import Forecaster
from .._inference.prediction.lines import Consensus, Distribution
from .._inference.prediction.skill import LEVEL
from .._read import read_new_fields
from .._regions.objective import Space
from .._search.solutions import CellSets, Solutions
from . import summary, tables
from .assemble import by_solution
from .record import Record

_ANY_SIZE = (0.0, 1.0)  # the stored regions have met the limits already
_BY_CONSENSUS = (
    "this result lacks the models' fields, so the answer is the consensus of its regions. Run the "
    "configuration again for the headline predictor"
)


def predict(record: Record, field: Any) -> xr.Dataset:
    """What `Result.predict` returns."""
    new = read_new_fields(field, record.frame)
    names = [f"the field of {name}" for name in new.models] if new.models else ["the field"]
    values = new.values[:, record.kept]
    if record.method.estimator == "headline":
        forecaster = _forecaster(record)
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
            "predictor": record.method.estimator,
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
    """Each region's table, the sections of applied.json, and the warnings."""
    table = pd.DataFrame({"rank": range(len(record)), "cluster": record["cluster"]})
    if record.method.estimator != "headline":
        return _observe_by_consensus(record, observations, table)
    forecaster = _forecaster(record)
    variability = None
    if "members" in record:
        variability = Variability(record.by_model("members").astype(float), record["member_noise"])
    projection = project(forecaster, observations, variability)
    regions = by_region(record.domain, _solutions(record), record.folds.y, projection, variability)
    columns = {name: values for name, (_, values, _) in by_solution(regions).items()}
    warnings = projection.warnings + regions.warnings + _about_folds(record)
    warnings += unmeasured_noise(record.frame.statistic, variability)
    sections: dict[str, Any] = {
        "projection": summary.projected(projection, regions, record.folds.y)
    }
    if names := record.hypothesis_names:
        masks = np.array([record.hypothesis(index) for index in range(len(names))])
        x = record.by_model("hypothesis_x")
        own = CellSets(np.packbits(masks, axis=1), x, record["hypothesis_r"], masks.shape[1])
        observed = by_region(record.domain, own, record.folds.y, projection, variability)
        sections["hypotheses"] = json.loads(
            tables.hypotheses(record, observed).to_json(orient="records")
        )
    return table.assign(**columns), sections, warnings


def _forecaster(record: Record) -> Forecaster:
    attrs = record.data.attrs
    space = Space(record.domain, record.region(0).shape, _ANY_SIZE, attrs["sign"])
    lens = Lens(space, np.ascontiguousarray(record["bank"]))
    return Forecaster(
        lens,
        record.folds,
        record.tuning,
        record.by_model("held_out_headline"),
        bool(attrs["share"]),
    )


def _solutions(record: Record) -> Solutions:
    return Solutions(
        genomes=record["genome"],
        regions=[record.region(rank) for rank in range(len(record))],
        packed=record.packed,
        x=record.by_model("x"),
        r=record["r"],
        cell_count=len(record.domain.shares),
        found=record.summary["maxima_found"],
        passed=record.summary["maxima_kept"],
    )


def _by_consensus(
    record: Record, field: Floats, error_samples: Floats, name: str, warnings: list[str]
) -> Distribution:
    if record.method.refusal:
        raise InputError(record.method.refusal)
    held = record.summary.get("cross_validation")
    held_out = (held["consensus_rmse"], held["folds"]) if held else None
    found, own = by_consensus(
        record.domain, _solutions(record), record.folds.y, field, error_samples, held_out, name
    )
    warnings += own
    return found


def _observe_by_consensus(
    record: Record, observations: Sequence[Observation], table: pd.DataFrame
) -> tuple[pd.DataFrame, dict[str, Any], list[str]]:
    domain = record.domain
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
    x = _solutions(record).x_of(domain, field[None]).T
    consensus = Consensus(record["x"].T, record.folds.y)
    table = table.assign(observed_x=x[0], projected_y=consensus.each(x)[0])
    section = summary.described(found) | {
        "level": LEVEL,
        "basis": "cross-validated" if "cross_validation" in record.summary else "textbook",
        "unconstrained": summary.described(unconstrained(record.folds.y)),
    }
    return table, {"projection": section}, warnings
