"""`check`, from Python and from the command line."""

import pytest
import xarray as xr

import climate
from climate._cli.main import main
from climate._data import sample
from helpers import ROOT, sample_config, save, write_yaml

SYNTHETIC = ROOT / sample.FOLDER


def test_check_shows_each_model_and_every_problem(tmp_path, capsys):
    config = sample_config()
    assert main(["check", write_yaml(tmp_path / "c.yaml", config)]) == 0
    out = capsys.readouterr().out
    assert out.count("2000-01 to 2001-12") >= len(sample.MODELS)
    assert len(out.splitlines()) <= len(sample.MODELS) + 20
    assert all(out.count(name) == 2 for name in sample.MODELS)  # its line, and its family
    assert (tmp_path / "results/check_maps.png").exists()
    files = {name: str(next(SYNTHETIC.glob(f"*_{name}_*"))) for name in sample.MODELS}
    for name in sample.MODELS[:2]:
        files[name] = str(save(xr.Dataset({"other": 1}), tmp_path / f"{name}.nc"))
    config["predictor"]["files"] = files
    assert main(["check", write_yaml(tmp_path / "c.yaml", config)]) == 2
    out, err = capsys.readouterr()
    assert out.count("2000-01 to 2001-12") >= len(sample.MODELS) - 2 and "2 problems" in err


def test_python_gives_a_row_for_each_field():
    table = climate.check(sample_config())
    assert table.model.tolist() == [*sample.MODELS, ""] and table.section.iloc[-1] == "observation"
    field = xr.load_dataset(next(SYNTHETIC.glob("*SYNTH-A1_*"))).dissic.mean("time")
    assert table.loc[0, ["min", "max", "cells"]].tolist() == pytest.approx(
        [float(field.min()), float(field.max()), int(field.count())]
    )
