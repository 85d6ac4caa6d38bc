"""Fields that were not part of a search, made comparable with its X."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._config import keys
from .._config import values as v
from .._config.arguments import arrays_in
from .._config.parse import predictor_of
from .._config.schema import FieldSpec, ObservationSpec, Role
from .._core.ensemble import Frame, Observation
from .._core.errors import InputError, raise_all
from .._core.progress import SILENT, Progress
from .._core.types import Floats
from . import patterns
from .layout.dimensions import model_axis
from .log import Log
from .observation import read_onto, read_product, sharing, sizing
from .patterns import ModelFiles


@dataclass(frozen=True, eq=False)
class NewFields:
    """Fields on the grid and the scale of a frame."""

    models: tuple[str, ...] | None  #: None where the field has no model dimension
    values: Floats  #: (n, depth, lat, lon), NaN for gaps
    warnings: tuple[str, ...]


def read_new_fields(field: Any, frame: Frame) -> NewFields:
    """A DataArray on any grid, or a dict of them by model name, as the frame's X was made."""
    spec = _spec_of(field, frame)
    files = _models(spec)
    log = Log(SILENT)
    models = read_onto(spec, files, frame, log)
    raise_all(log.problems)
    rows = [m.values * sizing(m, frame) * sharing(m, frame, name) for name, m in models.items()]
    return NewFields(None if "" in models else tuple(models), np.array(rows), tuple(log.warnings))


def _spec_of(field: Any, frame: Frame) -> FieldSpec:
    arrays = arrays_in(field)
    if not arrays:
        raise InputError(
            f"field must be an xarray.DataArray, or a dict of them; got {type(field).__name__}"
        )
    try:
        files = v.files(Path.cwd())(field)
    except v.Wrong as wrong:
        raise InputError(f"field {wrong}") from None
    has_it = frame.variable in getattr(arrays[0], "data_vars", ())
    return replace(
        predictor_of(frame),
        section="field",
        files=files,
        variable=frame.variable if has_it else v.variable_of(arrays[0]) or frame.variable,
        role=Role.NEW_FIELD,
        inherited=frozenset(keys.TIME),
        soft_period=True,
    )


def _models(spec: FieldSpec) -> list[ModelFiles]:
    if not isinstance(spec.files, dict):
        whole = patterns.all_files(spec)
        with whole.stores[0].open(spec.variable) as dataset:
            if model_axis(dataset.data(spec.variable)) is None:
                return [whole]
    return list(patterns.find_models(spec).values())


def read_observations(
    specs: Iterable[ObservationSpec], frame: Frame, progress: Progress
) -> tuple[tuple[Observation, ...], list[str]]:
    """Observational products on the frame's grid and scale, and the warnings about them."""
    log = Log(progress)
    products = [read_product(spec, frame, log) for spec in specs]
    raise_all(log.problems)
    return tuple(product.in_frame(frame) for product in filter(None, products)), log.warnings
