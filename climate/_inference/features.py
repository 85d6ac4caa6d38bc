"""What inference sees of a field. Every feature is linear in the field, so errors add.

The main features are the regions of the *bank*, which are drawn at random, without a look at Y.
The test against chance and the headline both average over them. Unlike the best region of a
search, that average does not hang on one lucky place.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._core.types import Floats, Ints
from .._regions.domain import Domain
from .._regions.objective import Space
from .._search.optimize import Stream, stream
from .arrays import ratio

BANK_SIZE = 4000  # results stop improving at about 3,000 regions
_DRAWN = 3 * BANK_SIZE  # as many break the limits on size
_HALF_LENGTHS = (0.03, 1.0)  # as shares of the domain's sides; drawn evenly on a log scale
_LOG_STRETCH = 5.0  # a region may be stretched or shrunk e⁵ times to meet the limits
_HALVINGS = 24
# Distances between fields need no more cells than this; a larger domain is sampled.
_MOST_VALUES = 1_000_000  # models times cells
_FEWEST_SAMPLED = 2_000
_KINDS = ("regions", "cells", "steps", "whole")


def draw_bank(space: Space, seed: int) -> Floats:
    """The (region, gene) genomes of the bank. Each is centred on a cell, and turned at random."""
    rng = np.random.default_rng(stream(seed, Stream.BANK))
    points = space.domain.unit_points
    centres = points[rng.integers(len(points), size=_DRAWN)]
    shortest, longest = np.log(_HALF_LENGTHS).tolist()
    half_lengths = np.exp(rng.uniform(shortest, longest, centres.shape))
    genomes = space.shape.genomes(centres, half_lengths, rng)
    allowed = space.allows(space.sizes(genomes))
    lacking = BANK_SIZE - allowed.sum()
    if lacking <= 0:
        return genomes[allowed][:BANK_SIZE]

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


@dataclass(frozen=True, eq=False)
class Features:
    """Some fields, one to a row."""

    regions: Floats  #: (field, region): the weighted sum over each region
    cells: Floats  #: (field, cell): the values of single cells
    steps: Floats  #: (field, pair): the differences between neighbouring cells
    whole: Floats  #: (field, domain): X of the whole domain; one column for each field of X
    cell_weights: Floats  #: shares of the volume
    step_weights: Floats
    #: With several fields of X: which one each region, cell and step is of.
    origins: tuple[Ints, Ints, Ints] | None = None

    def of_field(self, index: int) -> "Features":
        """The part that comes from one of several fields of X."""
        assert self.origins is not None
        regions, cells, steps = (own == index for own in self.origins)
        return Features(
            regions=self.regions[:, regions],
            cells=self.cells[:, cells],
            steps=self.steps[:, steps],
            whole=self.whole[:, [index]],
            cell_weights=self.cell_weights[cells],
            step_weights=self.step_weights[steps],
        )

    def __len__(self) -> int:
        return len(self.whole)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, **{kind: getattr(self, kind)[rows] for kind in _KINDS})

    def plus(self, errors: "Features", factor: float) -> Self:
        """These fields with `factor` times an error added to each."""
        changed = {kind: getattr(self, kind) + factor * getattr(errors, kind) for kind in _KINDS}
        return replace(self, **changed)

    def mean_square(self) -> "Noise":
        """Where the rows are samples of an error: its variance."""
        return Noise(*((getattr(self, kind) ** 2).mean(axis=0) for kind in _KINDS))


@dataclass(frozen=True, eq=False)
class Noise:
    """The variance of the error with which each feature is measured."""

    regions: Floats
    cells: Floats
    steps: Floats
    whole: Floats

    def plus(self, other: "Noise") -> "Noise":
        return Noise(*(getattr(self, kind) + getattr(other, kind) for kind in _KINDS))

    def at_least(self, other: "Noise") -> "Noise":
        return Noise(*(np.maximum(getattr(self, kind), getattr(other, kind)) for kind in _KINDS))


EXACT = Noise(*np.zeros((len(_KINDS), 1)))


class Lens:
    """Turns fields on the cells of a domain into features."""

    def __init__(self, space: Space, bank: Floats) -> None:
        self.space = space
        self.bank = bank
        self.share_of_globe = space.domain.share_of_globe

    @cached_property
    def models(self) -> Features:
        return self.fields(self.space.domain.values)

    def fields(self, values: Floats) -> Features:
        """Of (field, cell) values. They are taken about the models' mean, which keeps digits."""
        return self.differences(self.space.domain.anomalies(values))

    def differences(self, values: Floats) -> Features:
        """Of (field, cell) differences between fields, such as errors."""
        local = local_features(self.space.domain, values)
        return replace(local, regions=self.space.totals(self.bank, values))


class JointLens:
    """Several fields of X at once. Their cells stand side by side."""

    def __init__(self, lenses: Sequence[Lens]) -> None:
        self.lenses = lenses
        self.share_of_globe = max(lens.share_of_globe for lens in lenses)
        self._ends = np.cumsum([len(lens.space.domain.shares) for lens in lenses])[:-1]
        # Cells are compared in their own units, so each field is divided by its typical spread.
        spreads = [lens.models.cells.var(axis=0) @ lens.models.cell_weights for lens in lenses]
        self._factors = ratio(1.0, np.sqrt(spreads))
        self.models = self._joined([lens.models for lens in lenses])

    def fields(self, values: Floats) -> Features:
        """As `Lens.fields`."""
        parts = zip(self.lenses, np.split(values, self._ends, axis=1), strict=True)
        return self._joined([lens.fields(own) for lens, own in parts])

    def differences(self, values: Floats) -> Features:
        """As `Lens.differences`."""
        parts = zip(self.lenses, np.split(values, self._ends, axis=1), strict=True)
        return self._joined([lens.differences(own) for lens, own in parts])

    def _joined(self, parts: list[Features]) -> Features:
        scaled = zip(parts, self._factors, strict=True)
        regions, cells, steps = (
            np.repeat(np.arange(len(parts)), [getattr(own, kind).shape[1] for own in parts])
            for kind in ("regions", "cells", "steps")
        )
        return Features(
            origins=(regions, cells, steps) if len(parts) > 1 else None,
            regions=np.hstack([own.regions for own in parts]),
            cells=np.hstack([own.cells * factor for own, factor in scaled]),
            steps=np.hstack([own.steps for own in parts]),
            whole=np.hstack([own.whole for own in parts]),
            cell_weights=np.hstack([own.cell_weights for own in parts]) / len(parts),
            step_weights=np.hstack([own.step_weights for own in parts]) / len(parts),
        )


def local_features(domain: Domain, values: Floats) -> Features:
    """All features of (field, cell) values but the bank's."""
    cells, cell_weights = sample_cells(domain)
    pairs, step_weights = sample_pairs(domain)
    return Features(
        regions=np.empty((len(values), 0)),
        cells=values[:, cells],
        steps=values[:, pairs[1]] - values[:, pairs[0]],
        whole=(values @ domain.weights)[:, None],
        cell_weights=cell_weights,
        step_weights=step_weights,
    )


def sample_cells(domain: Domain) -> tuple[Ints, Floats]:
    """Cells that stand for the domain, and their weights."""
    return _sample(domain.shares, len(domain.values))


def sample_pairs(domain: Domain) -> tuple[Ints, Floats]:
    """(2, pair) neighbouring cells that stand for all such pairs, and their weights."""
    volumes = domain.shares[domain.neighbours].sum(axis=0)
    chosen, weights = _sample(volumes, len(domain.values))
    return domain.neighbours[:, chosen], weights


def _sample(weights: Floats, models: int) -> tuple[Ints, Floats]:
    """All items or, where they are many, an even choice of them."""
    most = max(_MOST_VALUES // models, _FEWEST_SAMPLED)
    chosen = np.arange(len(weights))
    if len(weights) > most:
        # Fractions of multiples of the golden ratio are evenly spread, and follow no grid.
        golden = (np.sqrt(5) - 1) / 2
        chosen = np.flatnonzero(chosen * golden % 1 < most / len(weights))
    return chosen, weights[chosen] / weights[chosen].sum()
