"""What an observation may be wrong by, and what that does to the headline's prediction.

An error is a set of sample fields. The mean of their outer products is its covariance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from ..._core.ensemble import Ensemble, Observation
from ..._core.types import Floats, Ints
from ..._regions.domain import Domain
from ..arrays import ratio, standardized
from ..features import EXACT, Features, JointLens, Lens, Noise
from ..prediction.forecast import Validated
from ..prediction.headline import Headline
from ..prediction.skill import Estimator
from ..prediction.strange_fields import Inspector
from .variability import Variability

_SAMPLES_PER_MODEL = 4  # tried on each model that is left out; the next model gets the next ones
_FEWEST_JOINT = 16  # samples, so that the errors of several fields meet with both signs
_ALL_SHARES = 100.0  # percent


def common_error(domain: Domain, product: Observation, share: bool) -> Floats:
    """How far each cell moves when all cells are one standard deviation too high."""
    deviation = np.nan_to_num(domain.gather(product.uncertainty))
    if not share:
        return deviation
    # A share s = 100 w v / Σ w v moves by u - s Σu / 100, where u = 100 w δv / Σ w v. The total
    # also holds the cells that are in no region.
    shares = np.nan_to_num(domain.gather(product.values))
    return np.asarray(deviation - shares * np.nansum(product.uncertainty) / _ALL_SHARES)


def shaped_errors(domain: Domain, values: Floats, deviation: Floats, share: bool) -> Floats:
    """Errors of the stated size, with the patterns by which the models differ."""
    samples = standardized(domain.anomalies(domain.values)) * deviation
    if share:
        samples -= np.outer(samples.sum(axis=1), values) / _ALL_SHARES
    return samples


def disagreement(products: Floats) -> Floats:
    """How far the truth may lie from the mean of k products, which are the rows.

    The truth is taken to differ from the products as they differ from each other. With s² their
    variance, its variance about their mean is s² (1 + 1/k). One product gives no samples.
    """
    count = len(products)
    if count == 1:
        return products[:0]
    departures = products - products.mean(axis=0)
    return np.asarray(departures * np.sqrt((count + 1) / (count - 1)))


@dataclass(frozen=True, eq=False)
class Measured:
    """One observed field without gaps, and (sample, cell) samples of its errors."""

    field: Floats  #: (cell,)
    rivals: tuple[Floats, Floats]  #: two accounts of the observation's error; the worse counts
    internal: Floats  #: of its internal variability; 0 where that is not known
    warnings: list[str]

    @classmethod
    def of(
        cls, product: Observation, name: str, inspector: Inspector, variability: Variability | None
    ) -> Self:
        """All cells may err together, or in the patterns by which the models differ."""
        domain = inspector.domain
        internal = (
            np.zeros((1, len(domain.shares))) if variability is None else variability.beyond_models
        )
        stated = domain.gather(product.uncertainty)
        values = np.where(np.isfinite(stated), domain.gather(product.values), np.nan)
        known_error = np.hypot(stated, np.sqrt(np.mean(internal**2, axis=0)))
        field, warnings = inspector.mend(values, name, known_error)
        # A cell that was filled in is known only as well as the models agree on it.
        deviation = np.where(np.isfinite(values), stated, inspector.sd)
        together = common_error(domain, product, inspector.share)[None]
        shaped = shaped_errors(domain, field, deviation, inspector.share)
        return cls(field, (together, shaped), internal, warnings)

    @classmethod
    def side_by_side(cls, parts: Sequence[Self]) -> Self:
        """Several fields for a `JointLens`. Their errors are independent of each other."""

        def joined(errors: list[Floats]) -> Floats:
            count = max(_FEWEST_JOINT * (len(errors) > 1), *map(len, errors))
            signs = np.random.default_rng(0).choice([-1, 1], (len(errors), count, 1))
            return np.hstack(
                [
                    sign * own[np.arange(count) % len(own)]
                    for sign, own in zip(signs, errors, strict=True)
                ]
            )

        together, shaped = (joined([own.rivals[k] for own in parts]) for k in range(2))
        return cls(
            field=np.hstack([own.field for own in parts]),
            rivals=(together, shaped),
            internal=joined([own.internal for own in parts]),
            warnings=[warning for own in parts for warning in own.warnings],
        )

    def seen_through(self, lens: Lens | JointLens) -> tuple[list[Features], list[Features], Noise]:
        """The rival errors and the internal one, as far as there are any, and their variance."""
        rivals = [lens.differences(samples) for samples in self.rivals if samples.any()]
        internal = [lens.differences(self.internal)] if self.internal.any() else []
        noise = reduce(Noise.at_least, (errors.mean_square() for errors in rivals), EXACT)
        return rivals, internal, reduce(Noise.plus, (own.mean_square() for own in internal), noise)


def measure(ensemble: Ensemble, domain: Domain, share: bool, label: str = "") -> list[Measured]:
    """Each of an ensemble's observations. `label` says in warnings which X they are of."""
    inspector = Inspector(domain, share)
    variability = Variability.of(ensemble.members, domain)
    return measure_each(ensemble.observations, inspector, variability, label)


def measure_each(
    products: Sequence[Observation],
    inspector: Inspector,
    variability: Variability | None,
    label: str = "",
) -> list[Measured]:
    names = [f" '{product.name}'" * (len(products) > 1) for product in products]
    pairs = zip(products, names, strict=True)
    return [
        Measured.of(own, f"the observation{name}{label}", inspector, variability)
        for own, name in pairs
    ]


def paired(by_field: Sequence[Sequence[Measured]]) -> list[Measured]:
    """For several fields of X: their first products together, their second ones, and so on."""
    count = max(map(len, by_field)) if all(by_field) else 0
    return [Measured.side_by_side([own[k % len(own)] for own in by_field]) for k in range(count)]


@dataclass(frozen=True, eq=False)
class Propagated:
    """The prediction from a field with errors, and the variance that those add, in Y's units."""

    mean: float
    observation: float
    internal: float


def propagate(forecaster: Validated, measured: Measured) -> Propagated:
    """Predict from a field, allowing for its errors.

    The errors are tried on the models that the folds leave out. The variance that they add has
    two parts: the scatter that they cause, and what is lost by trusting the field less.
    """
    lens = forecaster.lens
    y = forecaster.folds.y
    field = measured.field
    rivals, members, noise = measured.seen_through(lens)
    mean = float(Headline(forecaster.tuning, lens.models, y, noise)(lens.fields(field[None]))[0])
    if not rivals + members:
        return Propagated(mean, 0.0, 0.0)

    wary = np.empty(len(y))
    scatter = np.empty((len(rivals + members), len(y)))
    for out in forecaster.folds:
        headline = Headline(forecaster.tuning, lens.models[~out], y[~out], noise)
        wary[out] = headline(lens.models[out])
        for source, errors in enumerate(rivals + members):
            scatter[source, out] = _scatter(headline, lens.models, np.flatnonzero(out), errors)
    variances = scatter.mean(axis=1)
    parts = np.array([variances[: len(rivals)].max(initial=0), variances[len(rivals) :].sum()])
    # The first measure of the loss is the steadier. The second makes a field that is ignored
    # altogether leave the whole error of guessing the mean.
    lost = max(
        float(np.mean((wary - forecaster.held_out) ** 2)),
        forecaster.folds.rmse(wary) ** 2 - forecaster.rmse**2,
    )
    # Errors so large that the field is ignored cause no scatter. They share the loss equally.
    blame = parts if parts.any() else np.array([bool(rivals), bool(members)], float)
    parts = parts + lost * ratio(blame, blame.sum())
    return Propagated(mean, float(parts[0]), float(parts[1]))


def _scatter(estimator: Estimator, models: Features, chosen: Ints, errors: Features) -> Floats:
    """For each chosen model, the mean squared change of its prediction when errors are added."""
    tries = min(_SAMPLES_PER_MODEL, len(errors))
    fields = models[chosen]
    exact = estimator(fields)
    squares = []
    for attempt in range(tries):
        added = errors[(chosen * tries + attempt) % len(errors)]
        squares += [(estimator(fields.plus(added, sign)) - exact) ** 2 for sign in (-1, 1)]
    return np.asarray(np.mean(squares, axis=0))
