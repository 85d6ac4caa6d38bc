"""The observed field and its uncertainty, read as a model is read."""

from dataclasses import replace

import numpy as np

from .._config.schema import ObservationSpec
from .._core.ensemble import Frame, Observation
from .._core.errors import InputError
from .._core.types import Floats
from . import netcdf, patterns, units
from .stack import Log, read_stack


def read_observation(spec: ObservationSpec, models: Frame, log: Log) -> Observation | None:
    """On the models' grid and in their units. A number as uncertainty is in the file's units."""
    if set(spec.field.scale) - {""}:
        raise InputError("observation.scale must be one number")
    files = patterns.all_files(spec.field)
    stack = read_stack(spec.field, [files], models.grid, log, models.units)
    if stack is None:
        return None
    own_units = stack.surveys[""].source.units
    if isinstance(spec.uncertainty, str):
        with netcdf.opened(files.paths[0]) as dataset:
            stated = netcdf.attribute(netcdf.variable(dataset, spec.uncertainty), "units")
        own_units = stated or own_units
        field = replace(
            spec.field,
            variable=spec.uncertainty,
            minus=None,
            scale={},
            missing=None,
            time_inherited=True,
        )
        quiet = Log(log.progress, log.problems)  # a uniform uncertainty is no sign of land
        errors = read_stack(field, [files], models.grid, quiet)
        if errors is None:
            return None
        deviation = errors.values[""]
    else:
        deviation = np.full(models.grid.shape, spec.uncertainty or 0.0)
    if spec.uncertainty is None:
        log.warnings.append(
            "observation.uncertainty is not set, so the observation counts as exact"
        )
    change = units.conversion(own_units or models.units, models.units or own_units)
    if change is None and not spec.field.scale:
        raise InputError(
            f"the uncertainty is in '{own_units}', which cannot be converted to '{models.units}'"
        )
    if (deviation < 0).any():
        raise InputError("the uncertainty has negative values; it must be one standard deviation")
    factor = (change or (1, 0))[0] * spec.field.scale.get("", 1)  # a difference takes no offset
    values, deviation = stack.values[""], deviation * abs(factor)
    return Observation(spec.name, values, deviation)


def in_shares(observation: Observation, weights: Floats) -> Observation:
    own = share_factor(observation.values, weights, observation.name)
    return Observation(
        observation.name, observation.values * own, observation.uncertainty * abs(own)
    )


def share_factor(values: Floats, weights: Floats, name: str) -> Floats:
    """What turns each cell's value into its percentage of the field's weighted total."""
    total = np.nansum(values * weights)
    if abs(total) <= 1e-9 * np.nansum(np.abs(values) * weights):
        raise InputError(f"predictor.share: the domain total of {name} is zero")
    return np.asarray(100 * weights / total)
