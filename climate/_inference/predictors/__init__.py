"""Ways to predict Y. Each is fitted on some models, and then asked about other fields."""

from collections.abc import Callable
from typing import TypeAlias

from ..._core.types import Floats
from ..features import Features
from .baselines import Ridge, Weighting, domain_mean
from .headline import Headline
from .lines import Consensus

#: Gives one Y for each field.
Predictor: TypeAlias = Callable[[Features], Floats]
#: Makes a predictor from some models and their Y. It sees nothing of any other model.
Fit: TypeAlias = Callable[[Features, Floats], Predictor]

BASELINES: dict[str, Fit] = {"domain_mean": domain_mean, "ridge": Ridge, "weighting": Weighting}

__all__ = ["BASELINES", "Consensus", "Fit", "Headline", "Predictor"]
