"""Several models together, on synthetic files."""

import shutil

import numpy as np
import pytest
import xarray as xr

import climate
from helpers import NAMES, ROOT, Y, ensemble_files, monthly, save, surface


def only_c(change):
    return lambda name, data: change(data) if name == "C" else data


def with_units(data, values, units):
    return data.assign(v=values.assign_attrs(units=units))


@pytest.mark.parametrize(
    ("usual", "odd", "factor", "offset"),
    [
        ("degC", "K", 1, 273.15),
        ("K", "degrees C", 1, -273.15),
        ("uatm", "Pa", 0.101325, 0),
        ("psu", "0.001", 1, 0),
        ("Sv", "m3/s", 1e6, 0),
        ("K", "", 1, 0),
    ],
)
def test_units_are_converted(tmp_path, usual, odd, factor, offset):
    clean = climate.load_ensemble(ensemble_files(tmp_path / "clean"))

    def change(name, data):
        return with_units(
            data, *((data.v * factor + offset, odd) if name == "C" else (data.v, usual))
        )

    np.testing.assert_allclose(
        climate.load_ensemble(ensemble_files(tmp_path, change)).predictor, clean.predictor
    )


@pytest.mark.parametrize(
    ("factor", "offset"), [(1, 273.15), (1000, 0), (44 / 12, 0), (12 / 44, 0), (-1, 0)]
)
def test_wrong_values_are_named_and_left(tmp_path, factor, offset):
    clean = climate.load_ensemble(ensemble_files(tmp_path / "clean"))
    config = ensemble_files(
        tmp_path, only_c(lambda d: with_units(d, d.v * factor + offset, "degC"))
    )
    data = climate.load_ensemble(config)
    assert not clean.attrs["warnings"]
    assert data.attrs["warnings"].startswith("C is far") and "scale:" in data.attrs["warnings"]
    np.testing.assert_allclose(data.predictor[2], clean.predictor[2] * factor + offset)
    if not offset:
        config["predictor"]["scale"] = {"c": 1 / factor}
        xr.testing.assert_allclose(climate.load_ensemble(config), clean)


def test_one_mask_for_all_and_who_lost_it(tmp_path):
    data = climate.load_ensemble(ensemble_files(tmp_path, only_c(lambda d: d.where(d.lon > 10))))
    assert data.predictor.isnull().sum(("lat", "lon")).values.tolist() == [3] * 6
    assert "loses 3" in data.attrs["warnings"] and "C lacks 3" in data.attrs["warnings"]


def test_rounded_coordinates_are_one_grid(tmp_path):
    clean = climate.load_ensemble(ensemble_files(tmp_path / "clean"))
    config = ensemble_files(
        tmp_path, only_c(lambda d: d.assign_coords(lat=d.lat.copy(data=d.lat + 2e-5)))
    )
    xr.testing.assert_equal(climate.load_ensemble(config), clean)


def test_every_form_of_files(tmp_path):
    config = ensemble_files(
        tmp_path / "é [1]", lambda name, data: data.assign_attrs(source_id=name)
    )
    clean = climate.load_ensemble(config)
    paths = {name: tmp_path / "é [1]" / f"{name}.nc" for name in NAMES}
    together = xr.concat(map(xr.load_dataset, paths.values()), xr.DataArray(NAMES, dims="model"))
    backwards = together.isel(model=slice(None, None, -1)).transpose("lon", "model", "lat")
    for files in (
        paths, list(paths.values()), save(backwards, tmp_path / "all.nc"),
        save(together, tmp_path / "chars.nc", format="NETCDF3_CLASSIC"),
    ):  # fmt: skip
        config["predictor"]["files"] = files
        xr.testing.assert_equal(climate.load_ensemble(config), clean)


def test_names_match_loosely_and_never_by_position(tmp_path):
    names = ["MIROC-ESM", "MIROC-ESM-CHEM", "ACCESS1.0", "my_model_2", "bcc-csm1-1", "lonely"]
    for k, name in enumerate(names):
        save(surface(values=k), tmp_path / f"v_Amon_{name}_historical.nc")
    y = {
        "BCC_CSM1.1": 4,
        "access1-0": 2,
        "MY-MODEL-2": 3,
        "miroc_esm_chem": 1,
        "MIROC-ESM": 0,
        "other": 9,
    }
    predictor = {"files": str(tmp_path / "v_*_{model}_*.nc"), "variable": "v"}
    data = climate.load_ensemble({"predictor": predictor, "target": {"values": y}})
    assert data.sizes["model"] == 5 and (data.predictor == data.target).all()
    assert (
        "lonely: left out" in data.attrs["warnings"] and "other: left out" in data.attrs["warnings"]
    )


def test_the_papers_recipe_from_monthly_output(tmp_path):
    rng, x, y = np.random.default_rng(0), [], []
    area = np.cos(np.radians([5, 15, 25]))[:, None] * np.ones(4)
    for name in NAMES:
        runs = rng.random((2, 3, 4, 36)) + np.array([5, 0])[:, None, None, None]
        for kind, values in zip(("run", "control"), runs, strict=True):
            save(
                monthly(2000, np.zeros(36)).pipe(lambda d, v=values: d.assign(v=d.v.copy(data=v))),
                tmp_path / kind / f"{name}.nc",
            )
        stored = (runs[0] - runs[1])[..., :24].mean(axis=2) * area
        x.append(100 * stored / stored.sum())
        y.append(np.average((runs[0] - runs[1])[:, 2:, 24:].mean(axis=2), weights=area[:, 2:]))
    field = {
        "files": str(tmp_path / "run/{model}.nc"),
        "variable": "v",
        "minus": {"files": str(tmp_path / "control/{model}.nc")},
    }
    data = climate.load_ensemble({
        "predictor": field | {"period": [2000, 2001], "share": True, "reduce": "sum"},
        "target": field | {"period": [2002, 2002], "lon": [20, 40]},
    })  # fmt: skip
    np.testing.assert_allclose(data.predictor, x)
    np.testing.assert_allclose(data.target, y)


def test_the_documented_recipe_reads_raw_files(tmp_path):
    depth = xr.DataArray([1.0, 2], {"lev": ("lev", [50.0, 150], {"units": "m"})})
    runs = [
        ("dissic", "historical", 1999, 7, 1), ("dissic", "rcp85", 2006, 4, 1),
        ("dissic", "piControl", 1999, 11, 0), ("fgco2", "rcp85", 2090, 10, 1),
        ("fgco2", "piControl", 2090, 10, 0),
    ]  # fmt: skip
    for k, name in enumerate(NAMES[:4], 1):
        for variable, run, first, years, forced in runs:
            data = monthly(first, np.full(12 * years, 5.0))
            data["v"] = data.v + forced * (depth**k if variable == "dissic" else 1e-9 * k)
            path = tmp_path / f"cmip/{name}/{variable}_Omon_{name}_{run}_r1i1p1.nc"
            save(data.rename(v=variable), path)
    save(surface(values=[1, 2, 2, 2]).rename(v="basin"), tmp_path / "basins.nc")
    data = climate.load_ensemble(
        shutil.copy(ROOT / "docs/examples/from_monthly_output.yaml", tmp_path)
    )
    k, area = np.arange(1, 5), 6.371e6**2 * np.radians(10) * np.sin(np.radians(30))
    np.testing.assert_allclose(data.predictor.sel(depth=50).sum(("lat", "lon")), 100 / (1 + 2**k))
    np.testing.assert_allclose(data.target, 1e-9 * k * area * 365.25 * 86400 / 1e12, 1e-3)


def test_domain_mask_variance_and_exclusion(tmp_path):
    config = ensemble_files(tmp_path)
    x = climate.load_ensemble(config).predictor.drop_sel(model="B")
    basins = surface(np.arange(1, 40, 2), np.arange(1, 30, 2), 1 + (np.arange(20) >= 5))
    mask = {"file": save(basins, tmp_path / "mask" / "m.nc"), "variable": "v", "values": [2]}
    config |= {
        "models": {"exclude": ["b"]},
        "domain": {"lat": [0, 20], "mask": mask, "min_variance": 0.05},
    }
    expected = x.where((x.lon > 10) & (x.var("model", ddof=1) > 0.05)).sel(lat=slice(0, 20))
    np.testing.assert_array_equal(climate.load_ensemble(config).predictor, expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"models": {"exclude": ["A", "B", "C"]}}, "at least 4 models"),
        ({"target": {"values": dict.fromkeys(NAMES, 2)}}, "Y is constant"),
        ({"target": {"values": Y | {"a": 1}}}, "twice"),
        ({"domain": {"lat": [50, 60]}}, "no cells are left"),
        ({"domain": {"min_variance": 99}}, "no cells are left"),
        ({"region": {"size": [0.001, 0.01]}}, "no region can meet"),
        ({"models": {"families": {"F": ["A", "Z"]}}}, "names no model"),
    ],
)
def test_refusals(tmp_path, change, message):
    with pytest.raises(climate.InputError, match=message):
        climate.run(ensemble_files(tmp_path) | change)


def test_all_problems_come_at_once(tmp_path):
    config = ensemble_files(tmp_path, only_c(lambda d: with_units(d, d.v, "m")))
    (tmp_path / "A.nc").write_bytes(b"")
    config["predictor"]["scale"] = {"G": 2}
    with pytest.raises(
        climate.InputError, match=r"(?s)3 problems.*'G'.*A\.nc.*cannot be converted"
    ):
        climate.load_ensemble(config)
