"""Stage 2: files, stores and arrays become one `Ensemble` on one grid.

`formats` opens every kind of input as one lazy form. `layout` finds its axes, units and missing
values, `time` chooses and sums its steps, and `regrid` brings it to the common grid. The modules
beside them put the models, the target and the observations together.
"""

from .cache import checksums
from .candidates import read_candidates
from .ensemble import Reading, read_all, read_ensemble
from .layout.units import conversion as unit_conversion
from .log import Account
from .new_fields import read_new_fields, read_observations
from .predictor import labelled_predictor, read_single_field

__all__ = [
    "Account",
    "Reading",
    "checksums",
    "labelled_predictor",
    "read_all",
    "read_candidates",
    "read_ensemble",
    "read_new_fields",
    "read_observations",
    "read_single_field",
    "unit_conversion",
]
