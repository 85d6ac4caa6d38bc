"""`screen`, from Python and from the command line."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import climate
from climate._cli.main import main
from helpers import write_yaml
from linked_models import linked_models


@pytest.fixture
def config(tmp_path):
    """Three variables for each model. Only `heat` follows Y."""
    heat, target, _, _ = linked_models()
    rain, wind = (linked_models(signal=0, seed=seed)[0] for seed in (1, 2))
    data = xr.Dataset({"heat": heat, "rain": rain, "wind": wind})
    for name in target:
        data.sel(model=name, drop=True).to_netcdf(tmp_path / f"{name}.nc")
    return {
        "predictor": {"files": str(tmp_path / "{model}.nc"), "variable": "rain"},
        "target": {"values": target},
        "candidates": {"rain": {}, "=heat": {"variable": "heat"}, "wind": {"variable": "wind"}},
        "validation": {"permutations": 199, "budget": 300},
        "models": {"families": "none"},
    }


def test_the_linked_candidate_ranks_first_and_its_lines_search_it(config, tmp_path):
    path = write_yaml(tmp_path / "c.yaml", config | {"output": "out"})
    assert main(["screen", path]) == 0
    table = pd.read_csv(tmp_path / "out/screen.csv")
    assert list(table) == ["name", "p", "p_adjusted", "headline_skill"]
    assert table.name[0] == "'=heat" and (table.p_adjusted <= 0.05).tolist() == [True, False, False]
    assert (table.p_adjusted >= table.p).all() and table.p_adjusted.is_monotonic_increasing
    assert (tmp_path / "out/screen.png").stat().st_size

    lines = yaml.safe_load((tmp_path / "out/screen_best.yaml").read_text())
    summary = climate.run(config | lines, budget=500, workers=1).summary
    assert summary["significance"]["p"] == table.p[0]
    assert summary["cross_validation"]["headline_skill"] == pytest.approx(table.headline_skill[0])


def test_trying_one_candidate_twice_costs_nothing(config):
    table = climate.screen(config | {"candidates": {"one": {}, "two": {}}})
    assert np.ptp([*table.p, *table.p_adjusted]) == 0
    assert table.attrs["combined"]["skill"] == pytest.approx(table.headline_skill[0])


def test_all_candidates_together_give_one_projection(config, tmp_path):
    _, _, heat, _ = linked_models()
    rain = linked_models(signal=0, seed=1)[2]
    candidates = {
        "heat": {"variable": "heat", "observation": {"files": heat, "uncertainty": 0.1}},
        "rain": {"observation": {"files": rain, "uncertainty": 0.1}},
    }
    table = climate.screen(config | {"candidates": candidates}, output=tmp_path / "out")
    combined = json.loads((tmp_path / "out/combined.json").read_text())
    alone = climate.run(
        config
        | {
            "predictor": config["predictor"] | {"variable": "heat"},
            "validation": False,
            "observation": candidates["heat"]["observation"],
        },
        budget=300,
    ).summary["projection"]
    assert combined["projection"]["mean"] == pytest.approx(alone["mean"], abs=0.5 * alone["sd"])
    assert combined["projection"]["sd"] < combined["projection"]["unconstrained"]["sd"]
    assert combined["gain"] == pytest.approx(combined["skill"] - combined["chosen_single_skill"])
    assert combined["single_skills"]["heat"] == table.headline_skill[0]
    assert set(combined["baselines"]) == {"domain_mean", "ridge", "weighting"}

    del candidates["rain"]["observation"]
    table = climate.screen(config | {"candidates": candidates})
    assert (
        table.attrs["combined"]["projection"] is None and "rain has no" in table.attrs["warnings"]
    )


def test_useless_candidates_do_little_harm(config):
    heat, target, _, _ = linked_models((1,) * 24)
    noise = linked_models((1,) * 24, signal=0, seed=1)[0]
    config |= {
        "predictor": {"files": heat.rename("v"), "variable": "v"},
        "target": {"values": target},
        "candidates": {"=heat": {}, "noise": {"files": noise.rename("v")}},
    }
    combined = climate.screen(config).attrs["combined"]
    assert combined["skill"] > combined["single_skills"]["=heat"] - 0.03


def test_other_numbers_are_replaced_only_when_asked(config, tmp_path):
    climate.screen(config, output=tmp_path / "out")
    fewer = config | {"candidates": {"rain": {}}}
    with pytest.raises(climate.InputError, match="--overwrite"):
        climate.screen(fewer, output=tmp_path / "out")
    climate.screen(fewer, output=tmp_path / "out", overwrite=True)
    assert len(pd.read_csv(tmp_path / "out/screen.csv")) == 1


@pytest.mark.parametrize(
    ("candidates", "message"), [(None, "candidates"), ({"snow": {"variable": "snow"}}, "snow")]
)
def test_bad_candidates_are_named(config, candidates, message):
    with pytest.raises(climate.InputError, match=message):
        climate.screen(config | {"candidates": candidates})
