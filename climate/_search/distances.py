"""Steinhaus distances between regions, their clusters, and the circles of the paper's Fig. 2."""

from typing import Any

import numpy as np
from scipy import optimize
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from .._core.types import Floats, Ints

CIRCLES = 10
_LAYOUT_STARTS = 12
_LEAST_JITTER = 1e-3  # parts the centres that coincide at the first start
_JITTER_STEP = 0.03  # each later start strays this much further
_FIRST_RADIUS = 0.5  # two of them bracket any Steinhaus distance
_FARTHEST = 3.0  # from the origin; no distance exceeds 1
_TINY = 1e-12
_SAFETY = 1e-9  # against rounding in a reader's own check of the brackets


def steinhaus(packed: Any) -> Floats:
    """|a Δ b| / |a ∪ b| for all pairs of sets of cells, given as rows of bits."""
    words = np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8))).view(np.uint64)
    sizes = np.bitwise_count(words).sum(axis=1)
    distances = np.zeros((len(words), len(words)))
    for index in range(1, len(words)):
        held = np.flatnonzero(words[index])
        part = slice(held[0], held[-1] + 1)
        shared = np.bitwise_count(words[:index, part] & words[index, part]).sum(axis=1)
        distances[index, :index] = 1 - shared / (sizes[:index] + sizes[index] - shared)
    return distances + distances.T


def clusters(distances: Floats, cut: float) -> Ints:
    """Groups whose mean distance is at most `cut`, numbered from 0 by their best solution."""
    if len(distances) < 2:
        return np.zeros(len(distances), np.int64)
    tree = hierarchy.linkage(squareform(distances, checks=False), "average")
    labels = hierarchy.fcluster(tree, cut, "distance")
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def circles(distances: Floats, starts: int = _LAYOUT_STARTS) -> Floats:
    """The circles of the paper's Fig. 2, as rows of x, y and radius.

    No plane holds the Steinhaus distances dᵢⱼ exactly. The radii say how far it is off:

        | |cᵢ - cⱼ| - dᵢⱼ | ≤ rᵢ + rⱼ   for all pairs,

    with as small a sum of radii as is found from so many `starts`.
    """
    count = len(distances)
    if count < 3:
        return np.column_stack([distances[0], np.zeros((count, 2))])
    brackets = _Brackets(distances)
    start = _principal_plane(distances)
    rng = np.random.default_rng(0)
    layouts = []
    for attempt in range(starts):
        jitter = rng.normal(0, _LEAST_JITTER + _JITTER_STEP * attempt, start.shape)
        layouts.append(brackets.tightest_from(start + jitter))
    best = min(layouts, key=lambda layout: layout[:, 2].sum())
    best[:, :2] -= best[:, :2].mean(axis=0)
    return best


class _Brackets:
    """The constraints of `circles`. A *layout* is one vector: all x, all y, then all radii."""

    def __init__(self, distances: Floats) -> None:
        self._count = len(distances)
        first, second = np.triu_indices(self._count, 1)
        self._wanted = distances[first, second]
        # (pair, circle) matrices that give the sum and the difference over each pair.
        unit = np.eye(self._count)
        self._sums = unit[first] + unit[second]
        self._differences = unit[first] - unit[second]

    def _gaps(self, layout: Floats) -> tuple[Floats, Floats]:
        x, y, _ = np.split(layout, 3)
        return self._differences @ x, self._differences @ y

    def _room(self, layout: Floats) -> Floats:
        """rᵢ + rⱼ ∓ (|cᵢ - cⱼ| - dᵢⱼ). None of these may be negative."""
        errors = np.hypot(*self._gaps(layout)) - self._wanted
        radii = self._sums @ np.split(layout, 3)[2]
        return np.concatenate([radii - errors, radii + errors])

    def _room_slopes(self, layout: Floats) -> Floats:
        """The Jacobian of `_room`."""
        gaps = self._gaps(layout)
        lengths = np.hypot(*gaps) + _TINY
        of_errors = np.hstack([self._differences * (gap / lengths)[:, None] for gap in gaps])
        return np.block([[-of_errors, self._sums], [of_errors, self._sums]])

    def tightest_from(self, centres: Floats) -> Floats:
        """Minimize the sum of the radii, starting from these (2, circle) centres."""
        count = self._count
        cost = np.repeat([0.0, 0.0, 1.0], count)
        layout = optimize.minimize(
            lambda layout: cost @ layout,
            np.append(centres, np.full(count, _FIRST_RADIUS)),
            jac=lambda _: cost,
            method="SLSQP",
            constraints={"type": "ineq", "fun": self._room, "jac": self._room_slopes},
            bounds=[(-_FARTHEST, _FARTHEST)] * (2 * count) + [(0, None)] * count,
        ).x
        # Whatever the solver's tolerance left open is added, so the brackets hold exactly.
        shortfall = max(0, -self._room(layout).min())
        rows = layout.reshape(3, count).T
        rows[:, 2] = rows[:, 2].clip(0) + shortfall / 2 + _SAFETY
        return np.asarray(rows)


def _principal_plane(distances: Floats) -> Floats:
    """Classical multidimensional scaling: (2, n)."""
    centring = np.eye(len(distances)) - 1 / len(distances)
    products = -centring @ distances**2 @ centring / 2
    variances, vectors = np.linalg.eigh(products)
    leading = [-1, -2]
    return np.asarray((vectors[:, leading] * np.sqrt(variances[leading].clip(0))).T)
