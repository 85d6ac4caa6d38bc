"""What an observation may be wrong by, and what that does to the headline's prediction.

An error is a set of sample fields. The mean of their outer products is its covariance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ..._core.ensemble import Observation
from ..._core.types import Floats, Ints
from ..._regions.domain import Domain
from ..arrays import ratio, standardized
from ..features import EXACT, Features, Noise
from ..prediction.forecast import Forecaster
from ..prediction.headline import Headline
from ..prediction.skill import Estimator

_SAMPLES_PER_MODEL = 4  # tried on each model that is left out; the next model gets the next ones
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
    """How far the truth may lie from the mean of k (product, cell) fields.

    The truth is taken to differ from the products as they differ from each other. With s² their
    variance, its variance about their mean is s² (1 + 1/k). One product gives no samples.
    """
    count = len(products)
    if count == 1:
        return products[:0]
    departures = products - products.mean(axis=0)
    return np.asarray(departures * np.sqrt((count + 1) / (count - 1)))


def standard_error(products: Floats) -> Floats:
    """The error of the mean of k (product, cell) fields if they err independently: s² / k."""
    departures = products - products.mean(axis=0)
    return np.asarray(departures / np.sqrt(len(products) - 1))


@dataclass(frozen=True, eq=False)
class Propagated:
    """The prediction from a field with errors, and the variance that those add, in Y's units."""

    mean: float
    observation: float
    internal: float


def propagate(
    forecaster: Forecaster,
    field: Floats,
    readings: Sequence[Floats],
    internal: Floats | None,
    caution: Floats,
) -> Propagated:
    """Predict from a (cell,) field, allowing for its errors.

    `readings` are rival accounts of the observation's error, of which the worst counts. Each,
    and `internal`, is (sample, cell). `caution` is one more rival, which may widen the interval,
    but is too uncertain to move its middle.

    The errors are tried on the models that the folds leave out. The variance that they add has
    two parts: the scatter that they cause, and what is lost by trusting the field less.
    """
    lens = forecaster.lens
    y = forecaster.folds.y
    rivals = [lens.differences(samples) for samples in readings if samples.any()]
    members = [lens.differences(internal)] if internal is not None and internal.any() else []
    noise = reduce(Noise.at_least, (errors.mean_square() for errors in rivals), EXACT)
    noise = reduce(Noise.plus, (errors.mean_square() for errors in members), noise)
    mean = float(Headline(lens.models, y, noise)(lens.fields(field[None]))[0])
    if caution.any():
        rivals.append(lens.differences(caution))
    if not rivals + members:
        return Propagated(mean, 0.0, 0.0)

    wary = np.empty(len(y))
    scatter = np.empty((len(rivals + members), len(y)))
    for out in forecaster.folds:
        headline = Headline(lens.models[~out], y[~out], noise)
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
