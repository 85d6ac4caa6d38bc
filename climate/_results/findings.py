"""What the stages of a run hand over to be stored."""

from dataclasses import dataclass

import shga

from .._core.ensemble import Ensemble
from .._core.types import Floats
from .._inference.by_region import ByRegion
from .._inference.evidence import Significance
from .._inference.families import Families
from .._inference.fold_searches import SearchedFolds
from .._inference.forecast import Forecaster
from .._inference.projection import Projection
from .._inference.variability import Variability
from .._regions.objective import Space
from .._search.solutions import Solutions


@dataclass(frozen=True, eq=False)
class Findings:
    """What a run did not ask for, or lacked the input for, is None."""

    ensemble: Ensemble
    space: Space
    search: shga.Result
    solutions: Solutions
    families: Families
    forecaster: Forecaster
    baselines: dict[str, Floats]  #: each one's predictions for the models that were left out
    probability: Floats  #: (cell,)
    significance: Significance | None
    searched_folds: SearchedFolds | None
    variability: Variability | None
    noise_share: float | None
    projection: Projection | None
    by_region: ByRegion | None
    warnings: list[str]
