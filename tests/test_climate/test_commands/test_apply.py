"""A stored result on other models, and on a new observation."""

import json

import numpy as np
import pandas as pd
import pytest

import climate
from climate._cli.main import main
from helpers import ensemble_files, sample_config, write_yaml


def test_apply_on_the_same_and_on_another_grid(sample_run, tmp_path):
    for name, domain, slack in (
        ("same", {}, 1e-12),
        ("finer", {"resolution": {"lon": 1, "lat": 1, "depth": 100}}, 0.05),
    ):
        config = write_yaml(tmp_path / "c.yaml", sample_config(domain=domain, output=name))
        assert main(["apply", str(sample_run[0]), config]) == 0
        table = pd.read_csv(tmp_path / name / "applied.csv").head(10)
        assert np.abs(table.r - table.stored_r).max() < slack
        summary = json.loads((tmp_path / name / "applied.json").read_text())
        assert min(summary["skill"], summary["headline_skill"]) > 0.9
        assert "not independent" in summary["warnings"][-1]
    assert main(["apply", str(sample_run[0]), config]) == 2


@pytest.mark.parametrize("offset", [0, 273.15])
def test_apply_tells_a_warming_from_a_temperature(tmp_path, no_figures, offset):
    config = ensemble_files(tmp_path) | {"search": {"budget": 500}, "validation": False}
    y, skills = config["target"]["values"], []
    kelvin = {"values": {name: value + offset for name, value in y.items()}, "units": "K"}
    climate.run(config | {"target": kelvin}, output=tmp_path / "stored")
    for target in (kelvin, {"values": y, "units": "degC"}):
        path = write_yaml(tmp_path / "c.yaml", config | {"target": target})
        assert main(["apply", str(tmp_path / "stored"), path, "--overwrite"]) == 0
        skills.append(json.loads((tmp_path / "results/applied.json").read_text())["skill"])
    assert skills[0] == pytest.approx(skills[1]) and skills[0] > 0.3


def test_python_gives_what_applied_json_holds(sample_run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = sample_run[1]
    config = {"observation": sample_config()["observation"]}
    found = result.apply(config)
    assert not list(tmp_path.iterdir())
    assert found["projection"]["interval"] == pytest.approx(
        result.summary["projection"]["interval"]
    )
    assert result.apply(config, output="out") == json.loads(
        (tmp_path / "out/applied.json").read_text()
    )
    assert result.apply(sample_config())["best_r"] == pytest.approx(result.summary["best_r"])
