"""What the observation says in each region that the search found."""

from dataclasses import dataclass

import numpy as np

from .._core.types import Floats
from .._regions.domain import Domain
from .._search.solutions import Solutions
from .features import Features
from .predictors import Consensus
from .projection import Projection
from .regression import Prediction
from .variability import Variability


@dataclass(frozen=True, eq=False)
class ByRegion:
    """One value for each solution."""

    observed: Floats  #: the observation's X
    uncertainty: Floats  #: its standard deviation, if the errors of all cells move together
    projected: Floats  #: Y on the region's line
    observable_r: Floats  #: the r that is left when X has all the observation's errors
    textbook: Prediction  #: of the best region, as if it had not been searched for
    blur: Floats  #: what the uncertainty does to `projected`
    warnings: list[str]

    def consensus(self, rmse: float, folds: int) -> Prediction:
        """The mean of all regions' projections, with its error on the models that were left out."""
        return Prediction.around(self.projected.mean(), rmse, folds, self.blur.mean())


def by_region(
    domain: Domain,
    solutions: Solutions,
    y: Floats,
    projection: Projection,
    variability: Variability | None,
) -> ByRegion:
    """Noise with the variance s² lowers the r of an X with the variance v to r √(v / (v + s²))."""

    def in_regions(fields: Floats) -> Floats:
        """(field, cell) to (solution, field)."""
        return np.array([domain.reduce(fields, solutions.mask(k)) for k in range(len(solutions.r))])

    observed, common = in_regions(np.array([projection.field, projection.common_error])).T
    variance = common**2
    if len(projection.disagreement):
        variance = np.maximum(variance, np.mean(in_regions(projection.disagreement) ** 2, axis=1))
    uncertainty = np.sqrt(variance)
    if variability is not None:
        variance = variance + np.mean(in_regions(variability.beyond_models) ** 2, axis=1)
    signal = solutions.x.var(axis=1, ddof=1)

    consensus = Consensus(Features.of_regions(solutions.x.T), y)
    return ByRegion(
        observed=observed,
        uncertainty=uncertainty,
        projected=consensus.each(Features.of_regions(observed[None]))[0],
        observable_r=solutions.r * np.sqrt(signal / (signal + variance)),
        textbook=consensus.lines[0].predict(observed[0], uncertainty[0]),
        blur=np.abs([line.slope for line in consensus.lines]) * uncertainty,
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
