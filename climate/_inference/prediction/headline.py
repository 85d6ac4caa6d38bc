"""The headline: regression on the bank's regions, corrected by the most similar models.

It is universal kriging (Cressie 1993, Statistics for Spatial Data, Section 3.4). The trend is
the mean of the regions' regression lines, weighted by the evidence for each. What the trend
misses in the models is carried over to a new field by its likeness to them:

    ŷ = b·β + h·(y - Bβ)

B holds the models' X in each region, and b the new field's. As the lines are fitted by
generalized least squares, five related models count for little more than one.

Y is (model,), or (model, target) for many targets at once. The constants were chosen on real
ensembles; docs/benchmarks.md says on which.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import logsumexp

from ..._core.types import Floats
from ..arrays import Spread, ratio, softmax, standardized
from ..chance import log_odds
from ..features import EXACT, Features, Noise
from ..relatives.likeness import Likeness

# How far past the models' range X is followed and Y may go, as a share of that range.
_MARGIN = 0.15
_SMALL_DOMAIN = 0.04  # of the globe: on such a domain, half of the prior is on all of it
_LEAST_OWN_SHARE = 1 / 9
_WIDTH = 1.6  # of the likeness, in typical distances between two models
_TEMPERING = 0.5  # the full odds put nearly all weight on a few lucky regions
_AS_GOOD = 3.0  # fields of X whose log evidence is this close to the best one's count equally
_MOST_TARGETS = 200  # of a map's cells, that decide how much each field of X counts
_INDEPENDENT_TARGETS = 2  # as so many, for they go together
_FARTHEST_RESIDUAL = 2.5  # robust standard deviations: one odd model must not pull its relatives
_SD_PER_MAD = 1.4826  # for a normal distribution


@dataclass(frozen=True)
class Tuning:
    """What the headline assumes before it sees Y. A result stores it."""

    own_share: float  #: of a model's variance in Y, that not even a copy of its field would share
    whole_prior: float  #: the probability that the whole domain is the linked region
    width: float  #: of the likeness

    @classmethod
    def of(cls, share_of_globe: float) -> Self:
        """The smaller the domain, the nearer the headline comes to a plain regression on it.

        A small domain is a hypothesis in itself. And there, two fields are alike mostly because
        their X is, which says little about kinship.
        """
        smallness = _SMALL_DOMAIN / (_SMALL_DOMAIN + share_of_globe)
        return cls(max(smallness, _LEAST_OWN_SHARE), smallness, _WIDTH)


class Kriging:
    """The covariance of Y between models, K = (1 - own) likeness + own I, and what follows.

    a = K⁻¹1 weights the models for their mean. Q = K⁻¹ - aaᵀ / Σa is the *metric*, which takes
    the place of centring in every sum of squares.
    """

    def __init__(self, models: Features, tuning: Tuning, noise: Noise = EXACT) -> None:
        self._likeness = Likeness(models, noise, tuning.width)
        self._shared = 1 - tuning.own_share
        covariance = self._shared * self._likeness.between_models()
        inverse = np.linalg.inv(covariance + tuning.own_share * np.eye(len(models)))
        self._log_volume = np.log(inverse.sum()) - np.linalg.slogdet(inverse)[1]
        self.mean_weights = inverse.sum(axis=1) / inverse.sum()
        self.metric = inverse - np.outer(inverse.sum(axis=1), self.mean_weights)

    def log_likelihood(self, y: Floats) -> Floats:
        """Of Y whose mean and variance are unknown: (|K| Σa)^(-1/2) (yᵀQy)^(-(n-1)/2)."""
        squares = (y * (self.metric @ y)).sum(axis=0)
        return np.asarray(-(self._log_volume + (len(y) - 1) * np.log(squares)) / 2)

    def weights(self, fields: Features) -> Floats:
        """h: (field, model), how much of each model's residual a field takes over."""
        return np.asarray(self.mean_weights + self._shared * self._likeness(fields) @ self.metric)


class Basis:
    """What the headline takes from the models' X. Y only decides how much each field of X counts.

    `noise` is that of the fields which it will be asked about.
    """

    def __init__(self, tuning: Tuning, models: Features, y: Floats, noise: Noise = EXACT) -> None:
        of_fields = _field_weights(tuning, models, y)
        of_regions = np.ones(models.regions.shape[1])
        if models.origins:
            of_regions, of_cells, of_steps = (of_fields[own] for own in models.origins)
            models = replace(
                models,
                cell_weights=of_cells * models.cell_weights,
                step_weights=of_steps * models.step_weights,
            )
        self.kriging = Kriging(models, tuning, noise)
        self._spread = Spread.of(_with_whole(models))
        self._regions = self._spread.standardize(_with_whole(models))
        self._limits = widened(self._regions)
        count = models.regions.shape[1]
        variances = [
            np.broadcast_to(noise.regions, count),
            np.broadcast_to(noise.whole, models.whole.shape[1]),
        ]
        self._reliability = self._spread.reliability(np.concatenate(variances))
        differs = self._spread.sd[count:] > 0  # the whole of a share does not
        of_wholes = tuning.whole_prior * differs * of_fields
        self._prior = np.append((1 - of_wholes.sum()) * of_regions / of_regions.sum(), of_wholes)

    def view(self, fields: Features) -> Floats:
        """b and h of some fields, side by side."""
        # A noisy X is shrunk towards the models' mean (Bowman et al. 2018, GRL 45, 13050).
        regions = self._reliability * self._spread.standardize(_with_whole(fields))
        return np.hstack([regions.clip(*self._limits), self.kriging.weights(fields)])

    def log_evidence(self, y: Floats) -> Floats:
        """How well the likeness and the regions explain a centred Y."""
        weights = _lines(self._regions, y, self.kriging.metric, self._reliability)[1]
        of_regions = logsumexp(weights, axis=-1, b=self._prior)
        return np.asarray(self.kriging.log_likelihood(y) + of_regions)

    def coefficients(self, y: Floats, odds_against: float = 0.0) -> Floats:
        """β and the residuals of a centred Y, one below the other. A `view` times these is ŷ.

        `odds_against` is how much likelier it is beforehand that no region is linked at all.
        """
        slopes, weights = _lines(self._regions, y, self.kriging.metric, self._reliability)
        with np.errstate(divide="ignore"):
            weights = weights + np.log(self._prior)
            total = np.logaddexp(logsumexp(weights, axis=-1, keepdims=True), np.log(odds_against))
        slopes = (slopes * np.exp(weights - total)).T
        return np.concatenate([slopes, winsorized(y - self._regions @ slopes)])


class Headline:
    """The headline for one Y."""

    def __init__(self, tuning: Tuning, models: Features, y: Floats, noise: Noise = EXACT) -> None:
        self._y = y
        self._basis = Basis(tuning, models, y, noise)
        self._coefficients = self._basis.coefficients(y - y.mean())

    def __call__(self, fields: Features) -> Floats:
        predicted = self._y.mean() + self._basis.view(fields) @ self._coefficients
        return np.asarray(predicted.clip(*widened(self._y)))


def _field_weights(tuning: Tuning, models: Features, y: Floats) -> Floats:
    """Of several fields of X, each by how well it explains Y alone. They add up to 1.

    With equal weights, a useless field would blur the likeness, and halve the others' slopes.
    """
    count = models.whole.shape[1]
    targets = y.reshape(len(y), -1)
    targets = targets[:, np.ptp(targets, axis=0) > 0]
    if count == 1 or not targets.size:
        return np.full(count, 1 / count)
    targets = standardized(targets[:, :: 1 + targets.shape[1] // _MOST_TARGETS])
    alone = (Basis(tuning, models.of_field(index), y) for index in range(count))
    logs = np.array([basis.log_evidence(targets).mean() for basis in alone])
    behind = (logs.max() - logs) * min(targets.shape[1], _INDEPENDENT_TARGETS)
    return softmax(-_TEMPERING * np.maximum(behind - _AS_GOOD, 0))


def _with_whole(fields: Features) -> Floats:
    """The bank's regions, and the whole domain as one more."""
    return np.hstack([fields.regions, fields.whole])


def widened(values: Floats) -> tuple[Floats, Floats]:
    """The limits near the range of (model, ...) values."""
    margin = _MARGIN * np.ptp(values, axis=0)
    return values.min(axis=0) - margin, values.max(axis=0) + margin


def _lines(
    regions: Floats, y: Floats, metric: Floats, reliability: Floats
) -> tuple[Floats, Floats]:
    """Each region's slope, times n / (n + 1), and the logarithm of its tempered odds."""
    count = len(y)
    inverse_xx = ratio(1.0, np.einsum("mr,mr->r", regions, metric @ regions))
    xy = (metric @ y).T @ regions
    inverse_yy = ratio(1.0, (y * (metric @ y)).sum(axis=0))
    slopes = xy * inverse_xx
    r_squared = (slopes * xy * inverse_yy[..., None]).clip(0, 1)

    # Noise lowers r² by the reliability. That is counted against the best observable region:
    # noise that is the same everywhere shrinks the slopes, and says nothing on where to look.
    if np.ptp(reliability):
        best = reliability[(reliability * r_squared).argmax(axis=-1)]
        r_squared *= ratio(reliability, best[..., None]).clip(0, 1)
    return slopes * (count / (count + 1)), _TEMPERING * log_odds(r_squared, count)


def winsorized(residuals: Floats) -> Floats:
    """(model, ...) residuals, with the odd ones pulled in."""
    middle = np.median(residuals, axis=0)
    reach = _FARTHEST_RESIDUAL * _SD_PER_MAD * np.median(np.abs(residuals - middle), axis=0)
    return np.asarray(residuals.clip(middle - reach, middle + reach))
