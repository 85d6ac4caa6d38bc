"""Fields that were not part of a search, made comparable with its X."""

import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._config.schema import FieldSpec, ObservationSpec
from .._core.ensemble import Frame, Observation
from .._core.errors import raise_all
from .._core.progress import SILENT, Progress
from .._core.types import Floats
from . import memory
from .observation import in_shares, read_observation, share_factor
from .patterns import ModelFiles
from .stack import Log, read_stack


@dataclass(frozen=True, eq=False)
class NewFields:
    """Fields on the grid and the scale of a frame."""

    models: tuple[str, ...] | None  #: None where the field has no model dimension
    values: Floats  #: (n, depth, lat, lon), NaN for gaps
    warnings: tuple[str, ...]


def read_new_fields(field: Any, frame: Frame) -> NewFields:
    """A DataArray on any grid, or a dict of them by model name, as the frame's X was made."""
    log = Log(SILENT)
    if isinstance(field, Mapping):
        fields = {str(name): one for name, one in field.items()}
    elif "model" in getattr(field, "dims", ()):
        fields = {
            str(one.model.item()): one.drop_vars("model") for one in field.transpose("model", ...)
        }
    else:
        fields = {"": field}
    spec = FieldSpec("field", (), "field", frame.period, frame.months, time_inherited=True)
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for k, (name, one) in enumerate(fields.items()):
            path = Path(scratch, f"{k}.nc")
            memory.write_field(one, "field", path)
            in_percent = bool(one.attrs.get("share"))
            unit = "%" if in_percent else frame.units
            stack = read_stack(spec, [ModelFiles(name, [path])], frame.grid, log, unit)
            raise_all(log.problems)
            assert stack is not None
            values = stack.values[name]
            if frame.share_weights is not None and not in_percent:
                values = values * share_factor(values, frame.share_weights, name or "the field")
            rows.append(values)
    return NewFields(None if "" in fields else tuple(fields), np.array(rows), tuple(log.warnings))


def read_observations(
    specs: Iterable[ObservationSpec], frame: Frame, progress: Progress
) -> tuple[tuple[Observation, ...], list[str]]:
    """Observational products on the frame's grid and scale, and the warnings about them."""
    log = Log(progress)
    read = [read_observation(spec, frame, log) for spec in specs]
    raise_all(log.problems)
    observations = tuple(filter(None, read))
    if frame.share_weights is not None:
        observations = tuple(in_shares(one, frame.share_weights) for one in observations)
    return observations, log.warnings
