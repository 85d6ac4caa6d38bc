"""Y in each cell of a map: a line on the cell's own X, and the headline for what that leaves.

With Q the headline's metric, and x and y a cell's values scaled so that xᵀQx = yᵀQy = 1, the slope
is r / (1 + λ), where r = xᵀQy is averaged with that of the neighbouring cells. With several fields
of X it is the ridge regression (R + λI)⁻¹ r on their correlations R.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import ndimage

from ..._core.ensemble import TargetField
from ..._core.grid import DIMS, wrap
from ..._core.types import Floats, Ints
from ..._regions.domain import Domain
from ..arrays import Spread, ratio
from ..features import EXACT, Features, JointLens, Noise
from ..prediction.headline import Basis, Tuning, widened

_PENALTY = 0.2  # λ
_NEIGHBOURHOOD = 3.0  # degrees: the standard deviation of the Gaussian that averages r
_MOST_NEIGHBOURS = 4.0  # cells, that it may span
#: That no region is linked to a cell, beforehand. Of thousands of cells, many fit one by luck.
_ODDS_AGAINST_REGIONS = 20.0
_LEAST_OWN_SHARE = 0.3  # a single cell's Y is noisier than the mean of a box
_CELLS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Sight:
    """What a map's estimators see of some fields, one to a row."""

    features: Features
    local: Floats  #: (field, X, cell): each field of X at the target's cells; 0 where it has none

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(self.features[rows], self.local[rows])


class MapLens:
    """Turns fields of X, side by side, into a `Sight` for one target."""

    def __init__(self, lens: JointLens, target: TargetField) -> None:
        self.lens = lens
        self._target = target
        domains = [own.space.domain for own in lens.lenses]
        starts = np.cumsum([0, *(len(domain.shares) for domain in domains)])[:-1]
        cells = np.array([_cells_at(target, domain) for domain in domains])
        self.has_local = cells >= 0  #: (X, cell)
        self._columns = cells.clip(0) + starts[:, None]
        self._mean = np.hstack([domain.model_mean for domain in domains])
        anomalies = np.hstack([domain.values for domain in domains]) - self._mean
        self.models = Sight(lens.models, self.local(anomalies))
        usual = Tuning.of(lens.share_of_globe)
        self.tuning = Tuning(max(usual.own_share, _LEAST_OWN_SHARE), usual.whole_prior, usual.width)

    def local(self, differences: Floats) -> Floats:
        return np.asarray(differences[:, self._columns] * self.has_local)

    def fields(self, values: Floats) -> Sight:
        return Sight(self.lens.fields(values), self.local(values - self._mean))

    def smoothed(self, values: Floats) -> Floats:
        """(X, cell) values, averaged with those of the neighbouring cells that have that X."""
        grid = self._target.grid
        axes = [grid.axes.get(name) if name != "depth" else None for name in DIMS]
        widths = [
            min(_NEIGHBOURHOOD / np.median(own.widths), _MOST_NEIGHBOURS) if own else 0
            for own in axes
        ]
        modes = [
            "constant",
            "constant",
            "wrap" if grid.lon and grid.lon.circles_globe() else "constant",
        ]
        fields = np.zeros((2, len(values), *grid.shape))
        fields[:, :, self._target.kept] = [values * self.has_local, self.has_local]
        total, weight = ndimage.gaussian_filter(fields, widths, mode=modes, axes=(2, 3, 4))[
            :, :, self._target.kept
        ]
        return np.asarray(ratio(total, weight) * self.has_local)


def _cells_at(target: TargetField, domain: Domain) -> Ints:
    """For each cell of the target, the domain's cell that holds its midpoint, or -1.

    Where only X has levels, that of the surface stands for the column.
    """
    places = dict(zip(DIMS, np.nonzero(target.kept), strict=True))
    inside = np.ones(target.kept.sum(), bool)
    index: dict[str, Any] = dict.fromkeys(DIMS, np.zeros(len(inside), int))
    for name, axis in domain.grid.axes.items():
        own = target.grid.axes.get(name)
        if own is None or (name == "depth" and target.grid.pressure != domain.grid.pressure):
            inside &= name == "depth"
            index[name] = index[name] + (len(axis) - 1) * domain.grid.pressure
            continue
        at = own.centres[places[name]]
        at = wrap(at, axis.edges[0, 0]) if name == "lon" else at
        index[name] = (np.searchsorted(axis.edges[:, 0], at, "right") - 1).clip(0)
        inside &= (axis.edges[index[name], 0] <= at) & (at <= axis.edges[index[name], 1])
    numbers = np.full(domain.kept.shape, -1)
    numbers[domain.kept] = np.arange(len(domain.shares))
    return np.where(inside, numbers[tuple(index.values())], -1)


class MapEstimator:
    """Fitted on some models' (model, cell) Y.

    `noise` and the (X, cell) `local_noise` are the variances of the fields that it is asked about.
    """

    def __init__(
        self, lens: MapLens, models: Sight, y: Floats, noise: Noise = EXACT, local_noise: Any = 0.0
    ) -> None:
        self._y = y
        self._basis = Basis(lens.tuning, models.features, y, noise)
        self._spreads = [Spread.of(own) for own in models.local.swapaxes(0, 1)]
        x = self._standard(models)
        self._limits = widened(x)
        variances = np.array([own.sd**2 for own in self._spreads])
        self._reliability = ratio(variances, variances + local_noise)
        centred = y - y.mean(axis=0)
        self._slopes = _local_slopes(x, centred, self._basis.kriging.metric, lens.smoothed)
        self._rest = centred - (x * self._slopes).sum(axis=1)

    def _standard(self, fields: Sight) -> Floats:
        pairs = zip(self._spreads, fields.local.swapaxes(0, 1), strict=True)
        return np.stack([spread.standardize(own) for spread, own in pairs], axis=1)

    def __call__(self, sights: Sequence[Sight]) -> list[Floats]:
        """The (field, cell) Y of each. The headline's coefficients are too many to keep."""
        view = np.vstack([self._basis.view(own.features) for own in sights])
        predicted = np.empty((len(view), self._y.shape[1]))
        for start in range(0, predicted.shape[1], _CELLS_AT_ONCE):
            cells = slice(start, start + _CELLS_AT_ONCE)
            predicted[:, cells] = view @ self._basis.coefficients(
                self._rest[:, cells], _ODDS_AGAINST_REGIONS
            )
        parts = np.split(predicted, np.cumsum([len(own.local) for own in sights])[:-1])
        for part, own in zip(parts, sights, strict=True):
            x = (self._reliability * self._standard(own)).clip(*self._limits)
            part += self._y.mean(axis=0) + (x * self._slopes).sum(axis=1)
            part.clip(*widened(self._y), out=part)
        return parts


def _local_slopes(
    x: Floats, y: Floats, metric: Floats, smoothed: Callable[[Floats], Floats]
) -> Floats:
    """(X, cell) slopes, from (model, X, cell) `x` and (model, cell) `y`."""
    weighted = np.tensordot(metric, x, 1)
    products = np.einsum("mfc,mgc->cfg", x, weighted)
    inverse_lengths = ratio(1.0, np.sqrt(np.einsum("cff->fc", products).clip(0)))
    y_length = np.sqrt((y * (metric @ y)).sum(axis=0).clip(0))
    r = smoothed(np.einsum("mfc,mc->fc", weighted, y) * inverse_lengths * ratio(1.0, y_length))
    between = products * inverse_lengths.T[:, :, None] * inverse_lengths.T[:, None]
    scaled = np.linalg.solve(between + _PENALTY * np.eye(len(r)), r.T[..., None])[..., 0].T
    return np.asarray(scaled * inverse_lengths * y_length)


def own_regression(models: Sight, y: Floats, fields: Sight) -> Floats:
    """A baseline: each cell's least-squares line on its own X; of several, the lines' mean."""
    x = models.local - models.local.mean(axis=0)
    slopes = ratio(np.einsum("mfc,mc->fc", x, y), (x**2).sum(axis=0))
    changes = (fields.local - models.local.mean(axis=0)) * slopes
    return np.asarray(y.mean(axis=0) + ratio(changes.sum(axis=1), (slopes != 0).sum(axis=0)))
