"""Results and checkpoints of earlier formats, as they are opened. No other module knows them.

The stored numbers stay as they are. What a format lacks stays absent, and is left out wherever a
result is shown.
"""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.ensemble import Frame
from .._inference.prediction.headline import Tuning
from .problem import DEFAULTS
from .record import Method, Record

_FORMAT_1 = Method(
    estimator="consensus",
    null="searches with Y shuffled",
    caveat=(
        "This result has format 1, whose test took the models to be independent. With related "
        "models its p is too small. Run the configuration again for a test by family."
    ),
)
_FORMAT_2 = Method(
    null="orders of Y among the families",
    caveat=(
        "This result has format 2. If its domain is regional, or members were given as models, "
        "run the configuration again before you quote p."
    ),
    tuning=Tuning(own_share=1 / 9, whole_prior=0.0, width=1.2),
)
_NO_TOTAL = (
    "this result has format 1, which does not store all the cells of which its X is a share. Run "
    "the configuration again"
)
#: Format 1 had other defaults for these, and its validation is done again.
_FREE_IN_FORMAT_1 = ("validation.permutations", "validation.leave_out", "validation.budget")


def record(stored: Record) -> Record:
    """The result, with what today's code needs to know of how it was made."""
    attrs = stored.data.attrs
    if attrs["format_version"] > 2:
        return stored
    if attrs["format_version"] == 2:
        return replace(stored, method=_FORMAT_2)
    configuration = json.loads(attrs["configuration"])
    lacks_cells = (configuration.get("domain") or {}).get("min_variance") is not None
    method = replace(
        _FORMAT_1,
        frame=_frame(stored, configuration["predictor"]),
        refusal=_NO_TOTAL if attrs["share"] and lacks_cells else "",
    )
    return replace(stored, method=method)


def problem(stored: dict[str, Any], version: int, current: dict[str, Any]) -> dict[str, Any]:
    """A stored problem in today's terms. What its format left open is as in `current`."""
    if version > 1:
        return stored
    free = {key: DEFAULTS[key] for key in _FREE_IN_FORMAT_1}
    free["models.families"] = "declared"  # which it checked as part of the input
    return stored | {key: value for key, value in free.items() if current.get(key, 0) == value}


def answers(stored: dict[str, Any], version: int) -> dict[str, Any]:
    """The finished folds of a checkpoint that still hold. Earlier formats had other families."""
    return stored if version > 2 else {}


def _frame(record: Record, predictor: dict[str, Any]) -> Frame:
    """Format 1 stores the configuration and the units of X, from which the rest follows."""
    attrs = record.data.attrs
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
