"""The headline: regression on the bank's regions, corrected by the most similar models.

It is universal kriging (Cressie 1993, Statistics for Spatial Data, Section 3.4). The trend is
the mean of the regions' regression lines, weighted by the evidence for each. What the trend
misses in the models is carried over to a new field by its likeness to them:

    ŷ = b·β + h·(y - Bβ)

B holds the models' X in each region, and b the new field's. As the lines are fitted by
generalized least squares, five related models count for little more than one.

The constants were chosen on real ensembles; docs/benchmarks.md says on which.
"""

import numpy as np

from ..._core.types import Floats
from ..arrays import Spread, ratio, softmax, squared_distances, typical
from ..chance import log_odds
from ..features import EXACT, Features, Noise

# How far past the models' range X is followed and Y may go, as a share of that range.
_MARGIN = 0.15
_LIKENESS_WIDTH = 1.2  # in typical distances between two models
_OWN_SHARE = 1 / 9  # of a model's variance in Y, that not even a copy of its field would share
_TEMPERING = 0.5  # the full odds put nearly all weight on a few lucky regions
_FARTHEST_RESIDUAL = 2.5  # robust standard deviations: one odd model must not pull its relatives
_SD_PER_MAD = 1.4826  # for a normal distribution


class Headline:
    """`noise` is that of the fields which it will be asked about."""

    def __init__(self, models: Features, y: Floats, noise: Noise = EXACT) -> None:
        self._y_mean = y.mean()
        self._y_limits = widened(y)
        y = y - self._y_mean

        # With K the likeness between the models, a = K⁻¹1 weights them for their mean, and
        # Q = K⁻¹ - aaᵀ / Σa takes the place of centring in every sum of squares.
        self._likeness = _Likeness(models, noise)
        inverse = np.linalg.inv(self._likeness.between_models() + _OWN_SHARE * np.eye(len(y)))
        mean_weights = inverse.sum(axis=1) / inverse.sum()
        metric = inverse - np.outer(inverse.sum(axis=1), mean_weights)

        self._scale = Spread.of(models.regions)
        regions = self._scale.standardize(models.regions)
        self._x_limits = widened(regions)
        self._reliability = self._scale.reliability(noise.regions)
        self._slopes = _weighted_slopes(regions, y, metric, self._reliability)

        residuals = _winsorized(y - regions @ self._slopes)
        self._offset = mean_weights @ residuals
        self._corrections = metric @ residuals

    def __call__(self, fields: Features) -> Floats:
        # A noisy X is shrunk towards the models' mean (Bowman et al. 2018, GRL 45, 13050).
        regions = self._reliability * self._scale.standardize(fields.regions)
        trend = regions.clip(*self._x_limits) @ self._slopes
        correction = self._offset + self._likeness(fields) @ self._corrections
        return np.asarray((self._y_mean + trend + correction).clip(*self._y_limits))


def widened(values: Floats) -> tuple[Floats, Floats]:
    """The limits near the range of (model, ...) values."""
    margin = _MARGIN * np.ptp(values, axis=0)
    return values.min(axis=0) - margin, values.max(axis=0) + margin


def _weighted_slopes(regions: Floats, y: Floats, metric: Floats, reliability: Floats) -> Floats:
    """β: each region's slope, times its share of the tempered odds."""
    count = len(y)
    xx = np.einsum("mr,mr->r", regions, metric @ regions)
    xy = (metric @ y) @ regions
    yy = y @ metric @ y
    r_squared = ratio(xy**2, xx * yy).clip(0, 1)

    # Noise lowers r² by the reliability. That is counted against the best observable region:
    # noise that is the same everywhere shrinks the slopes, and says nothing on where to look.
    best = (reliability * r_squared).argmax()
    observable = r_squared * ratio(reliability, reliability[best]).clip(0, 1)
    weights = softmax(_TEMPERING * log_odds(observable, count))
    return np.asarray(weights * ratio(xy, xx) * count / (count + 1))


def _winsorized(residuals: Floats) -> Floats:
    middle = np.median(residuals)
    reach = _FARTHEST_RESIDUAL * _SD_PER_MAD * np.median(np.abs(residuals - middle))
    return np.asarray(residuals.clip(middle - reach, middle + reach))


class _Likeness:
    """How much of its Y a field shares with each model: (1 - own) exp(-(d₁² + d₂²) / width²).

    d₁ is the RMS distance between the values. d₂ is that between the standardized differences of
    neighbouring cells, which tell a model's relatives better. Each is in units of its median
    between the models. A cell counts by its volume, and by how well it is measured.
    """

    def __init__(self, models: Features, noise: Noise) -> None:
        self._step_scale = Spread.of(models.steps)
        steps = self._step_scale.standardize(models.steps)
        self._step_limits = (steps.min(axis=0), steps.max(axis=0))
        self._steps = _Distance(
            steps, models.step_weights, self._step_scale.reliability(noise.steps)
        )
        cell_scale = Spread.of(models.cells)
        self._cell_mean = cell_scale.mean
        self._cells = _Distance(
            models.cells - self._cell_mean, models.cell_weights, cell_scale.reliability(noise.cells)
        )

    def between_models(self) -> Floats:
        return _falling(self._cells.between_models + self._steps.between_models)

    def __call__(self, fields: Features) -> Floats:
        steps = self._step_scale.standardize(fields.steps).clip(*self._step_limits)
        return _falling(self._cells(fields.cells - self._cell_mean) + self._steps(steps))


def _falling(squares: Floats) -> Floats:
    return np.asarray((1 - _OWN_SHARE) * np.exp(-squares / _LIKENESS_WIDTH**2))


class _Distance:
    """Squared distances to the centred models, in units of their median between the models.

    Behind a measured value z with the reliability ρ, the true one has the mean ρz and the variance
    (1 - ρ) v, where v is the models' variance. So its expected squared distance from a model's
    value m is (ρz - m)² + (1 - ρ) v.
    """

    def __init__(self, models: Floats, weights: Floats, reliability: Floats) -> None:
        self._models = models
        self._reliability = reliability
        weights = weights * reliability
        squares = squared_distances(models, models, weights)
        unit = typical(squares)
        self.between_models = ratio(squares, unit)
        self._weights = ratio(weights, unit)
        self._unknown = self._weights @ ((1 - reliability) * models.var(axis=0))

    def __call__(self, fields: Floats) -> Floats:
        expected = self._reliability * fields
        return np.asarray(squared_distances(expected, self._models, self._weights) + self._unknown)
