"""Cells that are far from the other models. All input is synthetic."""

import climate
from synthetic_files import ensemble


def test_cells_that_a_fill_was_blended_into_are_counted():
    config = ensemble()
    config["predictor"]["files"]["C"].v[2, 1:4] = [3e4, 2e7, 911]
    assert climate.load_ensemble(config).warnings.startswith("C has 3 cell(s) far from all other")
