"""Y as constrained by the observation: by the headline, and in each region of the search."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._core.ensemble import Observation
from ..._core.errors import InputError
from ..._core.types import Floats
from ..._regions.domain import Domain
from ..._search.solutions import Solutions
from ..prediction.forecast import Forecaster
from ..prediction.headline import widened
from ..prediction.lines import Consensus, Distribution
from . import errors
from .variability import Variability


@dataclass(frozen=True, eq=False)
class Estimate:
    """A projection of the headline."""

    distribution: Distribution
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


def unconstrained(y: Floats) -> Distribution:
    """Student's t for one more model, whose field is not known."""
    return Distribution.around(y.mean(), y.std(ddof=1) * np.sqrt(1 + 1 / len(y)), len(y) - 1)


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


@dataclass(frozen=True, eq=False)
class ByRegion:
    """One value for each solution."""

    observed: Floats  #: the observation's X
    uncertainty: Floats  #: its standard deviation, if the errors of all cells move together
    projected: Floats  #: Y on the region's line
    observable_r: Floats  #: the r that is left when X has all the observation's errors
    textbook: Distribution  #: of the best region, as if it had not been searched for
    blur: float  #: what the uncertainty does to the mean of `projected`
    warnings: list[str]

    def consensus(self, rmse: float, folds: int) -> Distribution:
        """The mean of all regions' projections, with its error on the models that were left out."""
        return Distribution.around(self.projected.mean(), rmse, folds, self.blur)


def by_region(
    domain: Domain,
    solutions: Solutions,
    y: Floats,
    projection: Projection,
    variability: Variability | None,
) -> ByRegion:
    """Noise with the variance s² lowers the r of an X with the variance v to r √(v / (v + s²))."""

    in_regions = partial(solutions.x_of, domain)
    observed, common = in_regions(np.array([projection.field, projection.common_error])).T
    variance = common**2
    if len(projection.disagreement):
        variance = np.maximum(variance, np.mean(in_regions(projection.disagreement) ** 2, axis=1))
    uncertainty = np.sqrt(variance)
    if variability is not None:
        variance = variance + np.mean(in_regions(variability.beyond_models) ** 2, axis=1)
    signal = solutions.x.var(axis=1, ddof=1)

    consensus = Consensus(solutions.x.T, y)
    return ByRegion(
        observed=observed,
        uncertainty=uncertainty,
        projected=consensus.each(observed[None])[0],
        observable_r=solutions.r * np.sqrt(signal / (signal + variance)),
        textbook=consensus.lines[0].predict(observed[0], uncertainty[0]),
        blur=consensus.blur(uncertainty),
        warnings=_outside(observed, solutions.x),
    )


def _outside(observed: Floats, x: Floats) -> list[str]:
    outside = (observed < x.min(axis=1)) | (observed > x.max(axis=1))
    if not outside.any():
        return []
    best = ", the best among them" if outside[0] else ""
    return [
        f"the observation lies outside the models' range in {outside.sum()} of {len(outside)} "
        f"regions{best}. The lines of those regions extrapolate. The headline projection stays "
        "near the models' range of Y, and its interval does not allow for a world outside it"
    ]


def by_consensus(
    domain: Domain,
    solutions: Solutions,
    y: Floats,
    field: Floats,
    error_samples: Floats,
    held_out: tuple[float, int] | None,
    name: str,
) -> tuple[Distribution, list[str]]:
    """Y from the regions' lines alone, for want of the models' fields, and warnings about it.

    `held_out` is the consensus's error on the models that were left out, and their folds.
    """
    x = solutions.x_of(domain, field[None])[:, 0]
    whole = np.isfinite(x)
    if not whole.any():
        raise InputError(f"{name} has gaps in every stored region. Run the configuration again")
    warnings = []
    if not whole.all():
        warnings.append(f"{name} has gaps in {(~whole).sum()} region(s), which are left out")
    models = solutions.x[whole]
    x = x[whole]
    outside = (x < models.min(axis=1)) | (x > models.max(axis=1))
    if outside.any():
        warnings.append(
            f"{name} lies outside the models' range in {outside.sum()} of {len(outside)} regions. "
            "The prediction is held near their range of Y, and its interval does not allow for that"
        )

    consensus = Consensus(models.T, y)
    mean = float(consensus(x[None])[0].clip(*widened(y)))
    deviations = np.sqrt(np.mean(solutions.x_of(domain, error_samples)[whole] ** 2, axis=1))
    if held_out is None:
        warnings.append("the result has no cross-validation, so the interval is optimistic")
        held_out = consensus.lines[0].error(x[0]), len(y) - 2
    return Distribution.around(mean, *held_out, consensus.blur(deviations)), warnings
