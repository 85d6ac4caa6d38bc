import os
import runpy
import subprocess
import sys

import pytest

from climate._data import north_atlantic
from helpers import ROOT


def script(name, *arguments, cwd):
    env = os.environ | {"MPLBACKEND": "Agg"}
    return subprocess.run(
        [sys.executable, ROOT / name, *arguments], cwd=cwd, env=env, capture_output=True, text=True
    )


def test_table_5_from_any_configuration(tmp_path):
    done = script(
        "scripts/reproduce_table5.py",
        "--config",
        ROOT / "model_config.yaml",
        "--seeds",
        "2",
        "--budget",
        "25000",
        cwd=tmp_path,
    )
    assert "|        550 |" in done.stdout and "paper" not in done.stdout
    assert "Groups among these ranks" in done.stdout
    assert len(list((tmp_path / "results/table5").glob("fig2_*.png"))) == 3


def test_table_5_without_data_says_what_to_do(monkeypatch, capsys):
    monkeypatch.delenv("SHGA_CLIMATE_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(
        north_atlantic, "URLS", dict.fromkeys(north_atlantic.URLS, "http://127.0.0.1:1/")
    )
    monkeypatch.setattr(sys, "argv", ["reproduce_table5.py"])
    assert runpy.run_path(str(ROOT / "scripts/reproduce_table5.py"))["main"]() == 2
    message = capsys.readouterr().err
    assert "--from DIR" in message and "--config" in message


def test_the_examples_run(sample_run, tmp_path):
    assert "4 maxima" in script("docs/examples/optimizer.py", cwd=tmp_path).stdout
    assert (tmp_path / "optimizer.png").exists()
    observed = ROOT / "data_samples/synthetic_families/dissic_synthetic_observation.nc"
    done = script("docs/examples/notebook.py", sample_run[0], observed, cwd=tmp_path)
    assert float(done.stdout.split()[-1]) == pytest.approx(sample_run[1].solutions.observed_x[0])
