"""Where does the link lie?"""

import numpy as np

from .._core.types import Floats
from .._regions.objective import Space, merit
from .arrays import softmax
from .chance import Evidence, log_odds


def probability(evidence: Evidence, space: Space, bank: Floats) -> Floats:
    """For each cell, the share of all odds that falls to the regions which hold it."""
    r_squared = np.maximum(merit(evidence.r, evidence.sign), 0) ** 2
    shares = softmax(log_odds(r_squared, evidence.count))
    return space.paint(bank, shares).clip(0, 1)
