"""The predictors that a search gives: its best region, and the consensus of all its regions."""

import numpy as np

from ..._core.types import Floats
from ..features import Features
from ..regression import Line


class Consensus:
    """One least-squares line for each region, and the plain mean of their predictions."""

    def __init__(self, models: Features, y: Floats) -> None:
        self.lines = [Line.fit(x, y) for x in models.regions.T]

    def each(self, fields: Features) -> Floats:
        """The (field, region) predictions of the single lines."""
        columns = [line(x) for line, x in zip(self.lines, fields.regions.T, strict=True)]
        return np.column_stack(columns)

    def __call__(self, fields: Features) -> Floats:
        """A region for which a field has no X is left out."""
        return np.asarray(np.nanmean(self.each(fields), axis=1))
