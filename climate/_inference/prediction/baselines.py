"""What a user could do without a search. Every result sets its skill beside theirs."""

import numpy as np

from ..._core.types import Floats
from ..arrays import Spread, ratio, softmax, squared_distances, typical
from ..features import Features
from .skill import Estimator, Fit

_PENALTIES = np.logspace(-3, 3, 25)  # of the ridge, against a mean cell variance of 1
_PERFORMANCE_WIDTH = 0.43  # of the weighting, in median distances
_INDEPENDENCE_WIDTH = 0.54


def domain_mean(models: Features, y: Floats) -> Estimator:
    """The least-squares line of Y on the X of the whole domain; of several, the lines' mean."""
    # Where X is a share, the whole is the same in all models, and what differs is rounding.
    count = models.whole.shape[1]
    spread = Spread.of(np.hstack([models.whole, models.regions]))

    def standard(fields: Features) -> Floats:
        return np.asarray((fields.whole - spread.mean[:count]) * spread.inverse_sd[:count])

    slopes = (y - y.mean()) @ standard(models) / len(y)
    return lambda fields: np.asarray(y.mean() + standard(fields) @ slopes / count)


class Ridge:
    """Ridge regression on all standardized cells, averaged over the penalty.

    With G = Z W Zᵀ for the standardized cells Z and their weights W, the penalty λ predicts
    ȳ + z W Zᵀ (G + λI)⁻¹ (y - ȳ). Each λ counts by its marginal likelihood,

        |G + λI|^(-1/2) ((y - ȳ)ᵀ (G + λI)⁻¹ (y - ȳ))^(-(n - 1)/2).
    """

    def __init__(self, models: Features, y: Floats) -> None:
        self._scale = Spread.of(models.cells)
        self._mean = y.mean()
        cells = self._scale.standardize(models.cells)
        weighted = cells * models.cell_weights
        # One direction, that of the mean, is removed by centring. An offset lets it be found.
        gram = weighted @ cells.T
        variances, vectors = np.linalg.eigh(gram - 1 / len(y))
        variances = variances[1:].clip(0)
        vectors = vectors[:, 1:]
        along = vectors.T @ (y - self._mean)
        penalized = variances + _PENALTIES[:, None]
        misfit = np.maximum((along**2 / penalized).sum(axis=1), np.finfo(float).tiny)
        likelihoods = softmax(-(np.log(penalized).sum(axis=1) + len(along) * np.log(misfit)) / 2)
        self._slopes = vectors @ (likelihoods @ (along / penalized)) @ weighted

    def __call__(self, fields: Features) -> Floats:
        return np.asarray(self._mean + self._scale.standardize(fields.cells) @ self._slopes)


class ModelWeighting:
    """The mean of Y, with models weighted by performance and independence.

    A model's weight is exp(-(D / 0.43)²) / Σⱼ exp(-(Sⱼ / 0.54)²). D is its RMS distance from the
    new field, and Sⱼ that from model j, itself included. Each is divided by its median
    (Knutti et al. 2017, Geophys. Res. Lett. 44, 1909).
    """

    def __init__(self, models: Features, y: Floats) -> None:
        self._models = models
        self._y = y
        between = self._distances(models)
        likeness = np.exp(-((ratio(between, typical(between)) / _INDEPENDENCE_WIDTH) ** 2))
        self._log_independence = -np.log(likeness.sum(axis=1))

    def _distances(self, fields: Features) -> Floats:
        return np.sqrt(squared_distances(fields.cells, self._models.cells, fields.cell_weights))

    def __call__(self, fields: Features) -> Floats:
        """Y may be (model, target)."""
        distances = self._distances(fields)
        relative = ratio(distances, np.median(distances, axis=1, keepdims=True))
        log_performance = -((relative / _PERFORMANCE_WIDTH) ** 2)
        return np.asarray(softmax(log_performance + self._log_independence) @ self._y)


BASELINES: dict[str, Fit] = {
    "domain_mean": domain_mean,
    "ridge": Ridge,
    "weighting": ModelWeighting,
}
#: What the verdict calls each.
TITLES = {
    "domain_mean": "regression on the whole domain",
    "ridge": "ridge regression",
    "weighting": "model weighting",
}
