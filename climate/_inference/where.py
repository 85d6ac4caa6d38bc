"""Where does the link lie? The one region that the evidence best supports.

Suppose that Y is linked to the mean of X over one region. Each of many boxes and ellipsoids, drawn
without a look at Y, is then that region with a probability in proportion to its odds. A cell's
*probability* is that of all the regions which hold it. `where` is the set of cells that is
expected to overlap the linked region best.

The odds allow for families, but not for the likeness of the fields. Where the link is strong, that
likeness is largely the linked X itself, and allowing for it would hide the place.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import logsumexp

from .._core.types import Bools, Floats, Ints
from .._regions.objective import SIGNS, Space
from .._regions.plain import correlation
from .._regions.rows import LANES
from .._regions.shapes import shape_named
from .._search.optimize import Stream, stream
from .._search.solutions import CellSets
from .arrays import softmax, standardized
from .chance import Whitening, covariance, log_odds
from .features import Lens
from .prediction.skill import Folds

_REGIONS = 20_000  # of each shape. Three times as many bring `where` only 0.02 nearer to the truth
_PER_CELL = 8  # regions, that a small domain gets beyond the fewest
_MOST_VALUES = 1_000_000  # regions of one shape, times models
_FEWEST_REGIONS = 500  # that meet the limits on size; with fewer, the bank's are added
_HALF_LENGTHS = (0.04, 0.5)  # as shares of the domain's sides; drawn evenly on a log scale
_LOG_ASPECT = 0.4  # the standard deviation of each axis about that length
_WHOLE_AXIS = 0.12  # how often a box spans an axis whole, which makes bands and layers
_SHARED = (0.0, 0.5)  # of Y, by a family; each counts by how well it explains Y
_NEGLIGIBLE = 1e-4  # of the best region's odds
_IN_FOLDS = 1000  # regions, that a fold's map is painted from
_SAME_PLACE = 0.75  # a Steinhaus distance: a quarter of what either region holds is in both
_LEADING = 0.02  # of the regions: those that a fold finds best


@dataclass(frozen=True, eq=False)
class Where:
    """The region, and how well it stands when a fold is left out."""

    probability: Floats  #: (cell,)
    cells: Bools
    r: float
    stability: float  #: the share of the folds that find the same place again
    held_out: Floats  #: (model,): Y on the line of the region that was found without its fold
    #: For each solution, the share of the folds that have a leading region in the same place.
    solution_stability: Floats


def find_where(
    lens: Lens, folds: Folds, families: Ints, solutions: CellSets, seed: int, threads: int = 1
) -> Where:
    """`families` holds each model's family."""
    kinship = np.equal.outer(families, families).astype(float)
    domain = lens.space.domain
    atlas = _Atlas(lens, seed)
    probability = atlas.painted(atlas.shares(folds.y, kinship, np.ones(len(kinship), bool)))
    cells = best_overlap(probability, domain.shares)

    in_folds = [atlas.shares(folds.y, kinship, ~out) for out in folds]
    again = [best_overlap(atlas.painted(_thinned(shares)), domain.shares) for shares in in_folds]
    distances = [
        1 - domain.shares[own & cells].sum() / domain.shares[own | cells].sum() for own in again
    ]
    leading = np.array([shares >= np.quantile(shares, 1 - _LEADING) for shares in in_folds])
    ever = np.asarray(leading.any(axis=0))
    is_near = atlas.distances(ever, solutions, threads) <= _SAME_PLACE
    return Where(
        probability=probability,
        cells=cells,
        r=float(correlation(domain.reduce(domain.values, cells), folds.y)),
        stability=float(np.mean(np.array(distances) <= _SAME_PLACE)),
        held_out=folds.held_out_line(
            np.array([domain.reduce(domain.values, own) for own in again])
        ),
        solution_stability=(leading[:, ever] @ is_near).mean(axis=0),
    )


def _thinned(shares: Floats) -> Floats:
    """Nearly the same shares on _IN_FOLDS regions at most, by systematic sampling."""
    reached = np.round(_IN_FOLDS * np.cumsum(shares))
    return np.asarray(np.diff(reached, prepend=0) / _IN_FOLDS)


def best_overlap(probability: Floats, volumes: Floats) -> Bools:
    """The cells above the level of probability that gives the best expected overlap.

    With the cells in falling order of p, and v their volumes, the first k are expected to share
    Σ₁ᵏ pv with the linked region, and to cover Σ₁ᵏ v + Σ pv - Σ₁ᵏ pv together with it.
    """
    order = np.argsort(-probability)
    shared = np.cumsum((probability * volumes)[order])
    overlap = shared / (np.cumsum(volumes[order]) + shared[-1] - shared)
    return np.asarray(probability >= probability[order[overlap.argmax()]])


class _Atlas:
    """The regions that may be the linked one, with the models' X in each."""

    def __init__(self, lens: Lens, seed: int) -> None:
        space = lens.space
        models = len(space.domain.values)
        rng = np.random.default_rng(stream(seed, Stream.WHERE))
        enough = _FEWEST_REGIONS + _PER_CELL * len(space.domain.shares)
        count = min(_REGIONS, enough, _MOST_VALUES // models)
        self._sign = space.sign
        self._parts = []
        totals = []
        for shape in ("box", "ellipsoid"):
            own = replace(space, shape=shape_named(shape))
            genomes = _draw(own, count, rng)
            sums = own.sums(genomes, space.model_prefix)
            allowed = own.allows(sums[:, 0])
            self._parts.append((own, genomes[allowed]))
            totals.append(sums[allowed, 1 : models + 1].T)
        if sum(len(genomes) for _, genomes in self._parts) < _FEWEST_REGIONS:
            self._parts.append((space, lens.bank))
            totals.append(lens.models.regions)
        self._x = standardized(np.hstack(totals))

    def _by_part(self, values: Any) -> list[tuple[Space, Floats, Any]]:
        """Each shape's space and genomes, with its part of (region,) `values`."""
        ends = np.cumsum([len(genomes) for _, genomes in self._parts])
        parts = zip(self._parts, np.split(values, ends[:-1]), strict=True)
        return [(space, genomes, own) for (space, genomes), own in parts]

    def painted(self, shares: Floats) -> Floats:
        """For each cell, the sum of the shares of the regions that hold it."""
        least = _NEGLIGIBLE * shares.max()
        each = [
            space.paint(genomes[own > least], own[own > least])
            for space, genomes, own in self._by_part(shares)
        ]
        return np.asarray(np.sum(each, axis=0).clip(0, 1).round(9))  # cells of the same regions tie

    def distances(self, chosen: Bools, others: CellSets, threads: int) -> Floats:
        """The (chosen region, other) Steinhaus distances, by volume."""
        space = self._parts[0][0]

        def to_block(first: int) -> Floats:
            ranks = range(first, min(first + LANES - 1, len(others.r)))
            volumes = np.array([others.mask(rank) for rank in ranks]) * space.domain.shares
            prefix = space.layout.prefix_sums(volumes)
            sums = np.vstack(
                [own.sums(genomes[used], prefix) for own, genomes, used in self._by_part(chosen)]
            )
            shared = sums[:, 1 : len(ranks) + 1]
            return np.asarray(1 - shared / (sums[:, :1] + volumes.sum(axis=1) - shared))

        with ThreadPoolExecutor(threads) as pool:
            return np.hstack(list(pool.map(to_block, range(0, len(others.r), LANES - 1))))

    def shares(self, y: Floats, kinship: Floats, seen: Bools) -> Floats:
        """Each region's share of the odds, from the models `seen`. Of two signs, the likelier."""
        x = self._x[seen]
        y = standardized(y[seen])
        kinship = kinship[np.ix_(seen, seen)]
        if not y.any():
            return np.full(x.shape[1], 1 / x.shape[1])
        whitenings = [Whitening(covariance(kinship, shared)) for shared in _SHARED]
        each = [
            (own.log_likelihood(y), own.directions(y) @ own.directions(x)) for own in whitenings
        ]
        by_sign = [
            np.logaddexp.reduce(
                [fit + log_odds((sign * r).clip(0, 1) ** 2, len(y)) for fit, r in each]
            )
            for sign in ([SIGNS[self._sign]] if SIGNS[self._sign] else [1, -1])
        ]
        return softmax(max(by_sign, key=logsumexp))


def _draw(space: Space, count: int, rng: np.random.Generator) -> Floats:
    """Genomes of regions that are not much longer than wide, and of bands."""
    domain = space.domain
    points = domain.unit_points
    cell = 1 / np.array([len(np.unique(along)) for along in points.T])
    centres = points[rng.choice(len(points), count, p=domain.shares)]
    centres = (centres + cell * rng.uniform(-0.5, 0.5, centres.shape)).clip(0, 1)
    shortest, longest = np.log(_HALF_LENGTHS).tolist()
    length = rng.uniform(shortest, longest, (count, 1))
    half_lengths = np.exp(length + _LOG_ASPECT * rng.standard_normal(centres.shape))
    if space.shape.name == "box":
        half_lengths[rng.random(centres.shape) < _WHOLE_AXIS] = 1
    genomes = space.shape.genomes(centres, half_lengths, rng)
    space.shape.thicken(genomes, np.broadcast_to(cell, centres.shape).copy())
    return genomes
