"""Real model output and published numbers. All of these skip without SHGA_CLIMATE_DATA."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.spatial import cKDTree

import climate
from climate._core.progress import SILENT
from climate._data.north_atlantic import problem


def index_of(real_data):
    table = pd.read_csv(real_data / "cmip_files/INDEX.tsv", sep="\t")
    return [
        (real_data / "cmip_files" / row.file, v)
        for row in table.itertuples()
        for v in row.variable.split(" [")[0].split(", ")
    ]


def vectors(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


def native(path, name):
    """The top level's time mean and the cells' areas, without the product's reader."""
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        item = file[name]
        values = np.where((abs(item[:]) > 1e19) | (item[:] == -100), np.nan, item[:]).astype(float)
        if "time" in item.dimensions:
            values = values.mean(axis=0)
        if (top := {"V": -1, "ua": -1, "temp": 0, "basin": 0}.get(name)) is not None:
            values = values[top]
        lon, lat = (
            file[next(n for n in names if n in file.variables)]
            for names in (("longitude", "lon", "X"), ("latitude", "lat", "Y"))
        )
        if lon.dimensions != lat.dimensions:
            y = lat[:].astype(float)
            edges = np.radians(np.concatenate([[-90], (y[1:] + y[:-1]) / 2, [90]]))
            return values, np.diff(np.sin(edges))[:, None] * np.ones(len(lon))
        points = vectors(lon[:].astype(float), lat[:].astype(float))
        if "ACCESS" in path.name:  # thinned: its corners enclose a hundredth of the sphere
            x, y = np.meshgrid(np.arange(0.25, 360, 0.5), np.arange(-89.75, 90, 0.5))
            nearest = cKDTree(points.reshape(-1, 3)).query(vectors(x, y))[1]
            area = np.bincount(nearest.ravel(), np.cos(np.radians(y)).ravel(), values.size)
            area = area.reshape(values.shape)
        elif path.name.startswith("areacello") and "IPSL" in path.name:  # its corners overlap
            area = values
        elif "bounds" in lon.ncattrs():
            corners = (
                vectors(*(file[c.bounds][:].astype(float) for c in (lon, lat)))
                - points[..., None, :]
            )
            area = np.linalg.norm(np.cross(corners, np.roll(corners, 1, -2)), axis=-1).sum(-1)
        else:
            area = np.linalg.norm(np.cross(*np.gradient(points, axis=(0, 1))), axis=-1)
    once = np.zeros(area.size, bool)
    once[np.unique(points.reshape(-1, 3).round(6), axis=0, return_index=True)[1]] = True
    return values, area * once.reshape(area.shape)


def test_every_variable_is_read_and_global_means_are_kept(real_data):
    for path, name in index_of(real_data):
        if path.name.startswith("co3_Omon_IPSL"):
            with pytest.raises(climate.InputError, match="is empty"):
                climate.read_field(path, name)
            continue
        field = climate.read_field(path, name, resolution=1)
        assert field.notnull().any() and np.abs(field).max() < 1e19, path.name
        if field.sizes["lon"] == 360:
            values, area = native(path, name)
            wet = np.isfinite(values)
            mean = np.average(values[wet], weights=area[wet])
            sd = np.sqrt(np.average((values[wet] - mean) ** 2, weights=area[wet]))
            top = field.isel(depth=0, missing_dims="ignore")
            error = float(abs(top.weighted(np.cos(np.radians(top.lat))).mean() - mean) / sd)
            # Cells of 10° without usable corners have no better defined an area than this.
            assert error < (0.015 if "ACCESS" in path.name else 0.01), path.name


def test_real_series(real_data):
    folder = real_data / "cmip_files"
    with netCDF4.Dataset(folder / "cesm_pop_monthly.nc") as file:
        days = np.diff(file["time_bound"][12:])[:, 0]
        expected = np.ma.average(file["NO3"][12:], 0, days).filled(np.nan)
    field = climate.read_field(folder / "cesm_pop_monthly.nc", "NO3", period=[501, 501])
    np.testing.assert_allclose(field, expected, 1e-6)
    assert field.depth.values.tolist() == [5, 15, 25, 35, 45, 55]

    parts = [
        xr.load_dataset(p, decode_times=False).tas for p in sorted(folder.glob("tas_Amon_Had*"))
    ]
    expected = np.concatenate([parts[0][-12:], parts[1][1:13]]).mean(axis=0, dtype=float)
    joined = climate.read_field(folder / "tas_Amon_Had*", "tas", period=[2099, 2100])
    np.testing.assert_allclose(np.sort(joined.values.ravel()), np.sort(expected.ravel()))
    assert (
        climate.read_field(folder / "tos_Omon_ACCESS*", "tos", period=[2010, 2020]).notnull().any()
    )
    with pytest.raises(climate.InputError, match="1850-03 to 1900-12"):
        climate.read_field(folder / "fgco2_*", "fgco2", period=[1850, 1900])


def test_the_five_patterns_run_end_to_end(real_data):
    files = str(real_data / "cmip_files/PATTERN_tas_ANN_{model}_rcp85.nc")
    result = climate.run({
        "predictor": {"files": files, "variable": "climatology"},
        "target": {"files": files, "variable": "pattern", "lat": [60, 90]},
        "search": {"budget": 20_000}, "validation": False,
    })  # fmt: skip
    assert result.summary["models"] == 5 and result.summary["best_r"] > result.summary["domain_r"]
    assert result.dataset.domain.all() and (result.dataset.y > 1).all()


@pytest.mark.parametrize(("part", "cells"), [("3d", 74_753), ("2d", 2_650)])
def test_published_regions_give_their_r(real_data, part, cells):
    data = climate.load_ensemble(problem(part, SILENT))
    assert data.predictor[0].count() == cells
    index = pd.read_csv(real_data / "published_regions/INDEX.csv")
    for row in index[index.data.str.endswith(part)].itertuples():
        listed = pd.read_csv(real_data / "published_regions" / row.file)
        if part == "3d":
            listed["depth"] = 100 * listed.pop("k") + 50
        region = data.sel({name: xr.DataArray(listed[name].values, dims="c") for name in listed})
        x = (region.predictor * region.cell_area).sum("c", skipna=False)
        assert np.corrcoef(x, data.target)[0, 1] == pytest.approx(row.best_r_of_1000_runs, abs=1e-9)


def test_stored_solutions_agree_with_the_papers_files(fetched_data):
    config = problem("3d", SILENT) | {"search": {"budget": 30_000}}
    result, folder = climate.run(config), fetched_data / "north_atlantic_3d"
    data, grid = result.dataset, xr.load_dataset(folder / "one_degree_grid_NA.nc")
    values = np.array(
        [xr.load_dataset(next(folder.glob(f"{m}_Cant*"))).Cant_int for m in data.model_name.values]
    )
    k, i = np.nonzero((values != 0).all(axis=0) & (values.var(axis=0, ddof=1) > 4.84e-8))
    points = np.column_stack([grid.lon.values[i], grid.lat.values[i], 100 * k + 50])
    for rank in range(data.sizes["solution"]):
        offsets = points - data.center.values[rank]
        inside = np.einsum("ca,ab,cb->c", offsets, data.form.values[rank], offsets) <= 1
        x = values[:, k[inside], i[inside]] @ grid.area.values[i[inside]]
        assert result.mask(rank).sum() == inside.sum()
        assert np.corrcoef(x, data.y)[0, 1] == pytest.approx(data.r[rank].item(), abs=1e-9)


@pytest.mark.parametrize(
    ("name", "x", "y", "seen", "level", "mean", "normal", "student"),
    [
        (
            "cox2018_ecs",
            "psi_K",
            "ecs_K",
            (0.13, 0.016),
            0.66,
            2.802,
            (2.217, 3.388),
            (2.196, 3.408),
        ),
        (
            "boardman2026_tcr",
            "dT_1975_2024_K",
            "tcr_K",
            (0.817, 0.0612),
            0.9,
            1.808,
            (1.283, 2.331),
            (1.267, 2.347),
        ),
    ],
)
def test_published_constraints(real_data, name, x, y, seen, level, mean, normal, student):
    table = pd.read_csv(real_data / "constraints" / f"{name}.csv")
    for distribution, interval in (("normal", normal), ("t", student)):
        found = climate.constrain(table[x], table[y], *seen, level=level, distribution=distribution)
        assert (found.mean, *found.interval) == pytest.approx((mean, *interval), abs=0.003)
