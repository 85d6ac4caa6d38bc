"""The user's own regions, each tested as chosen before Y was seen."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._core.ensemble import Ensemble
from .._core.types import Bools, Floats
from .._regions.domain import Domain
from .._regions.plain import correlation
from .._search.solutions import CellSets
from .chance import Draws, several
from .prediction.skill import Folds


@dataclass(frozen=True, eq=False)
class Hypotheses(CellSets):
    """One without cells, or whose X is the same in all models, has NaN for all its numbers."""

    names: list[str]
    p: Floats  #: for a link of either sign
    p_adjusted: Floats  #: allows for all the hypotheses
    held_out: Floats  #: (hypothesis, model): Y on its line, fitted without the model's fold

    @classmethod
    def tested(cls, ensemble: Ensemble, domain: Domain, folds: Folds, draws: Draws) -> Self:
        masks: Bools = domain.gather(np.array(list(ensemble.hypotheses.values()))).astype(bool)
        x = np.array([domain.reduce(domain.values, mask) for mask in masks])
        r = correlation(x.T, folds.y)
        usable = np.flatnonzero(np.isfinite(r))
        p, p_adjusted = np.full((2, len(r)), np.nan)
        held_out = np.full(x.shape, np.nan)
        if len(usable):
            p[usable], p_adjusted[usable], _ = several(
                list(draws.strengths(x[usable].T, "either").T)
            )
            held_out[usable] = [folds.held_out_line(own) for own in x[usable]]
        return cls(
            packed=np.packbits(masks, axis=1),
            x=x,
            r=r,
            cell_count=masks.shape[1],
            names=list(ensemble.hypotheses),
            p=p,
            p_adjusted=p_adjusted,
            held_out=held_out,
        )
