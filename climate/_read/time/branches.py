"""The years of a control run that match those of a run that branched from it."""

import re
from dataclasses import dataclass

import numpy as np

from ..._core.text import to_number
from ..formats import Dataset, Variable
from . import calendars


@dataclass(frozen=True)
class Branch:
    parent: str  #: the experiment that the run started from
    #: The parent's year less the run's, at the branch. None where the files leave it open.
    shift: int | None


def read_branch(dataset: Dataset, time: Variable | None) -> Branch | None:
    """From CMIP6's global attributes. CMIP5's `branch_time` names no units, and is not trusted."""
    parent = dataset.text("parent_experiment_id")
    if time is None or parent.lower() in ("", "no parent", "n/a"):
        return None
    in_parent = _number(dataset.text("branch_time_in_parent"))
    in_child = _number(dataset.text("branch_time_in_child"))
    if in_parent is None or in_child is None:
        return Branch(parent, None)
    calendar = calendars.calendar_named(time.text("calendar"))
    # The parent's calendar may follow its units in brackets.
    unit, _, own_calendar = dataset.text("parent_time_units").rstrip(")").partition("(")
    try:
        there = calendars.to_months(np.array([in_parent]), unit.strip(), own_calendar or calendar)
        here = calendars.to_months(np.array([in_child]), time.text("units"), calendar)
    except (ValueError, TypeError, OverflowError, KeyError):
        return Branch(parent, None)
    return Branch(parent, round((there[0] - here[0]) / 12))


def _number(text: str) -> float | None:
    return to_number(re.sub(r"[Dd]0?$", "", text))  # Fortran writes 36500.0D0
