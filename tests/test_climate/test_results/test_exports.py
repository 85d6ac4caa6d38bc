"""Regions as GeoJSON, as masks for CDO, and in words."""

import json
import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import shapely
import xarray as xr

from climate._results.exports import geojson
from climate._results.places import in_words, pieces
from helpers import random_field
from linked_models import quick_search

GLOBE = {"lat": np.arange(-85.0, 90, 10), "lon": np.arange(5.0, 360, 10)}
#: The cells, by longitudes from 0 to 360 and latitudes, and their words.
PLACES = [
    (
        lambda lon, lat: (abs(lon - 190) < 30) & (abs(lat) < 10),
        "10°S to 10°N, 160°E to 140°W across the date line",
    ),
    (
        lambda lon, lat: ((lon + 20) % 360 < 50) & (lat < -70),
        "90°S (the South Pole) to 70°S, 20°W to 30°E",
    ),
    (lambda lon, lat: lat > 60, "60°N to 90°N (the North Pole), all longitudes"),
    (
        lambda lon, lat: abs(np.hypot(lon - 180, lat) - 30) < 10,  # a ring
        "40°S to 40°N, 140°E to 140°W across the date line",
    ),
]


@pytest.fixture(scope="module")
def record():
    return quick_search(*random_field(8, **GLOBE), validation=False)._record


def positions(record):
    return np.meshgrid(record["lon"], record["lat"])


@pytest.mark.parametrize(("holds", "words"), PLACES)
def test_outlines_and_words_across_the_date_line_and_at_the_poles(record, holds, words):
    lon, lat = positions(record)
    cells = holds(lon % 360, lat)
    assert in_words(record.domain, cells.ravel()) == words
    assert len(pieces(record.domain, cells.ravel())) == 1

    data = record.data.assign(where=(("lat", "lon"), cells))
    feature = json.loads(json.dumps(geojson(replace(record, data=data))))["features"][0]
    outline = shapely.geometry.shape(feature["geometry"])
    assert feature["properties"]["name"] == "where" and outline.is_valid
    assert (shapely.contains_xy(outline, (lon + 180) % 360 - 180, lat) == cells).all()
    assert outline.area == 100 * cells.sum() and shapely.box(-180, -90, 180, 90).covers(outline)
    for part in shapely.get_parts(outline):
        assert part.exterior.is_ccw and not any(hole.is_ccw for hole in part.interiors)


def test_separate_places_are_told_apart(record):
    lon, lat = positions(record)
    cells = (abs(abs(lat) - 40) < 10) & (abs(lon - 60) < 20 + 10 * (lat > 0))
    found = [in_words(record.domain, own) for own in pieces(record.domain, cells.ravel())]
    assert found == ["30°N to 50°N, 30°E to 90°E", "50°S to 30°S, 40°E to 80°E"]


@pytest.mark.skipif(
    not shutil.which("cdo") and not os.environ.get("SHGA_CLIMATE_REQUIRE_CDO"), reason="no CDO"
)
@pytest.mark.parametrize("stored", ["masks.nc", "result.nc"])
def test_cdo_takes_the_mean_over_a_mask_and_gets_our_x(tmp_path, no_figures, stored):
    axes = {
        "depth": [5.0, 20, 50, 110],
        "lat": np.arange(31.0, 60, 4),
        "lon": np.arange(2.0, 40, 4),
    }
    field, y = random_field(**axes)
    result = quick_search(field, y, validation=False, output=tmp_path, size=(0.1, 0.5))
    masks = xr.load_dataset(tmp_path / "masks.nc")
    one = masks.assign(weight=masks.weight.copy(data=field[0].values))
    one.drop_vars([name for name in one if name == "where" or "cluster" in name]).to_netcdf(
        tmp_path / "field.nc"
    )
    mask = {"masks.nc": "-selname,cluster_0", "result.nc": "-seltimestep,1 -selname,mask"}[stored]
    by_volume = (
        f"cdo -s -outputf,%.12f -div -fldint -vertint -ifthen {mask} {stored} field.nc "
        f"-fldint -vertint {mask} {stored}"
    )
    printed = subprocess.run(by_volume.split(), cwd=tmp_path, capture_output=True, text=True)
    assert float(printed.stdout) == pytest.approx(result.dataset.x[0, 0].item(), abs=1e-3)
