"""Could it be chance? How strongly the bank is linked to Y, and how often chance does as well.

Relatives share part of their Y. So without a link, Y is taken to be normal with the covariance

    Σ = s K + (1 - s) I,

where K is the kinship, and s the part that is shared. Multiplying X and Y by Σ^(-1/2) makes the
n models independent. A region whose X then has the correlation r with Y has the odds

    (1 - r² n / (n + 1)) ^ (-(n - 1) / 2).

Up to a constant, that is the Bayes factor of a regression line against none, under Zellner's
g-prior with g = n (Liang et al. 2008, J. Am. Stat. Assoc. 103, 410). An r of the unwanted sign
counts as 0. The *evidence* is the mean of the odds over the bank, and over a few values of s,
each by how well it explains Y. It is set against that of many Y that are drawn without a link.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import helmert

from .._core.types import Floats, Ints
from .._regions.objective import merit
from .._search.optimize import Stream, stream
from .arrays import ratio, softmax, standardized
from .relatives.likeness import Kinship

ALPHA = 0.05  # the level at which the verdict speaks of a link
SHARED = (0.0, 0.5, 0.85)  #: the values of s: none, what is usual, and nearly all
_NEGLIGIBLE = 1e-3  # a value of s that is less probable than this is passed over
_DRAWS_AT_ONCE = 32  # their correlations stay in the processor's cache
_LEAST_LOG = -60.0  # smaller odds, against the best, add nothing and would underflow
_TIE = 1e-9  # statistics this close are equal
_OPPOSITE = {"positive": "negative", "negative": "positive"}


def log_odds(r_squared: Floats, count: int) -> Floats:
    """The logarithm of the odds above, for `count` models."""
    return np.asarray(-(count - 1) / 2 * np.log(1 - r_squared * (count / (count + 1))))


def covariance(kinship: Floats, shared: float) -> Floats:
    """Σ, as above."""
    return np.asarray(shared * kinship + (1 - shared) * np.eye(len(kinship)))


def root_of(covariance: Floats) -> Floats:
    """The symmetric square root. It gives independent values that covariance."""
    variances, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(variances) @ vectors.T)


class Whitening:
    """Turns n values with a given covariance and any mean into n - 1 independent ones."""

    def __init__(self, covariance: Floats) -> None:
        contrasts = helmert(len(covariance))
        variances, vectors = np.linalg.eigh(contrasts @ covariance @ contrasts.T)
        self.matrix = (vectors / np.sqrt(variances)).T @ contrasts
        self._log_determinant = np.log(variances).sum()

    def directions(self, columns: Floats) -> Floats:
        """Unit vectors for (model, ...) values. The product of two is their correlation."""
        white = self.matrix @ columns
        return white * ratio(1.0, np.linalg.norm(white, axis=0))

    def log_likelihood(self, y: Floats) -> Floats:
        """Of (model, ...) Y whose mean and variance are unknown: |Σ|^(-1/2) (yᵀΣ⁻¹y)^(-(n-1)/2)."""
        squares = ((self.matrix @ y) ** 2).sum(axis=0)
        return np.asarray(-(self._log_determinant + len(self.matrix) * np.log(squares)) / 2)


def whitenings(kinship: Floats) -> list[Whitening]:
    """One for each value of s."""
    return [Whitening(covariance(kinship, shared)) for shared in SHARED]


class Draws:
    """The real Y, and after it many Y that relatives share as much, but that have no link."""

    def __init__(self, y: Floats, kinship: Kinship, count: int, seed: int) -> None:
        self.whitenings = whitenings(kinship.likely)
        real = standardized(y[:, None])
        rng = np.random.default_rng(stream(seed, Stream.CHANCE))
        chosen = np.searchsorted(self._weights(real)[0].cumsum()[:-1], rng.random(count))
        # Dealt out by the rank of Y, the draws do not depend on the order of the models.
        drawn = rng.standard_normal((len(y), count))[np.argsort(np.argsort(y, kind="stable"))]
        for index, shared in enumerate(SHARED):
            root = root_of(covariance(kinship.cautious, shared))
            drawn[:, chosen == index] = root @ drawn[:, chosen == index]
        self.y = np.hstack([real, drawn])  #: (model, draw)
        self.weights = self._weights(self.y)  #: (draw, s): how probable each value of s is

    def __len__(self) -> int:
        return self.y.shape[1]

    def _weights(self, y: Floats) -> Floats:
        return softmax(np.column_stack([own.log_likelihood(y) for own in self.whitenings]))

    def batches(self, regions: Floats) -> Iterator["_Batch"]:
        """For (model, region) X: the draws under each value of s, a few at a time."""
        regions = standardized(regions)
        for whitening, weights in zip(self.whitenings, self.weights.T, strict=True):
            x = whitening.directions(regions).astype(np.float32)
            y = whitening.directions(self.y).T.astype(np.float32)
            wanted = np.flatnonzero(weights > _NEGLIGIBLE)
            for start in range(0, len(wanted), _DRAWS_AT_ONCE):
                draws = wanted[start : start + _DRAWS_AT_ONCE]
                yield _Batch(draws, np.log(weights[draws]), y[draws], x)

    def strengths(self, regions: Floats, sign: str) -> Floats:
        """(draw, region): the logarithm of a region's odds, under the s that suits it best."""
        found = np.full((len(self), regions.shape[1]), -np.inf)
        for draws, log_weights, y, x in self.batches(regions):
            own = log_odds(_wanted(y @ x, sign).astype(float) ** 2, len(regions))
            found[draws] = np.maximum(found[draws], log_weights[:, None] + own)
        return found


class _Batch(NamedTuple):
    draws: Ints
    log_weights: Floats  #: of their value of s
    y: Any  #: (draw, direction), whitened. Its product with `x` is r
    x: Any  #: (direction, region)


def _wanted(r: Floats, sign: str) -> Floats:
    return np.asarray(merit(r, sign).clip(0, 1))


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the bank gives for each draw. The first is the real Y."""

    logs: Floats  #: of the evidence
    strongest: Floats  #: the greatest of `Draws.strengths`
    best_r: Floats  #: of that region, with its sign


def weigh(draws: Draws, regions: Floats, sign: str, threads: int = 1) -> Evidence:
    """The evidence of (model, region) X. This is most of the work of a test."""

    def of_batch(batch: _Batch) -> tuple[Ints, Evidence]:
        r = batch.y @ batch.x
        odds = log_odds(np.square(_wanted(r, sign)), len(regions))
        best = (np.arange(len(r)), odds.argmax(axis=1))
        strength = batch.log_weights + odds[best]
        odds -= odds[best][:, None]  # relative to the best, they cannot overflow
        relative = np.exp(odds.clip(_LEAST_LOG, 0, out=odds), out=odds).mean(axis=1)
        return batch.draws, Evidence(strength + np.log(relative), strength, r[best])

    logs = np.full(len(draws), -np.inf)
    strongest = logs.copy()
    best_r = np.zeros(len(draws))
    with ThreadPoolExecutor(threads) as pool:
        for own, part in (pool.map if threads > 1 else map)(of_batch, draws.batches(regions)):
            logs[own] = np.logaddexp(logs[own], part.logs)
            best_r[own] = np.where(part.strongest > strongest[own], part.best_r, best_r[own])
            strongest[own] = np.maximum(strongest[own], part.strongest)
    return Evidence(logs, strongest, best_r.clip(-1, 1))


def opposite_is_stronger(y: Floats, kinship: Kinship, regions: Floats, sign: str) -> bool:
    """Whether the sign that was not asked for has more evidence."""
    if sign not in _OPPOSITE:
        return False
    real = Draws(y, kinship, 0, 0)
    return bool(weigh(real, regions, _OPPOSITE[sign]).logs > weigh(real, regions, sign).logs + _TIE)


@dataclass(frozen=True, eq=False)
class Significance:
    """The test of the evidence against the draws."""

    p: float
    evidence: Evidence
    p_adjusted: Floats  #: for each solution
    opposite_is_stronger: bool


def significance(
    draws: Draws,
    kinship: Kinship,
    regions: Floats,
    solutions_x: Floats,
    sign: str,
    threads: int = 1,
) -> Significance:
    """Test the bank's evidence, and each solution of the (model, solution) `solutions_x`.

    A solution is set against the strongest region of each draw. It was searched for, and the
    bank's regions were not, so it is credited with no more than the bank's strongest.
    """
    evidence = weigh(draws, regions, sign, threads)
    p = float(shares_as_high(evidence.logs, evidence.logs[0]))
    y = draws.y[:, 0]
    strengths = Draws(y, kinship, 0, 0).strengths(solutions_x, sign)[0]
    credited = np.minimum(strengths, evidence.strongest[0])
    return Significance(
        p=p,
        evidence=evidence,
        p_adjusted=np.maximum(p, shares_as_high(evidence.strongest, credited)),
        opposite_is_stronger=opposite_is_stronger(y, kinship, regions, sign),
    )


def shares_as_high(statistics: Floats, levels: Floats | float) -> Floats:
    """For each level, the share of `statistics` that reach it."""
    below = np.searchsorted(np.sort(statistics), np.asarray(levels) - _TIE)
    return np.asarray((len(statistics) - below) / len(statistics))


def several(logs: Sequence[Floats]) -> tuple[Floats, Floats, Ints]:
    """For candidates that share their draws: each one's p, its adjusted p, and their ranking.

    `logs` has each candidate's log evidence in each draw. The adjusted p is the share of the
    draws in which *any* candidate has as small a p (Westfall and Young 1993). Between equal
    values of p the greater evidence counts, so that few draws can still give a small result.
    """
    evidence = np.round(np.array(logs) / _TIE) * _TIE
    p = np.array([shares_as_high(own, own) for own in evidence])
    # In each draw, the smallest p, and the greatest evidence that has it.
    least = p.min(axis=0)
    most = np.where(p == least, evidence, -np.inf).max(axis=0)
    as_strong = (least < p[:, :1]) | ((least == p[:, :1]) & (most >= evidence[:, :1]))
    ranking = np.lexsort((-evidence[:, 0], p[:, 0]))
    return p[:, 0], np.maximum(as_strong.mean(axis=1), p[:, 0]), ranking
