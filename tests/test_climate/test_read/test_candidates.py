"""Several predictors with their own observations, and a target that stays a map."""

import numpy as np
import pytest

import climate
from climate._config.parse import load_config
from climate._core import limits
from climate._core.progress import SILENT
from climate._read import read_candidates, read_map
from synthetic_files import CYCLE, PATTERN, areas, ensemble, field, months


def mapped(make=lambda k: field(5.0) + k * PATTERN, **keys):
    return ensemble() | {"target": ensemble(make, **keys)["predictor"]}


def test_each_candidate_has_its_own_observation_and_name():
    def seasons(k):
        data = field(CYCLE + k, time=months("2001", 12))
        return data.assign(w=data.v)

    config = ensemble(seasons, name="Heat") | {
        "observation": {"files": field(7.0), "uncertainty": 1},
        "candidates": {
            "same": {},
            "july": {"months": [7], "observation": {"files": seasons(0.5), "uncertainty": 1}},
            "other": {"variable": "w"},
        },
    }
    checked = load_config(config)
    same, july, other = read_candidates(checked, SILENT).values()
    assert same.observations[0].values[0] == pytest.approx(7 + PATTERN)
    assert july.observations[0].values[0] == pytest.approx(CYCLE[6] + 0.5 + PATTERN)
    assert not other.observations and "observation" not in checked.candidates["july"].written
    assert [one.x_label.name for one in (same, july, other)] == ["Heat", "Heat", "w"]


def test_a_map_has_its_own_cells_and_its_mean_may_be_constant():
    anomaly = PATTERN - np.average(PATTERN, weights=areas())
    config = mapped(lambda k: field(5.0) + k * anomaly, lon=[0, 60], mask=None, resolution=None)
    config["domain"] = {"lon": [0, 40], "resolution": 20}
    ensembles, target = read_map(load_config(config), SILENT)
    assert list(ensembles) == ["predictor"] and ensembles["predictor"].grid.shape == (1, 3, 2)
    assert target.values[3, 0] == pytest.approx(5 + PATTERN + 3 * anomaly)
    assert np.ptp(ensembles["predictor"].target) < 1e-12 and target.label.units == "degC"


def test_a_map_of_trends_inside_a_mask():
    def warming(k):
        return field(k * np.repeat(np.arange(4.0), 12), time=months("2001", 48))

    config = mapped(warming, statistic="trend", mask=field().v > 0)
    ensembles, target = read_map(load_config(config), SILENT)
    assert (target.kept[0] == (PATTERN > 0)).all() and np.isnan(target.values[:, 0, 0]).all()
    assert ensembles["predictor"].target == pytest.approx([0, 10, 20, 30], abs=1e-9)


def test_a_run_takes_the_target_s_mask_too(read_all):
    first = field().v == PATTERN[0, 0]
    assert read_all(mapped(mask=first)).target == pytest.approx(4.9 - 0.1 * np.arange(4))


def test_what_makes_no_map_is_refused_before_values_are_read(read_here, monkeypatch):
    with pytest.raises(climate.InputError, match="needs a gridded target"):
        read_map(load_config(ensemble()), SILENT)
    monkeypatch.setattr(limits, "MAX_MAP_VALUES", 50)
    with pytest.raises(climate.InputError, match=r"coarser target\.resolution"):
        read_map(load_config(mapped()), SILENT)
    assert not read_here
    assert read_map(load_config(mapped(resolution=20)), SILENT)[1].kept.size == 9
