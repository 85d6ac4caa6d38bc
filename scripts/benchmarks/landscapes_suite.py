"""The second suite: landscapes of equal peaks among lower ones, generated from seeds.

A landscape is the upper envelope of its peaks, f(x) = max_k profile(height_k, q_k(x)). Here q_k is
a squared distance from peak k, in that peak's own rotated, stretched and bent coordinates. It is 0
at the centre only, so the global maxima are known exactly: the centres of the peaks of height 1.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.stats import ortho_group

Floats = NDArray[np.float64]

FAMILIES = ("unequal", "crowded", "ill-conditioned", "rippled", "curved", "badly-scaled")
DIMENSIONS = (2, 3, 5, 7, 8, 10, 20)
#: Each half has one landscape for each family and dimension, from seeds of its own.
HALVES = ("tuning", "kept-aside")
EVALUATIONS_PER_DIMENSION = 10_000
MOST_EVALUATIONS = 100_000
#: A global maximum is found when a point beside it comes this close to its height of 1.
ACCURACY = 1e-5

PARABOLA, BELL, CONE, LONG_TAIL = range(4)
_RIPPLES_PER_WIDTH = 4.0


@njit(cache=True)
def _envelope(
    points: Floats,
    centres: Floats,
    maps: Floats,
    heights: Floats,
    profile: int,
    ripple: float,
    bend: float,
) -> Floats:
    count, d = centres.shape
    values = np.full(len(points), -np.inf)
    z = np.empty(d)
    for p in range(len(points)):
        for k in range(count):
            if heights[k] <= values[p]:
                continue
            z[:] = 0.0
            for i in range(d):
                offset = points[p, i] - centres[k, i]
                for j in range(d):
                    z[j] += offset * maps[k, i, j]
            q = z[0] ** 2
            for j in range(1, d):
                q += (z[j] + bend * z[0] ** 2) ** 2
            if ripple and _profile(profile, heights[k], q) > values[p]:
                for j in range(d):
                    q += ripple * np.sin(np.pi * _RIPPLES_PER_WIDTH * z[j]) ** 2
            values[p] = max(values[p], _profile(profile, heights[k], q))
    return values


@njit(cache=True)
def _profile(profile: int, height: float, q: float) -> float:
    if profile == PARABOLA:
        return height - q
    if profile == BELL:
        return height * np.exp(-q)
    if profile == CONE:
        return height - np.sqrt(q)
    return height / (1 + q)


@dataclass(frozen=True)
class Landscape:
    """A vectorized function to maximize. Its peaks are given in the unit cube."""

    centres: Floats  #: (peak, d)
    maps: Floats  #: (peak, d, d), from an offset to the peak's own coordinates
    heights: Floats  #: (peak,)
    profile: int
    ripple: float
    bend: float
    bounds: Floats  #: (d, 2)
    factor: float  #: f is multiplied by this,
    offset: float  #: and then shifted by this

    @property
    def budget(self) -> int:
        return min(MOST_EVALUATIONS, EVALUATIONS_PER_DIMENSION * len(self.bounds))

    @property
    def optima(self) -> Floats:
        """The global maxima, in the unit cube."""
        return self.centres[self.heights == 1]

    def __call__(self, points: Floats) -> Floats:
        return self.offset + self.factor * self._plain(self._to_unit(points))

    def share_found(self, points: Floats) -> float:
        """The share of the global maxima that are among `points`."""
        unit = self._to_unit(points)
        on_top = unit[self._plain(unit) >= 1 - ACCURACY]
        nearest = cdist(on_top, self.optima).argmin(axis=1)
        return len(set(nearest)) / len(self.optima)

    def _to_unit(self, points: Floats) -> Floats:
        low, high = self.bounds.T
        return (points - low) / (high - low)

    def _plain(self, unit: Floats) -> Floats:
        return _envelope(
            unit, self.centres, self.maps, self.heights, self.profile, self.ripple, self.bend
        )


def generate(half: str, family: str, d: int) -> Landscape:
    """The landscape of one half, family and dimension."""
    rng = np.random.default_rng([HALVES.index(half), FAMILIES.index(family), d])
    best = int(rng.integers(5, 13))
    lower = int(rng.integers(10, 31))
    heights = np.concatenate([np.ones(best), rng.uniform(0.5, 0.98, lower)])

    centres = rng.uniform(0.05, 0.95, (best + lower, d))
    # The widest global peak has some 3,000 times the volume of the narrowest, or more.
    width_ratio = np.clip(10 ** (3.5 / d), 2, 30)
    narrowing = np.concatenate([np.linspace(0, 1, best), rng.uniform(0, 0.7, lower)])
    widths = 0.2 * np.sqrt(d) / width_ratio**narrowing
    if family == "crowded":  # every other peak lies in one small part of the box
        crowd = rng.uniform(0.2, 0.8, d)
        centres[1::2] = crowd + 0.15 * (centres[1::2] - 0.5)
        widths[1::2] *= 0.4

    axis_ratio = {"unequal": 1, "ill-conditioned": 100}.get(family, 3)
    maps = np.empty((len(widths), d, d))
    for peak, width in enumerate(widths):
        stretches = axis_ratio ** np.linspace(-0.5, 0.5, d)
        maps[peak] = ortho_group.rvs(d, random_state=rng) * stretches / width

    bounds = np.tile([-5.0, 5.0], (d, 1))
    factor = 1.0
    offset = 0.0
    if family == "badly-scaled":
        sides = 10 ** rng.uniform(-4, 4, d)
        low = sides * rng.uniform(-100, 100, d)
        bounds = np.column_stack([low, low + sides])
        factor = 10 ** rng.uniform(-6, 6)
        offset = factor * rng.uniform(-1e4, 1e4)
    return Landscape(
        centres=centres,
        maps=maps,
        heights=heights,
        profile=(HALVES.index(half) + FAMILIES.index(family) + DIMENSIONS.index(d)) % 4,
        ripple=0.15 if family == "rippled" else 0.0,
        bend=2.0 if family == "curved" else 0.0,
        bounds=bounds,
        factor=factor,
        offset=offset,
    )
