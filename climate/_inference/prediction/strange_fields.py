"""New fields that are unlike the models: gaps, a few wild cells, or far away as a whole."""

import numpy as np

from ..._core.errors import InputError
from ..._core.types import Bools, Floats
from ..._regions.domain import Domain
from ..arrays import ratio, squared_distances, typical

# Real models that were left out with their families seldom lie this far from the others.
_WILD_SDS = 12.0
_FAR_DISTANCES = 2.0  # from the nearest model, in typical distances between two models
_FEW_CELLS = 0.05  # of the volume; with more wild cells, the field is strange as a whole
_LEAST_COVERED = 0.5  # of the volume
_FILL_PENALTY = 0.1  # of the ridge that fills cells, against the models' mean variance
_NOISE_SDS = 3.0  # a stated error explains a distance of up to this many standard deviations


class Inspector:
    """Compares new fields with the models of a domain."""

    def __init__(self, domain: Domain, share: bool) -> None:
        self.domain = domain
        self.share = share
        self._anomalies = domain.anomalies(domain.values)
        self.sd = self._anomalies.std(axis=0, ddof=1)  #: of each cell, across the models
        # A cell in which the models happen to agree must not make every new value wild.
        self._spread = np.maximum(self.sd, np.median(self.sd[self.sd > 0]))
        self._typical = np.sqrt(typical(self._squared_distances(self._anomalies)))

    def _squared_distances(self, anomalies: Floats) -> Floats:
        return squared_distances(anomalies, self._anomalies, self.domain.shares)

    def mend(
        self, field: Floats, name: str, error: Floats | None = None
    ) -> tuple[Floats, list[str]]:
        """The (cell,) field with its gaps and its wild cells filled, and warnings about it.

        `error` is the standard deviation with which each cell is known to be measured.
        """
        shares = self.domain.shares
        error = np.zeros(len(field)) if error is None else np.nan_to_num(error)
        gaps = ~np.isfinite(field)
        covered = shares[~gaps].sum()
        if covered < _LEAST_COVERED:
            raise InputError(
                f"{name} has data in only {covered:.0%} of the domain, and a prediction needs "
                "half. Run the search with it as the observation, which narrows the domain to it"
            )
        warnings = []
        if gaps.any():
            warnings.append(
                f"{name} has no data in {gaps.sum():,} of {len(gaps):,} cells. They are filled "
                "in from the models' patterns, and the interval may be too narrow"
            )
        wild = self._wild(field, gaps, error)
        if wild.any():
            warnings.append(
                f"{name} has {wild.sum():,} cell(s) far outside the models' range. They are taken "
                "to be wrong, and are filled in from the models' patterns. Check them"
            )
        if (gaps | wild).any():
            field = self._filled(field, gaps | wild)
        return field, warnings + self._remoteness(field, name, error)

    def _wild(self, field: Floats, gaps: Bools, error: Floats) -> Bools:
        mean = self.domain.model_mean
        if self.share:  # a wild cell changes the total, and with it every share
            field = field * _median_ratio(mean[~gaps], field[~gaps])
        reach = _WILD_SDS * np.hypot(self._spread, error)
        wild = ~gaps & (np.abs(field - mean) > reach)
        is_few = wild.sum() <= 3 or self.domain.shares[wild].sum() <= _FEW_CELLS
        return wild & (is_few and not (wild | gaps).all())

    def _filled(self, field: Floats, unknown: Bools) -> Floats:
        """Ridge regression of the known cells on the models' anomalies gives the others."""
        mean = self.domain.model_mean
        known = ~unknown
        if self.share:  # the total lacked the gaps, or held the wild cells
            field = field * mean[known].sum() / field[known].sum()
        patterns = self._anomalies[:, known]
        weighted = patterns * self.domain.shares[known]
        gram = weighted @ patterns.T
        penalty = _FILL_PENALTY * np.trace(gram) / len(gram) or 1.0
        blend = np.linalg.solve(
            gram + penalty * np.eye(len(gram)), weighted @ (field - mean)[known]
        )
        return np.where(unknown, mean + blend @ self._anomalies, field)

    def _remoteness(self, field: Floats, name: str, error: Floats) -> list[str]:
        anomaly = self.domain.anomalies(field[None])
        nearest = np.sqrt(self._squared_distances(anomaly).min())
        explained = _NOISE_SDS * np.sqrt(error**2 @ self.domain.shares)
        if nearest <= np.hypot(_FAR_DISTANCES * self._typical, explained):
            return []
        return [
            f"{name} lies far outside the models' range: the nearest model is "
            f"{float(ratio(nearest, self._typical)):.3g} times as far from it as two models "
            "typically are from each other. The prediction is held near the models' range of Y, "
            "and its interval does not allow for that. Check its units and its definition"
        ]


def _median_ratio(above: Floats, below: Floats) -> float:
    usable = below != 0
    return float(np.median(above[usable] / below[usable])) if usable.any() else 1.0
