"""The bank: regions drawn at random, without a look at Y.

The test against chance and the headline predictor both average over it. Unlike the best region
of a search, that average does not hang on one lucky place.
"""

import numpy as np

from .._core.types import Floats
from .._regions.objective import Space
from .._search.optimize import Stream, stream

SIZE = 4000  # results stop improving at about 3,000 regions
_DRAWN = 3 * SIZE  # as many break the limits on size
_HALF_LENGTHS = (0.03, 1.0)  # as shares of the domain's sides; drawn evenly on a log scale
_LOG_STRETCH = 5.0  # a region may be stretched or shrunk e⁵ times to meet the limits
_HALVINGS = 24


def draw(space: Space, seed: int) -> Floats:
    """The (region, gene) genomes of the bank. Each is centred on a cell, and turned at random."""
    rng = np.random.default_rng(stream(seed, Stream.BANK))
    points = space.domain.unit_points
    centres = points[rng.integers(len(points), size=_DRAWN)]
    shortest, longest = np.log(_HALF_LENGTHS).tolist()
    half_lengths = np.exp(rng.uniform(shortest, longest, centres.shape))
    genomes = space.shape.genomes(centres, half_lengths, rng)
    allowed = space.allows(space.sizes(genomes))
    lacking = SIZE - allowed.sum()
    if lacking <= 0:
        return genomes[allowed][:SIZE]

    resized = _resized(space, genomes[~allowed][:lacking])
    bank = np.vstack([genomes[allowed], resized[space.allows(space.sizes(resized))]])
    # Limits that hardly any set of cells can meet: the near misses stand in.
    return bank if len(bank) else resized


def _resized(space: Space, genomes: Floats) -> Floats:
    """The same regions, stretched or shrunk by bisection until they meet the limits on size."""
    resized = genomes.copy()
    low = np.full(len(genomes), -_LOG_STRETCH)
    high = np.full(len(genomes), _LOG_STRETCH)
    waiting = np.arange(len(genomes))
    for _ in range(_HALVINGS):
        middle = (low[waiting] + high[waiting]) / 2
        resized[waiting] = space.stretched(genomes[waiting], np.exp(middle))
        sizes = space.sizes(resized[waiting])
        too_large = sizes > space.size[1]
        high[waiting[too_large]] = middle[too_large]
        low[waiting[~too_large]] = middle[~too_large]
        waiting = waiting[~space.allows(sizes)]
        if not len(waiting):
            break
    return resized
