"""One cause is one warning."""

import numpy as np

from climate._read.causes import by_cause
from synthetic_files import ensemble, field


def test_numbers_files_and_members_do_not_make_another_cause():
    notes = {
        "A": ["it lacks 2001-03 to 2001-05 in /my data/A_1.nc", "2 members are averaged: r1, r2"],
        "B": ["it lacks 1999-01 in /my data/B_1.nc", "3 members are averaged: r1, r2, r3"],
        "C": ["2 members are averaged: r1, r2"],
    }
    gaps, members = by_cause(notes, name_first=True)
    assert gaps.startswith(f"A: {notes['A'][0]}. Likewise B (1999-01)")
    assert members.startswith("A, C: 2 members are averaged: r1, r2. Likewise B (3)")


def test_other_units_and_other_advice_are_other_causes():
    notes = {
        "A": ["converted from 'm s-1' to 'K'", "set `missing: 0` under target"],
        "B": ["converted from 'm s-2' to 'K'", "set `missing: -999` under target"],
    }
    assert len(by_cause(notes, name_first=True)) == 4


def test_room_for_more_members_is_one_warning(read_all):
    def padded(k):
        return field(np.where(np.arange(6) <= k, 10.0 + k, np.nan), member=np.arange(6))

    warnings = read_all(ensemble(padded)).warnings
    assert len(warnings) == 2 and sum("left out" in warning for warning in warnings) == 1
    assert all(name in warnings[0] for name in "ABCD")
