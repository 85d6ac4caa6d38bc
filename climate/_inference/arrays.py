"""Small operations on (model, feature) arrays that stay finite where a feature has no spread."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._core.types import Floats, Ints

#: A spread below this share of the largest one is rounding.
_NO_SPREAD = 1e-10


def ratio(above: Floats | float, below: Floats | float) -> Floats:
    """above / below, and 0 where `below` is not positive."""
    above, below = np.broadcast_arrays(above, below)
    return np.divide(above, below, out=np.zeros(above.shape), where=below > 0)


@dataclass(frozen=True, eq=False)
class Spread:
    """The mean and the standard deviation of each feature across some models."""

    mean: Floats
    sd: Floats  #: 0 where the models do not differ
    inverse_sd: Floats  #: and 0 there too

    @classmethod
    def of(cls, models: Floats) -> Self:
        sd = models.std(axis=0)
        sd = np.where(sd > _NO_SPREAD * np.abs(models).max(initial=0), sd, 0.0)
        return cls(models.mean(axis=0), sd, ratio(1.0, sd))

    def standardize(self, fields: Floats) -> Floats:
        return np.asarray((fields - self.mean) * self.inverse_sd)

    def reliability(self, noise_variance: Floats) -> Floats:
        """The share of a measured feature's variance that is signal: v / (v + s²)."""
        return ratio(self.sd**2, self.sd**2 + noise_variance)


def standardized(models: Floats) -> Floats:
    """Each feature with a mean of 0 and a variance of 1, or all 0."""
    return Spread.of(models).standardize(models)


def squared_distances(these: Floats, those: Floats, weights: Floats) -> Floats:
    """Σ w (a - b)² for each row a of `these` and each row b of `those`."""
    products = (these * weights) @ those.T
    squares = (these**2 @ weights)[:, None] + those**2 @ weights
    return np.asarray(np.maximum(squares - 2 * products, 0))


def typical(between_models: Floats) -> float:
    """The median of a square matrix of distances, over the pairs that differ at all."""
    pairs = between_models[np.triu_indices(len(between_models), 1)]
    differing = pairs[pairs > _NO_SPREAD * pairs.max(initial=0)]
    return float(np.median(differing)) if len(differing) else 0.0


def group_means(values: Floats, groups: Ints) -> Floats:
    """The mean of the rows of each group. Groups are numbered from 0, without gaps."""
    return np.array([values[groups == group].mean(axis=0) for group in range(groups.max() + 1)])


def softmax(logs: Floats) -> Floats:
    """exp(logs), scaled to a sum of 1 along the last axis."""
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))
