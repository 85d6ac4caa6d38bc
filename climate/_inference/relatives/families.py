"""Families of related models.

Models that share code share their errors. Kinship shows best in the whole of a field, so it is
judged from the ensemble's sketch where there is one, and otherwise from the domain.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from ..._core.ensemble import Ensemble
from ..._core.types import Bools, Floats, Ints
from ..._regions.domain import Domain
from ..arrays import ratio, squared_distances, standardized
from ..features import sample_cells, sample_pairs
from .members import numbered

# Two groups are related when their mean similarity exceeds that of a typical pair by
# _CHANCE_SDS standard deviations of chance, and by at least _LEAST_EXCESS. On real ensembles
# that comes close to the known genealogy, and it seldom joins independent synthetic models.
_CHANCE_SDS = 2.5
_LEAST_EXCESS = 0.15
_ALWAYS_RELATED = 0.6  # a field with few cells would otherwise have no families at all
_CLOSE_CALL = 0.1  # another grid or domain may move a similarity by this much
_SHIFTS = (0.23, 0.31, 0.37, 0.43, 0.47)  # shares of the cells by which fields are misaligned
_ROUNDING = 1e-12
_LEAST_CLARITY = 1e-9  # fields that all show no relatives count equally
_SIBLINGS = 0.05  # of the mean squared distance between two models
_MUCH_WIDER = 2.0  # times the area
_WIDE = 0.25  # of the globe; a smaller field splits the known families of real ensembles


@dataclass(frozen=True, eq=False)
class Families:
    """Each model's family, and the tree that shows how alike the models' fields are."""

    labels: Ints  #: (model,): numbered from 0, in the order of their first models
    rule: str  #: "auto", "none" or "declared"
    tree: Floats  #: in SciPy's form; a height is 1 less the similarity
    threshold: float  #: the height below which "auto" joins models
    is_narrow: bool  #: they were judged from a small part of the globe

    @property
    def count(self) -> int:
        return int(self.labels.max()) + 1

    @property
    def close_calls(self) -> int:
        """How many of the joins that "auto" made lie only just below the threshold."""
        heights = self.tree[:, 2]
        is_close = (self.threshold - _CLOSE_CALL < heights) & (heights <= self.threshold)
        return int(is_close.sum()) if self.rule == "auto" else 0


def listed(models: Sequence[str], labels: Ints) -> list[list[str]]:
    """The names in each family."""
    return [
        [models[index] for index in np.flatnonzero(labels == family).tolist()]
        for family in range(labels.max() + 1)
    ]


def widest_view(ensemble: Ensemble) -> Domain:
    """As much of the models' fields as was read.

    The sketch has one level. Many levels of nearly the same area say more.
    """
    domain = Domain.of(ensemble)
    sketch = ensemble.sketch
    if sketch is None:
        return domain
    frame = replace(ensemble.frame, grid=sketch.grid, areas=sketch.areas)
    wide = Domain.of(replace(ensemble, frame=frame, predictor=sketch.values, kept=sketch.kept))
    is_much_wider = wide.share_of_globe > _MUCH_WIDER * domain.share_of_globe
    return wide if is_much_wider or len(domain.kept) == 1 else domain


def find_families(ensembles: Sequence[Ensemble], rule: str) -> Families:
    """The families of distinct models, judged on one or several of their fields."""
    first = ensembles[0]
    views = [widest_view(ensemble) for ensemble in ensembles]
    is_narrow = max(view.share_of_globe for view in views) < _WIDE
    heights, threshold = _heights(views)
    if is_narrow:
        heights[_colleagues(first) & (heights > threshold)] = threshold
    tree = hierarchy.linkage(squareform(heights, checks=False), "average")
    if rule == "auto":
        labels = numbered(hierarchy.fcluster(tree, threshold + _ROUNDING, "distance").tolist())
    else:
        labels = numbered(first.declared_families if rule == "declared" else first.models)
    return Families(labels, rule, tree, threshold, is_narrow)


def _colleagues(ensemble: Ensemble) -> Bools:
    """The pairs from one institution. One that has most of the models says nothing."""
    institutions = np.array(ensemble.institutions or [""] * len(ensemble.models))
    same = np.equal.outer(numbered(institutions.tolist()), numbered(institutions.tolist()))
    return np.asarray(same & (institutions != "") & (same.mean(axis=0) <= 0.5))


def _heights(domains: Sequence[Domain]) -> tuple[Floats, float]:
    """1 less the similarity of each pair of models, and the height below which they are joined.

    Several fields are averaged. Each counts by how clearly it shows any relatives, so that a noisy
    field does not hide what another shows.
    """
    similarities, thresholds, siblings = zip(*map(_relatedness, domains), strict=True)
    pairs = np.triu_indices(len(similarities[0]), 1)
    clarity = [
        np.mean(np.maximum(own[pairs] - threshold, 0) ** 2) + _LEAST_CLARITY
        for own, threshold in zip(similarities, thresholds, strict=True)
    ]
    heights = np.maximum(1 - np.average(similarities, axis=0, weights=clarity), 0)
    heights[np.any(siblings, axis=0)] = 0
    return heights, float(1 - np.average(thresholds, weights=clarity))


def _relatedness(domain: Domain) -> tuple[Floats, float, Bools]:
    """The similarity of each pair, the similarity that counts as related, and the siblings.

    Values show shared large-scale errors. Differences between neighbouring cells show shared
    small-scale ones, such as those of a common orography, which chance cannot imitate.
    """
    cells, cell_weights = sample_cells(domain)
    pairs, pair_weights = sample_pairs(domain)
    values = domain.anomalies(domain.values)
    views = [standardized(values[:, cells]) * np.sqrt(cell_weights)]
    steps = standardized(values[:, pairs[1]] - values[:, pairs[0]]) * np.sqrt(pair_weights)
    if steps.any():
        views.append(steps)

    directions = [_directions(view) for view in views]
    similarity = np.mean([rows @ rows.T for rows in directions], axis=0)
    chance = np.mean([_chance_sd(rows) for rows in directions])
    typical = np.median(similarity[np.triu_indices(len(similarity), 1)])
    threshold = min(_ALWAYS_RELATED, typical + max(_LEAST_EXCESS, _CHANCE_SDS * chance))
    return similarity, float(threshold), np.all([_siblings(view) for view in views], axis=0)


def _directions(view: Floats) -> Floats:
    """Each model as a unit vector, after the leading pattern is shrunk to the second's size.

    One pattern may dominate a field, and the link to Y may be that pattern. Unrelated models
    that have it with the same sign would otherwise look alike.
    """
    variances, vectors = np.linalg.eigh(view @ view.T)
    leading = vectors[:, -1]
    kept_share = np.sqrt(ratio(max(variances[-2], 0.0), variances[-1]))
    capped = view - (1 - kept_share) * np.outer(leading, leading @ view)
    lengths = np.linalg.norm(capped, axis=1, keepdims=True)
    rounding = 1e-6 * np.linalg.norm(view, axis=1).max()
    return ratio(capped, np.where(lengths > rounding, lengths, 0))


def _chance_sd(directions: Floats) -> float:
    """How similar such fields are by chance: their similarity when they are misaligned."""
    length = directions.shape[1]
    shifted = (np.roll(directions, round(share * length), axis=1) for share in _SHIFTS)
    return float(np.std([directions @ other.T for other in shifted]))


def _siblings(view: Floats) -> Bools:
    """The pairs that differ far less than models do, both in all and beside the leading pattern."""
    ones = np.ones(view.shape[1])
    leading = np.linalg.eigh(view @ view.T)[1][:, -1]
    rest = view - np.outer(leading, leading @ view)
    whole = squared_distances(view, view, ones)
    beside = squared_distances(rest, rest, ones)
    rounding = 1e-12 * whole.mean()
    return np.asarray(
        (whole < _SIBLINGS * whole.mean()) & (beside < _SIBLINGS * beside.mean() + rounding)
    )
