"""Which cells of a map are linked to X more strongly than chance, after testing them all?

A cell is tested twice, by correlations between whitened ranks: with its own X, and with the best of
some regions. Maps without a link are made by rotating the whitened maps of the models into each
other, which keeps their patterns in space (Langsrud 2005, Stat. Comput. 15, 53). A correlation's
p is the share of all cells of those maps that reach it. The smaller p of the two is doubled, and
then adjusted to control the false discovery rate (Wilks 2016, Bull. Am. Meteorol. Soc. 97, 2263).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from ..._core.types import Floats, Ints
from ..._search.optimize import Stream, stream
from ..arrays import ratio
from ..chance import SHARED, covariance, root_of, whitenings
from ..relatives.likeness import Kinship
from .estimator import Sight

DRAWS = 99
_REGIONS = 60  # of the banks; more would raise the bar for all cells
_CELLS_AT_ONCE = 4000
_STEPS = 2000  # from 0 to 1, in which the correlations are counted


def p_adjusted(
    models: Sight, y: Floats, kinship: Kinship, seed: int, advance: Callable[[int], object]
) -> Floats:
    """For each cell of the (model, cell) `y`. `advance` is told the cells that are done."""
    y = _normal_scores(y)
    varies = y.any(axis=0)
    # All cells together tell well how much of Y relatives share.
    each = whitenings(kinship.likely)
    likeliest = int(np.argmax([own.log_likelihood(y[:, varies]).sum() for own in each]))
    whitening = each[likeliest]
    drawn = whitening.matrix @ root_of(covariance(kinship.cautious, SHARED[likeliest]))
    lengths, directions = np.linalg.eigh(drawn @ drawn.T)
    colouring = directions * np.sqrt(lengths)
    rng = np.random.default_rng(stream(seed, Stream.CHANCE))
    rotations = [colouring @ _rotation(len(colouring), rng) for _ in range(DRAWS)]
    mixings = np.array([np.eye(len(colouring)), *rotations], np.float32)

    features = models.features
    some = features.regions[:, :: max(1, features.regions.shape[1] // _REGIONS)]
    regions = whitening.directions(_normal_scores(np.hstack([some, features.whole]))).T.astype(
        np.float32
    )
    real = np.empty((2, y.shape[1]), int)
    counts = np.zeros((2, _STEPS + 1))
    for start in range(0, y.shape[1], _CELLS_AT_ONCE):
        cells = slice(start, start + _CELLS_AT_ONCE)
        white = whitening.directions(y[:, cells]).astype(np.float32)
        local = np.array(
            [
                whitening.directions(_normal_scores(x[:, cells]))
                for x in models.local.swapaxes(0, 1)
            ],
            np.float32,
        )
        for draw, mixing in enumerate(mixings):
            steps = _correlations(mixing @ white, local, regions)
            counts += [np.bincount(own, minlength=_STEPS + 1) for own in steps]
            if draw == 0:
                real[:, cells] = steps
        advance(white.shape[1])
    counts[:, 0] = 1  # cells that lack X, or whose Y is constant, are no draws
    as_high = counts[:, ::-1].cumsum(axis=1)[:, ::-1]
    p = np.take_along_axis(as_high / as_high[:, :1], real, axis=1)
    return false_discovery_rates((2 * p.min(axis=0)).clip(0, 1))


def _correlations(y: Floats, local: Any, regions: Any) -> Ints:
    """Each cell's highest |r| with its own fields of X, and with the regions, in _STEPS."""
    products = [np.abs((local * y).sum(axis=1)).max(axis=0), np.abs(regions @ y).max(axis=0)]
    r = ratio(np.array(products), np.linalg.norm(y, axis=0))
    return np.asarray(np.ceil(r.clip(0, 1) * _STEPS), int)


def false_discovery_rates(p: Floats) -> Floats:
    """Benjamini and Hochberg's: the least m p₍ⱼ₎ / j over the ranks j from a value's own on."""
    order = np.argsort(p)
    rates = p[order] * len(p) / np.arange(1, len(p) + 1)
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum.accumulate(rates[::-1])[::-1]
    return adjusted


def _normal_scores(values: Floats) -> Floats:
    """Each column's ranks, as values of a normal distribution: one odd model then makes no link."""
    from scipy.stats import rankdata  # slow to import

    return np.asarray(special.ndtri(rankdata(values, axis=0) / (len(values) + 1)))


def _rotation(size: int, rng: np.random.Generator) -> Floats:
    """A random orthogonal matrix, all being equally likely."""
    rotation, triangle = np.linalg.qr(rng.standard_normal((size, size)))
    return np.asarray(rotation * np.sign(np.diag(triangle)))
