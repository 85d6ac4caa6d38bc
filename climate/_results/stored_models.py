"""The ensemble inside result.nc, with which a stored result predicts from new fields."""

import json
from dataclasses import fields
from typing import Any

import numpy as np

from .._core.ensemble import Frame
from .._inference.features import Lens
from .._inference.forecast import Forecaster
from .._inference.variability import Variability
from .._regions.domain import Domain
from .._regions.objective import Space
from .._regions.shapes import SHAPES
from .._search.solutions import Solutions
from .findings import Findings
from .record import Record
from .variables import Variables, variable

#: The frame's optional (depth, lat, lon) arrays: their variables in result.nc, and their titles.
_EXTRAS = {
    "share_weights": ("share_weight", "weight of the cell in the total of which x is a share"),
    "filled": ("filled_share", "the models' mean share of the cell that counts in a total"),
}
_ARRAYS_OF_FRAME = ("grid", "areas", *_EXTRAS)
_ANY_SIZE = (0.0, 1.0)  # the stored regions have met the limits already


def variables(found: Findings) -> Variables:
    domain = found.space.domain
    frame = found.ensemble.frame
    recipe = {
        field.name: getattr(frame, field.name)
        for field in fields(frame)
        if field.name not in _ARRAYS_OF_FRAME
    }
    stored = {
        "model_field": variable(
            ("model", "cell"),
            domain.values,
            "the predictor in the cells of the domain, in the order in which they are stored",
            stated_units=found.ensemble.cell_units,
            recipe=json.dumps(recipe),
        ),
        "bank": variable(
            ("bank_region", "gene"), found.forecaster.lens.bank, "genomes of the bank", units="1"
        ),
    }
    for attribute, (name, title) in _EXTRAS.items():
        if (extra := getattr(frame, attribute)) is not None:
            turned = extra[..., domain.turn].reshape(domain.grid.dims_shape)
            stored[name] = variable(domain.grid.dims, turned, title)
    if noise := found.variability:
        stored["members"] = variable("model", noise.counts.astype(int), "members", units="1")
        stored["member_noise"] = variable(
            ("noise_sample", "cell"), noise.samples, "samples of one member's internal variability"
        )
    return stored


def frame_of(record: Record) -> Frame:
    """How X was made, for a record that holds its models."""
    recipe: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in json.loads(record.data["model_field"].attrs["recipe"]).items()
    }
    for attribute, (name, _) in _EXTRAS.items():
        if name in record.data:
            recipe[attribute] = record[name].reshape(record.grid.shape)
    return Frame(grid=record.grid, areas=record.areas, **recipe)


def domain_of(record: Record) -> Domain:
    """In format 1 it has no models."""
    no_models = np.empty((0, len(record.shares)))
    return Domain(
        grid=record.grid,
        kept=record.kept,
        areas=record.areas,
        values=record["model_field"] if record.holds_models else no_models,
        weight=record.data.attrs["weight"],
        mean=record.data.attrs["reduce"] == "mean",
        periodic=record.periodic,
        turn=np.arange(record.grid.shape[2]),
    )


def forecaster_of(record: Record) -> Forecaster:
    attrs = record.data.attrs
    space = Space(domain_of(record), SHAPES[attrs["shape"]], _ANY_SIZE, attrs["sign"])
    lens = Lens(space, np.ascontiguousarray(record["bank"]))
    return Forecaster(lens, record.folds, record["held_out_headline"], bool(attrs["share"]))


def variability_of(record: Record) -> Variability | None:
    if "members" not in record.data:
        return None
    return Variability(record["members"].astype(float), record["member_noise"])


def solutions_of(record: Record) -> Solutions:
    return Solutions(
        genomes=record["genome"],
        regions=[record.region(rank) for rank in range(len(record))],
        packed=record.packed,
        x=record["x"],
        r=record["r"],
        cell_count=len(record.shares),
        found=record.summary["maxima_found"],
        passed=record.summary["maxima_kept"],
    )
