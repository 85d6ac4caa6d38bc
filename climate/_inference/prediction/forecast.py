"""The headline with its interval. `predict`, `apply` and the projection all use this."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..._core.types import Floats
from ..features import JointLens, Lens
from .headline import Headline, Tuning
from .lines import Distribution
from .skill import Folds
from .strange_fields import Inspector


@dataclass(frozen=True, eq=False)
class Validated:
    """All the models, and how wrong the headline was about those that it had not seen."""

    lens: Lens | JointLens
    folds: Folds
    tuning: Tuning
    held_out: Floats  #: (model,)

    @property
    def rmse(self) -> float:
        return self.folds.rmse(self.held_out)

    def distribution(self, mean: float, more_variance: float = 0.0) -> Distribution:
        """Student's t on the errors of the folds, with one degree of freedom for each."""
        scale = np.sqrt(self.rmse**2 + more_variance)
        return Distribution.around(mean, scale, self.folds.count)


def validate(lens: Lens | JointLens, folds: Folds) -> tuple[Tuning, Floats]:
    """The headline's tuning, and its prediction of each model without that model's fold."""
    tuning = Tuning.of(lens.share_of_globe)
    return tuning, folds.held_out(partial(Headline, tuning), lens.models)


@dataclass(frozen=True, eq=False)
class Forecaster(Validated):
    """The validated headline for one field of X, which can be asked about new ones."""

    lens: Lens
    share: bool  #: X is a percentage of the field's total

    @classmethod
    def validated(cls, lens: Lens, folds: Folds, share: bool) -> "Forecaster":
        return cls(lens, folds, *validate(lens, folds), share)

    @cached_property
    def inspector(self) -> Inspector:
        return Inspector(self.lens.space.domain, self.share)

    def predict(self, fields: Floats, names: Sequence[str]) -> tuple[Floats, list[str]]:
        """Y for (field, cell) values that are known exactly, and warnings about them."""
        mended = np.empty_like(fields)
        warnings = []
        for index, name in enumerate(names):
            mended[index], own = self.inspector.mend(fields[index], name)
            warnings += own
        headline = Headline(self.tuning, self.lens.models, self.folds.y)
        return headline(self.lens.fields(mended)), warnings
