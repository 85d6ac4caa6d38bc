"""Which cells of a map are linked to X more strongly than chance, after testing them all?

A cell's statistic is its highest correlation, between whitened ranks, with its own X or with one
of some regions. Maps without a link are made by rotating the whitened maps of the models into each
other, which keeps their patterns in space (Langsrud 2005, Stat. Comput. 15, 53). A cell passes if
its statistic exceeds the highest of any cell in nearly all of those maps.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..._core.types import Floats
from ..._search.optimize import Stream, stream
from ..chance import SHARED, covariance, root_of, shares_as_high, whitenings
from ..relatives.likeness import Kinship
from .estimator import Sight

DRAWS = 99
_REGIONS = 60  # of the banks; more would raise the bar for all cells
_CELLS_AT_ONCE = 4000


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
    real = np.empty(y.shape[1])
    highest = np.zeros(len(mixings))
    for start in range(0, y.shape[1], _CELLS_AT_ONCE):
        cells = slice(start, start + _CELLS_AT_ONCE)
        white = whitening.directions(y[:, cells]).astype(np.float32)
        local = [
            whitening.directions(_normal_scores(own[:, cells])).astype(np.float32)
            for own in models.local.swapaxes(0, 1)
        ]
        for draw, mixing in enumerate(mixings):
            mixed = mixing @ white
            products = np.vstack([regions @ mixed, *((own * mixed).sum(axis=0) for own in local)])
            r = np.abs(products).max(axis=0) / np.linalg.norm(mixed, axis=0).clip(
                np.finfo(np.float32).tiny
            )
            highest[draw] = max(highest[draw], r.max())
            if draw == 0:
                real[cells] = r
        advance(white.shape[1])
    return shares_as_high(highest, real)


def _normal_scores(values: Floats) -> Floats:
    """Each column's ranks, as values of a normal distribution: one odd model then makes no link."""
    from scipy.stats import rankdata  # slow to import

    return np.asarray(special.ndtri(rankdata(values, axis=0) / (len(values) + 1)))


def _rotation(size: int, rng: np.random.Generator) -> Floats:
    """A random orthogonal matrix, all being equally likely."""
    rotation, triangle = np.linalg.qr(rng.standard_normal((size, size)))
    return np.asarray(rotation * np.sign(np.diag(triangle)))
