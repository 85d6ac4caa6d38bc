"""Y as constrained by the observation: by the headline, and in each region of the search."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._core.ensemble import Observation
from ..._core.errors import InputError
from ..._core.types import Floats
from ..._regions.domain import Domain
from ..._search.solutions import CellSets, Solutions
from ..arrays import ratio
from ..prediction.forecast import Forecaster, Validated
from ..prediction.headline import widened
from ..prediction.lines import Consensus, Distribution, Line
from ..prediction.skill import half_width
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
    """The projection from the observations of one field of X."""
    measured = errors.measure_each(observations, forecaster.inspector, variability)
    combined, each = estimates(forecaster, measured)
    names = [product.name for product in observations]
    fields = np.array([own.field for own in measured])
    return Projection(
        combined=combined,
        products=dict(zip(names, each, strict=True)) if len(each) > 1 else {},
        field=fields.mean(axis=0),
        common_error=np.mean([own.rivals[0][0] for own in measured], axis=0),
        disagreement=errors.disagreement(fields),
        warnings=[warning for own in measured for warning in own.warnings],
    )


def estimates(
    forecaster: Validated, products: Sequence[errors.Measured]
) -> tuple[Estimate, list[Estimate]]:
    """Of all products together, and of each.

    They count equally. They may share errors, so their mean is no surer than each.
    """
    each = [errors.propagate(forecaster, own) for own in products]
    return _estimate(forecaster, _together(each)), [_estimate(forecaster, own) for own in each]


def _together(products: list[errors.Propagated]) -> errors.Propagated:
    """The mean of the products' projections. What those differ by adds to their own error."""
    means = np.array([own.mean for own in products])
    between = np.sum(errors.disagreement(means) ** 2) / len(means)
    return errors.Propagated(
        mean=float(means.mean()),
        observation=float(np.mean([own.observation for own in products]) + between),
        internal=float(np.mean([own.internal for own in products])),
    )


def _estimate(forecaster: Validated, found: errors.Propagated) -> Estimate:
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
    """One value for each region."""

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
    solutions: CellSets,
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
        observable_r=solutions.r * np.sqrt(ratio(signal, signal + variance)),
        textbook=consensus.lines[0].predict(observed[0], uncertainty[0]),
        blur=consensus.blur(uncertainty),
        warnings=_outside(observed, solutions.x),
    )


def line_intervals(
    x: Floats, y: Floats, observed: Floats, uncertainty: Floats, held_out: tuple[Any, float]
) -> Floats:
    """For (region, model) X: each line's projection, and the two ends of its interval, as rows.

    The error is the line's own, but at least that on the models which were left out. `held_out`
    gives that error, and the number of folds. The observation's error adds to it.
    """
    rmse, folds = held_out
    lines = [Line.fit(own, y) for own in x]
    pairs = list(zip(lines, observed, strict=True))
    centres = np.array([line(seen) for line, seen in pairs])
    error = np.maximum([line.error(seen) for line, seen in pairs], rmse)
    blur = np.array([line.slope for line in lines]) * uncertainty
    reach = half_width(min(len(y) - 2, folds)) * np.hypot(error, blur)
    return np.array([centres, centres - reach, centres + reach])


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
