"""Fields that are made comparable with the models' X: an observation and its uncertainty."""

from dataclasses import replace

import numpy as np

from .._config.schema import FieldSpec, ObservationSpec, Role
from .._core.ensemble import Frame, Observation
from .._core.errors import InputError
from .._core.types import Floats
from . import patterns
from .conversion import Scale, stated_units
from .layout import roles, units
from .log import Log
from .patterns import ModelFiles
from .predictor import is_in_shares
from .stack import Model, read_stack
from .totals import share_factor


def read_onto(
    spec: FieldSpec, models: list[ModelFiles], frame: Frame, log: Log
) -> dict[str, Model]:
    """On the frame's grid and in its units. Those that cannot be read are told to `log`."""
    scale = Scale(frame.units, frame.statistic, frame.difference)
    stack = read_stack(spec, models, frame.grid, log, scale)
    return {} if stack is None else stack.models


def sizing(model: Model, frame: Frame) -> Floats | float:
    """What a field is multiplied by where X counts only the filled part of each cell."""
    if frame.filled is None or model.survey.recipe is not None:
        return 1.0
    return frame.filled if model.filled is None else model.filled


def sharing(model: Model, frame: Frame, name: str) -> Floats | float:
    """What a field is multiplied by, after `sizing`, where X is in shares."""
    if frame.share_weights is None or is_in_shares(model):
        return 1.0
    return share_factor(model.values * sizing(model, frame), frame.share_weights, name)


class Product:
    """An observation that has been read, and waits for the frame's shares to be settled."""

    def __init__(self, spec: ObservationSpec, model: Model, deviation: Floats) -> None:
        self.spec = spec
        self.model = model
        self.deviation = deviation

    @property
    def seen(self) -> Floats:
        """Its values, with NaN also where its uncertainty has a gap."""
        return np.where(np.isnan(self.deviation), np.nan, self.model.values)

    def in_frame(self, frame: Frame) -> Observation:
        factor = sizing(self.model, frame) * sharing(self.model, frame, self.spec.name)
        return Observation(
            self.spec.name, self.model.values * factor, self.deviation * np.abs(factor)
        )


def read_product(spec: ObservationSpec, frame: Frame, log: Log) -> Product | None:
    section = spec.field.section
    if set(spec.field.scale) - {""}:
        raise InputError(f"{section}.scale must be one number")
    files = patterns.all_files(spec.field)
    model = read_onto(spec.field, [files], frame, log).get("")
    if model is None:
        return None
    if isinstance(spec.uncertainty, str):
        deviation = _read_uncertainty(spec.field, spec.uncertainty, files, model, frame, log)
        if deviation is None:
            return None
    else:
        deviation = np.full(frame.grid.shape, spec.uncertainty or 0.0)
    if spec.uncertainty is None:
        log.warnings.append(f"{section}.uncertainty is not set, so the observation counts as exact")
    if model.count > 1:
        log.warnings.append(
            f"{section} has {model.count} members or files for the same time, and only their mean "
            "is used. If they are different products, make `observation` a list with one entry "
            "for each, so that their disagreement counts"
        )
    if (deviation < 0).any():
        raise InputError("the uncertainty has negative values; it must be one standard deviation")
    return Product(spec, model, deviation * abs(model.conversions[0].factor))


def _read_uncertainty(
    spec: FieldSpec, variable: str, files: ModelFiles, model: Model, frame: Frame, log: Log
) -> Floats | None:
    """In the units of the observation's files. Over time it is averaged, as if it never varied."""
    statistic = model.survey.spec.statistic
    with files.stores[0].open(variable) as dataset:
        item = dataset.data(variable)
        stated = units.quantity_of(item).units
        time = roles.time_of(item)[0]
        if statistic != "mean" and time and item.sizes[time] > 1:
            raise InputError(
                f"{spec.section}.uncertainty: '{variable}' is the error of single steps, which "
                f"does not give that of their {statistic}. Give a number, or a variable without "
                "time"
            )
    errors = replace(
        spec,
        variable=variable,
        statistic="mean",
        minus=None,
        scale={},
        missing=tuple(value for value in spec.missing if value != 0),  # an error may well be 0
        units=None,
        role=Role.OBSERVATION,
        inherited=frozenset({"period", "months", "select"}),
        soft_period=True,
    )
    if time is None:  # each of many files may hold the same copy
        files = ModelFiles("", files.stores[:1])
    stack = read_stack(errors, [files], frame.grid, log.aside())  # a uniform one is no sign of land
    if stack is None:
        return None
    own = units.of_statistic(statistic, stated_units(model.survey))
    if not stated or not own or stated == model.survey.quantity.units:
        return stack.values[""]
    change = units.conversion(stated, own)
    if units.may_both_be_salinity(stated, own, model.survey.quantity.kind):
        change = (1, 0)
    if change is None:
        raise InputError(
            f"the uncertainty is in '{stated}', which cannot be converted to the observation's "
            f"'{own}'"
        )
    return stack.values[""] * change[0]  # a difference takes no offset
