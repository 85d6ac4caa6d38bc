"""Search for the regions where an observable field constrains a future quantity."""

from ._api import load_ensemble, load_result, read_field, run, search
from ._core.errors import InputError
from ._inference.regression import Constraint, constrain
from ._results.public import Result

__all__ = [
    "Constraint",
    "InputError",
    "Result",
    "constrain",
    "load_ensemble",
    "load_result",
    "read_field",
    "run",
    "search",
]
