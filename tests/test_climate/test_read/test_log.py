"""The account of each field that `check` shows. All input is synthetic."""

import numpy as np

from climate._cli.main import main
from helpers import write_yaml
from synthetic_files import CYCLE, field, months


def test_check_shows_a_misread(four_models, saved, tmp_path):
    odd = field(np.tile(CYCLE, 2) + 275.15, "K", time=months("2001", 24))
    odd.v[0, 1, 2] = -726.85
    saved(odd, "C.nc")
    four_models["observation"] = {"files": saved(field(CYCLE, month=np.arange(1, 13)), "obs/o.nc")}
    assert main(["check", write_yaml(tmp_path / "c.yaml", four_models)]) == 0
    text = (tmp_path / "results/check.txt").read_text()
    model = text.partition("\nC\n")[2].partition("\nD\n")[0]
    assert "steps: 2; months: 1; statistic: mean" in model
    assert "conversion: converted from 'K' to 'degC'" in model
    assert "range of single steps, in the files: -726.85 to 278.25" in model
    assert "far from all other models: 1; the farthest has -497.5 at lon 25, lat 15" in model
    observed = text.partition("\nobservation\n")[2]
    assert "a climatology of unstated years" in observed and "steps: 1; months: 1" in observed
    assert "range on the common grid: 2.9 to 3.1 degC" in observed
    assert "cells far from all other models: none" in observed
    assert (tmp_path / "results/check_maps.png").stat().st_size
