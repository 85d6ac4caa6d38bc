"""The advice about how to write a key, followed on synthetic input."""

import re

import numpy as np
import pytest
import yaml

import climate
from synthetic_files import CYCLE, PATTERN, cycle_mean, ensemble, field, level, months, read


@pytest.mark.parametrize(
    ("season", "numbers"), [("DJF", [12, 1, 2]), ("jjas", [6, 7, 8, 9]), ("MAM", [3, 4, 5])]
)
def test_a_season_by_its_initials(season, numbers):
    data = field(CYCLE, time=months("2001", 12))
    with pytest.raises(climate.InputError, match="a list of numbers") as refusal:
        read(data, months=season)
    advised = yaml.safe_load(re.search(r"\[.*?\]", str(refusal.value))[0])
    assert advised == numbers
    assert level(read(data, months=advised)) == pytest.approx(cycle_mean(numbers))


def test_two_products_under_one_key(read_all, saved):
    paths = [saved(field(11)), saved(field(13))]
    merged = read_all(ensemble() | {"observation": {"files": paths, "uncertainty": 0}})
    assert "make `observation` a list" in "\n".join(merged.warnings)

    listed = [{"files": path, "uncertainty": 0} for path in paths]
    apart = read_all(ensemble() | {"observation": listed})
    assert "make `observation` a list" not in "\n".join(apart.warnings)
    levels = [np.mean(product.values - PATTERN) for product in apart.observations]
    assert levels == pytest.approx([11, 13])
