"""What the predictors see of a field. Every feature is linear in the field, so errors add."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._core.types import Floats, Ints
from .._regions.domain import Domain
from .._regions.objective import Space

# Distances between fields need no more cells than this; a larger domain is sampled.
_MOST_VALUES = 1_000_000  # models times cells
_FEWEST_SAMPLED = 2_000
_KINDS = ("regions", "cells", "steps")


@dataclass(frozen=True, eq=False)
class Features:
    """Some fields, one to a row."""

    regions: Floats  #: (field, region): the weighted sum over each region
    cells: Floats  #: (field, cell): the values of single cells
    steps: Floats  #: (field, pair): the differences between neighbouring cells
    whole: Floats  #: (field,): X of the whole domain
    cell_weights: Floats  #: shares of the volume
    step_weights: Floats

    @classmethod
    def of_regions(cls, regions: Floats) -> Self:
        """For the predictors that look at given regions alone."""
        nothing = np.empty((len(regions), 0))
        return cls(regions, nothing, nothing, np.zeros(len(regions)), np.empty(0), np.empty(0))

    def __len__(self) -> int:
        return len(self.whole)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, **{kind: getattr(self, kind)[rows] for kind in (*_KINDS, "whole")})

    def plus(self, errors: "Features", factor: float) -> Self:
        """These fields with `factor` times an error added to each."""
        changed = {
            kind: getattr(self, kind) + factor * getattr(errors, kind)
            for kind in (*_KINDS, "whole")
        }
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

    def plus(self, other: "Noise") -> "Noise":
        return Noise(*(getattr(self, kind) + getattr(other, kind) for kind in _KINDS))

    def at_least(self, other: "Noise") -> "Noise":
        return Noise(*(np.maximum(getattr(self, kind), getattr(other, kind)) for kind in _KINDS))


EXACT = Noise(np.zeros(1), np.zeros(1), np.zeros(1))


class Lens:
    """Turns fields on the cells of a domain into features."""

    def __init__(self, space: Space, bank: Floats) -> None:
        self.space = space
        self.bank = bank
        domain = space.domain
        self._cells, self._cell_weights = sample_cells(domain)
        self._pairs, self._step_weights = sample_pairs(domain)

    @cached_property
    def models(self) -> Features:
        return self.fields(self.space.domain.values)

    def fields(self, values: Floats) -> Features:
        """Of (field, cell) values. They are taken about the models' mean, which keeps digits."""
        return self.differences(self.space.domain.anomalies(values))

    def differences(self, values: Floats) -> Features:
        """Of (field, cell) differences between fields, such as errors."""
        return Features(
            regions=self.space.totals(self.bank, values),
            cells=values[:, self._cells],
            steps=values[:, self._pairs[1]] - values[:, self._pairs[0]],
            whole=values @ self.space.domain.weights,
            cell_weights=self._cell_weights,
            step_weights=self._step_weights,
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
