"""The search, repeated without each fold. A task depends on its name alone, so may run anywhere."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.types import Floats
from ..._regions.objective import Objective, Space
from ..._search.optimize import Stream, maximize, stream
from ..._search.solutions import select
from .lines import Consensus
from .skill import Folds, half_width

# By default all folds together get a quarter of the search's evaluations, within these limits.
_SHARE_OF_SEARCH = 0.25
_BUDGET_LIMITS = (3_000, 30_000)


def default_budget(search_budget: int, folds: int) -> int:
    """The evaluations of each fold's search."""
    return int(np.clip(_SHARE_OF_SEARCH * search_budget / folds, *_BUDGET_LIMITS))


@dataclass(frozen=True, eq=False)
class SearchedFolds:
    """Each model as predicted by a search that never saw its Y."""

    consensus: Floats
    best: Floats
    half_width: Floats  #: of the best region's textbook interval
    without_region: int  #: the folds whose search found nothing, and predicted the mean


@dataclass(frozen=True, eq=False)
class FoldSearches:
    """The tasks are "fold 0", "fold 1", and so on."""

    space: Space
    folds: Folds
    method: str
    budget: int
    seed: int

    def tasks(self) -> list[str]:
        return [f"fold {index}" for index in range(self.folds.count)]

    def __call__(self, task: str) -> dict[str, Any]:
        """The predictions for the models that a fold leaves out, in a form that JSON can hold."""
        index = self.tasks().index(task)
        out = self.folds.groups == index
        y = self.folds.y[~out]
        x = self._search(index)
        t = half_width(len(y) - 2)
        found = x.shape[1] > 0
        if found:
            consensus = Consensus(x[~out], y)
            best_error = consensus.lines[0].error(x[out, 0])
            columns = [consensus(x[out]), consensus.each(x[out])[:, 0], t * best_error]
        else:
            columns = [np.full(out.sum(), v) for v in (y.mean(), y.mean(), t * y.std(ddof=1))]
        return {"found": found, "predictions": np.column_stack(columns).tolist()}

    def _search(self, index: int) -> Floats:
        """The (model, solution) X of all models, in regions found from the fold's own Y."""
        seen = np.flatnonzero(self.folds.groups != index)
        y = self.folds.y[seen]
        if np.ptp(y) == 0:
            return np.empty((len(self.folds.y), 0))
        sequence = stream(self.seed, Stream.FOLD, index)
        seed = int(np.random.default_rng(sequence).integers(2**53))
        objective = Objective(self.space, y, seen)
        found = maximize(objective, self.space.genes, self.method, self.budget, seed)
        return select(objective, found.xl, found.funl, sequence).x.T

    def gather(self, answers: dict[str, Any]) -> SearchedFolds:
        """Put the answers of all tasks together."""
        table = np.empty((len(self.folds.y), 3))
        for out, task in zip(self.folds, self.tasks(), strict=True):
            table[out] = answers[task]["predictions"]
        return SearchedFolds(
            consensus=table[:, 0],
            best=table[:, 1],
            half_width=table[:, 2],
            without_region=sum(not answers[task]["found"] for task in self.tasks()),
        )
