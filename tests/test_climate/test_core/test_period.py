"""Years that count from each run's start. All input is synthetic."""

import re
import runpy

import numpy as np
import pytest
import xarray as xr

import climate
from climate._cli.main import main
from helpers import ROOT
from synthetic_files import QUICK, Y, column, ensemble, field, level, months, read
from synthetic_times import yearly

THIRD_AND_FOURTH = {"from_start": [3, 4]}


def test_each_member_counts_from_its_own_start():
    members = [
        yearly(np.arange(6) + k, first, variant_label=f"r{k}i1p1f1")
        for k, first in ((1, 1), (3, 3200))
    ]
    found = read(members, period=THIRD_AND_FOURTH)
    assert level(found) == pytest.approx(4.5) and "different years" not in found.warnings
    minus = {"period": {"from_start": [1, 1]}}
    np.testing.assert_allclose(read(members, period=THIRD_AND_FOURTH, minus=minus), 2.5)


def test_a_run_that_starts_in_december_has_whole_years():
    data = field(np.repeat([0, 1, 2, 3], 12), time=months("1859-12", 48, "360_day"))
    found = read(data, period=THIRD_AND_FOURTH)
    assert level(found) == pytest.approx(2.5) and "1859-12" in found.warnings
    np.testing.assert_allclose(read(data, period={"from_start": [2, 4]}, statistic="trend"), 10)


@pytest.mark.parametrize(
    ("period", "message"),
    [
        ({"from_start": [3, 9]}, r"\{from_start: \[3, 9\]\} is not covered: 0106-01 to 0109"),
        ({"from_start": [0, 2]}, "first year as 1"),
        ({"from_end": [1, 2]}, "from_start"),
    ],
)
def test_years_that_are_not_there_are_refused(period, message):
    with pytest.raises(climate.InputError, match=message):
        read(yearly(range(5), 101), period=period)


@pytest.mark.parametrize("first", [1, 451])
def test_the_control_counts_from_the_branch(first):
    drift = 0.01 * np.arange(100)
    control = yearly(drift, 401, experiment_id="piControl")
    run = yearly(drift[50:60] + 2, first, experiment_id="1pctCO2")
    branch = {
        "parent_experiment_id": "piControl",
        "parent_time_units": "days since 0401-01-01",
        "branch_time_in_parent": 365.0 * 50,
        "branch_time_in_child": 365.0 * (first - 1850),
    }
    keys = {"period": THIRD_AND_FOURTH, "minus": {"files": control}}
    np.testing.assert_allclose(read(run.assign_attrs(branch), **keys), 2)
    assert "counted from its own start. To choose others" in read(run, **keys).warnings
    keys["minus"]["period"] = {"from_start": [53, 54]}
    np.testing.assert_allclose(read(run, **keys), 2)


def test_the_period_travels_with_fields_and_results(tmp_path, no_figures):
    config = ensemble(lambda k: yearly(np.arange(5) + k, 1 + 700 * k), period=THIRD_AND_FOURTH)
    for seed, run in enumerate(config["predictor"]["files"].values()):
        run.v.values += np.random.default_rng(seed).normal(0, 0.3, run.v.shape)
    observation = {"files": yearly(np.arange(5) + 1, 1980), "uncertainty": 0.1}
    loaded = climate.load_ensemble(config | {"observation": observation})
    assert "counts from its own first month, 1980-01" in loaded.warnings
    climate.search(loaded.predictor, Y, output=tmp_path / "out", **QUICK)
    result = climate.load_result(tmp_path / "out")
    series = yearly([50, 50, 3, 4, 50], 2000)
    np.testing.assert_allclose(result.predict(series.v).y, result.predict(field(3.5).v).y)


@pytest.mark.parametrize("dim", ["model", "member"])
def test_runs_that_were_joined_along_one_axis_count_from_their_own_first_step(dim):
    runs = [
        field(np.arange(5.0) * y, year=np.arange(5) + 4 * k).v for k, y in enumerate(Y.values())
    ]
    joined = xr.concat(runs, xr.DataArray(list(Y), dims=dim), join="outer")
    right = 2.5 * np.array(list(Y.values()))
    if dim == "member":
        assert level(read(joined, period=THIRD_AND_FOURTH)) == pytest.approx(right.mean())
    else:
        found = climate.load_ensemble(ensemble(files=joined, period=THIRD_AND_FOURTH))
        np.testing.assert_allclose(column(found.predictor), right)


def test_a_run_whose_first_files_are_missing_is_named():
    branch = {"parent_experiment_id": "piControl", "branch_time_in_child": 0.0}
    files = [yearly([1, 2], 1850, **branch), yearly([3, 4, 5, 6], 1852, **branch)]
    assert "its branch time is 1850-01" in read(files[1], period=THIRD_AND_FOURTH).warnings
    found = read(files, period=THIRD_AND_FOURTH)
    assert level(found) == pytest.approx(3.5) and not found.warnings


def test_the_manual_s_example_gives_each_model_its_tcr(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs/trends.md").read_text(encoding="utf-8").partition("tcr.yaml")[2]
    config, session = re.findall(r"^```\w+\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("climate._commands.check.draw_alone", lambda *_: False)
    models = runpy.run_path(str(ROOT / "docs/examples/synthetic_tcr.py"))["MODELS"]
    (tmp_path / "tcr.yaml").write_text(config)
    found = climate.check("tcr.yaml").query("section == 'predictor'")
    np.testing.assert_allclose(found.y, [tcr for tcr, _, _ in models.values()])
    assert main(["check", "tcr.yaml"]) == 0
    assert session.partition("tcr.yaml\n")[2] in capsys.readouterr().out
