"""How alike two fields are, and so how much of Y their models may share."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._core.ensemble import Ensemble
from ..._core.types import Floats
from ..._regions.domain import Domain
from ..arrays import Spread, ratio, squared_distances, typical
from ..features import EXACT, Features, Noise, local_features
from .families import Families, widest_view

_WIDTH = 1.2  # of the likeness that counts as kinship, in typical distances between two models
_BY_FAMILY = 0.45  # of what relatives share of Y; the rest goes by the likeness of their fields
_CAUTION = 0.15  # of it, that chance is also allowed to share by the likeness inside the domain


@dataclass(frozen=True, eq=False)
class Kinship:
    """(model, model) correlations of the part of Y that relatives share."""

    likely: Floats
    #: Leans towards models that are alike in the domain. They may be relatives that were missed.
    cautious: Floats

    @classmethod
    def of(cls, families: Families, ensemble: Ensemble) -> Self:
        """The rule "none" takes the models to be independent."""
        same_family = np.equal.outer(families.labels, families.labels).astype(float)
        if families.rule == "none":
            return cls(same_family, same_family)
        in_domain = _between_models(Domain.of(ensemble))
        widely = _between_models(widest_view(ensemble)) if ensemble.sketch else in_domain
        likely = _BY_FAMILY * same_family + (1 - _BY_FAMILY) * widely
        return cls(likely, (1 - _CAUTION) * likely + _CAUTION * in_domain)


def _between_models(domain: Domain) -> Floats:
    return Likeness(local_features(domain, domain.anomalies(domain.values))).between_models()


class Likeness:
    """How alike a field is to each model: exp(-(d₁² + d₂²) / width²).

    d₁ is the RMS distance between the values. d₂ is that between the standardized differences of
    neighbouring cells, which tell a model's relatives better. Each is in units of its median
    between the models. A cell counts by its volume, and by how well it is measured.
    """

    def __init__(self, models: Features, noise: Noise = EXACT, width: float = _WIDTH) -> None:
        self._width = width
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
        return self._falling(self._cells.between_models + self._steps.between_models)

    def __call__(self, fields: Features) -> Floats:
        steps = self._step_scale.standardize(fields.steps).clip(*self._step_limits)
        return self._falling(self._cells(fields.cells - self._cell_mean) + self._steps(steps))

    def _falling(self, squares: Floats) -> Floats:
        return np.asarray(np.exp(-squares / self._width**2))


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
