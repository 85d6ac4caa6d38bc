"""Y as it is given in Python, or from files with no grid. All input is synthetic."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import climate
from helpers import LAT, LON
from synthetic_files import Y, ensemble, field, months


def test_y_may_lack_a_model_in_any_of_pandas_ways():
    files = {name: field(10 + k) for k, name in enumerate("ABCDE")}
    y = pd.Series(Y | {"E": pd.NA}, dtype="Float64").iloc[::-1]
    y.index = [name.encode() for name in y.index]
    result = climate.search(files, y, budget=300, validation=False, workers=1)
    assert result.dataset.y.values.tolist() == list(Y.values())


def warming(rate):
    """Six years that each are `rate` warmer than the last."""
    values = 287 + rate * np.repeat(np.arange(6.0), 12)
    return xr.Dataset(
        {"v": ("time", values, {"units": "K"})}, {"time": months("2001", 72, "noleap")}
    )


def one_cell(data):
    data = data.expand_dims(["lat", "lon"])
    return data.assign_coords(lat=("lat", [0.0], LAT), lon=("lon", [180.0], LON))


def whole_globe(data):
    return one_cell(data).assign(
        lat_bnds=(("lat", "ends"), [[-90.0, 90]]), lon_bnds=(("lon", "ends"), [[0.0, 360]])
    )


@pytest.mark.parametrize("form", [lambda data: data, one_cell, whole_globe])
@pytest.mark.parametrize(
    ("keys", "factor"),
    [
        ({"period": [2005, 2006], "minus": {"period": [2001, 2002]}}, 4),
        ({"statistic": "trend"}, 10),
        ({"statistic": "sd"}, 0),
    ],
)
def test_y_from_series_whatever_the_domain(saved, tmp_path, form, keys, factor):
    wobble = 0 if factor else np.repeat([1, -2, 1, 1, -2, 1], 12) / np.sqrt(12 / 5)
    for name, rate in Y.items():
        data = warming(rate)
        data.v.values += rate * wobble
        saved(form(data), f"mean_{name}.nc")
    target = {"files": f"{tmp_path}/mean_{{model}}.nc", "variable": "v", **keys}
    domain = {"lon": [0, 40], "lat": [10, 40], "resolution": 10, "mask": field(1).v.round()}
    found = climate.load_ensemble(ensemble() | {"target": target, "domain": domain})
    np.testing.assert_allclose(found.target, (factor or 1) * np.array(list(Y.values())))
    assert not found.warnings


@pytest.mark.parametrize("reduce", ["mean", "sum"])
def test_y_from_one_number_a_model(saved, reduce):
    numbers = xr.Dataset({"v": ("model", list(Y.values()), {"units": "K"})}, {"model": list(Y)})
    apart = {name: saved(numbers.sel(model=name, drop=True)) for name in Y}
    for files in (saved(numbers.isel(model=[2, 0, 3, 1])), apart):
        target = {"files": files, "variable": "v", "reduce": reduce}
        found = climate.load_ensemble(ensemble() | {"target": target})
        assert found.target.values.tolist() == list(Y.values()) and found.target.units == "K"


def test_x_still_needs_a_grid():
    with pytest.raises(climate.InputError, match="no longitude, latitude or levels"):
        climate.load_ensemble(ensemble(warming))


def test_numbers_along_any_dimension_and_the_advice_on_an_empty_one(saved):
    labels = {"dataset": ("row", [*Y, "E"])}
    numbers = xr.Dataset({"v": ("row", [*Y.values(), np.nan], {"units": "K"})}, labels)
    config = ensemble() | {"target": {"files": saved(numbers), "variable": "v"}}
    config["predictor"]["files"]["E"] = field(12.5)
    with pytest.raises(climate.InputError, match=r"E \(target\).*models\.exclude"):
        climate.load_ensemble(config)
    found = climate.load_ensemble(config | {"models": {"exclude": ["E"]}})
    assert found.target.values.tolist() == list(Y.values())
