"""Internal variability, as the members of the models show it."""

from dataclasses import dataclass

import numpy as np

from ..._core.ensemble import Members
from ..._core.types import Floats
from ..._regions.domain import Domain
from ..arrays import ratio
from ..prediction.forecast import Forecaster

_MOST_SAMPLES = 100  # they give a variance to within 14%
_MOSTLY_NOISE = 0.5  # of the variance between the models


@dataclass(frozen=True, eq=False)
class Variability:
    """The noise of a single member."""

    counts: Floats  #: (model,): the members in each model's mean
    samples: Floats  #: (sample, cell): each has the variance of one member

    @classmethod
    def of(cls, members: Members | None, domain: Domain) -> "Variability | None":
        if members is None:
            return None
        count = len(members.noise)
        chosen = np.linspace(0, count - 1, min(count, _MOST_SAMPLES)).round().astype(int)
        samples = np.nan_to_num(domain.gather(members.noise[chosen])).astype(float)
        return cls(np.array(members.counts, float), samples)

    @property
    def share_averaged_out(self) -> float:
        """A mean of k members keeps 1/k of the variance. This is the rest, over all models."""
        return float(np.mean(1 - 1 / self.counts))

    @property
    def beyond_models(self) -> Floats:
        """Samples of the noise that the observation has, and the models' means have not.

        What the means have is in the errors of the folds already.
        """
        return np.asarray(self.samples * np.sqrt(self.share_averaged_out))


def noise_share(forecaster: Forecaster, variability: Variability) -> float:
    """How much of the variance between single runs of the models is internal variability.

    It is the median over the bank's regions.
    """
    lens = forecaster.lens
    noise = lens.differences(variability.samples).mean_square().regions
    between_means = lens.models.regions.var(axis=0, ddof=1)
    between_runs = between_means + noise * variability.share_averaged_out
    return float(np.median(ratio(noise, between_runs)).clip(0, 1))


def noise_warnings(share: float) -> list[str]:
    if share <= _MOSTLY_NOISE:
        return []
    return [
        f"internal variability is most of the spread between the models: in a typical region it "
        f"is {share:.0%} of the variance between single members. The one observed history has "
        "that noise too, so it says little about Y. A longer predictor.period has less"
    ]


def unmeasured_noise(statistic: str, variability: Variability | None) -> list[str]:
    """For a mean, whose noise is seldom large, the verdict alone says this."""
    if variability is not None or statistic == "mean":
        return []
    return [
        "internal variability is not allowed for, as no model has several members. It can be "
        f"large for predictor.statistic: {statistic}. Add members to measure it"
    ]
