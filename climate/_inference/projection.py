"""Y as constrained by the observation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.ensemble import Observation
from .._core.types import Floats
from . import errors
from .forecast import Forecaster
from .regression import Prediction
from .variability import Variability


@dataclass(frozen=True, eq=False)
class Estimate:
    """A projection of the headline predictor."""

    distribution: Prediction
    errors: dict[str, float]  #: standard deviations, whose squares add up to its variance


@dataclass(frozen=True, eq=False)
class Projection:
    """The projection of all observational products together, and of each."""

    combined: Estimate
    products: dict[str, Estimate]  #: empty where there is only one
    field: Floats  #: (cell,): the mean of the products
    common_error: Floats  #: (cell,): see `errors.common_error`
    disagreement: Floats  #: (product, cell), or no rows
    warnings: list[str]


def unconstrained(y: Floats) -> Prediction:
    """Student's t for one more model, whose field is not known."""
    return Prediction.around(y.mean(), y.std(ddof=1) * np.sqrt(1 + 1 / len(y)), len(y) - 1)


def project(
    forecaster: Forecaster, observations: Sequence[Observation], variability: Variability | None
) -> Projection:
    """The products count equally. They may share errors, so their mean is no surer than each."""
    domain = forecaster.lens.space.domain
    internal = None if variability is None else variability.beyond_models
    internal_sd = 0.0 if internal is None else np.sqrt(np.mean(internal**2, axis=0))
    fields = np.empty((len(observations), len(domain.shares)))
    deviations = np.empty_like(fields)
    common = np.empty_like(fields)
    warnings = []
    for index, product in enumerate(observations):
        name = "the observation" + (f" '{product.name}'" if len(observations) > 1 else "")
        stated = domain.gather(product.uncertainty)
        values = np.where(np.isfinite(stated), domain.gather(product.values), np.nan)
        fields[index], own = forecaster.inspector.mend(values, name, np.hypot(stated, internal_sd))
        warnings += own
        # A cell that was filled in is known only as well as the models agree on it.
        is_gap = ~np.isfinite(values)
        deviations[index] = np.where(is_gap, forecaster.inspector.sd, stated)
        common[index] = errors.common_error(domain, product, forecaster.share)

    def estimate(chosen: slice) -> Estimate:
        own = fields[chosen]
        field = own.mean(axis=0)
        deviation = deviations[chosen].mean(axis=0)
        readings = [common[chosen].mean(axis=0, keepdims=True)]
        if len(own) > 1:
            readings.append(errors.standard_error(own))
            # Two products may agree in one place by luck, so their usual disagreement counts too.
            usual = np.sqrt(np.mean(readings[-1] ** 2, axis=0) @ domain.shares)
            deviation = np.maximum(deviation, usual)
        readings.append(errors.shaped_errors(domain, field, deviation, forecaster.share))
        found = errors.propagate(forecaster, field, readings, internal, errors.disagreement(own))
        return _estimate(forecaster, found)

    products = {}
    if len(observations) > 1:
        products = {
            product.name: estimate(slice(index, index + 1))
            for index, product in enumerate(observations)
        }
    return Projection(
        combined=estimate(slice(None)),
        products=products,
        field=fields.mean(axis=0),
        common_error=common.mean(axis=0),
        disagreement=errors.disagreement(fields),
        warnings=warnings,
    )


def _estimate(forecaster: Forecaster, found: errors.Propagated) -> Estimate:
    variances = {
        "prediction": forecaster.rmse**2,
        "observation": found.observation,
        "internal": found.internal,
    }
    # All three are estimated from the same few folds, so Student's t widens them alike.
    widening = forecaster.folds.count / (forecaster.folds.count - 2)
    return Estimate(
        forecaster.distribution(found.mean, found.observation + found.internal),
        {name: float(np.sqrt(widening * variance)) for name, variance in variances.items()},
    )
