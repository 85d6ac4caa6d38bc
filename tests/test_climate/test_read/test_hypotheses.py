"""The user's own regions, against cells that are counted by hand or by formula."""

import json
import zipfile

import numpy as np
import pyproj
import pytest
import shapefile

import climate
from climate._config.parse import load_config
from climate._core.progress import SILENT
from climate._read import read_ensemble
from helpers import surface
from synthetic_files import depths, ensemble, field

LON, LAT = np.meshgrid(np.arange(-175.0, 180, 10), np.arange(-85.0, 90, 10))
GLOBE = ensemble(lambda k: surface(np.arange(5.0, 360, 10), LAT[:, 0]) + k)


def read(hypotheses, config=GLOBE):
    return read_ensemble(load_config(config | {"hypotheses": hypotheses}), SILENT)


def cells(hypothesis):
    (found,) = read({"h": hypothesis})[0].hypotheses.values()
    return found[0]


def box(west, east, south, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def within(west, east, south, north):
    return ((LON - west) % 360 <= east - west) & (south <= LAT) & (north >= LAT)


def feature(*parts, **properties):
    geometry = {"type": "MultiPolygon", "coordinates": parts}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def geojson(folder, *features):
    path = folder / "regions.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def shp(folder, rings, crs=None):
    with shapefile.Writer(str(folder / "regions"), encoding="latin-1") as writer:
        writer.field("NAME", "C")
        writer.poly(rings)
        writer.record("Côte")
    if crs:
        (folder / "regions.prj").write_text(pyproj.CRS(crs).to_wkt("WKT1_ESRI"))
    return folder / "regions.shp"


@pytest.mark.parametrize(
    ("given", "truth"),
    [
        ({}, (-180, 180, -90, 90)),
        ({"lon": [165, -165], "lat": [-5, 15]}, (165, 195, -5, 15)),
        ({"lon": [200, 260]}, (-155, -105, -90, 90)),
        ({"lon": [11, 12], "lat": [1, 2]}, (15, 15, 5, 5)),
        ({"lon": [10, 10], "lat": 90}, (15, 15, 85, 85)),
        ({"lon": 180, "lat": [0, 30]}, (-175, -175, 0, 30)),
        ({"lon": 359}, (-5, -5, -90, 90)),
    ],
)
def test_boxes_and_points(given, truth):
    assert (cells(given) == within(*truth)).all()


def test_masks_levels_and_those_with_no_cells():
    north = field().v.lat + 0 * field().v > 20
    hypotheses = {
        "north": north,
        "deep north": {"mask": north, "depth": 60},
        "far": {"lon": [100, 120]},
        "none": north & False,
        "cut off": {"lon": 55},
    }
    config = ensemble(lambda k: field([10 + k] * 2, lev=depths(5, 50))) | {
        "domain": {"lon": [0, 40]}
    }
    found = read(hypotheses, config)[0]
    assert [own.sum() for own in found.hypotheses.values()] == [16, 8, 0, 0, 0]
    assert found.hypotheses["deep north"][1, 2:].all()
    (warning,) = found.warnings
    assert warning.endswith("far, none, cut off")


FRAME = within(0, 50, 0, 50) ^ within(25, 25, 25, 25)
CIRCLE = [[lon, 70 + 2 * np.sin(np.radians(3 * lon))] for lon in range(0, 360, 10)]


@pytest.mark.parametrize(
    ("parts", "truth", "doubtful"),
    [
        ([[box(5, 25, 5, 15)]], within(5, 25, 5, 15), False),
        ([[box(0, 50, 0, 50), box(15, 35, 15, 35)]], FRAME, False),
        ([[box(160, 180, 0, 9)], [box(-180, -170, 0, 9)]], within(160, 190, 0, 9), False),
        ([[box(160, 200, 0, 9)]], within(160, 200, 0, 9), False),
        ([[box(300, 340, 0, 9)[::-1]]], within(-60, -20, 0, 9), False),
        ([[box(-180, 180, -90, -70)]], LAT < -70, False),
        ([[box(0, 360, 0, 20)[::-1]]], within(-180, 180, 0, 20), False),
        ([[box(21, 22, 31, 32)]], within(25, 25, 35, 35), False),
        ([[box(160, -160, 0, 9)]], within(160, 200, 0, 9), True),
        ([[box(-160, 160, 0, 9)]], within(-160, 160, 0, 9), True),
        ([[CIRCLE]], LAT > 70, True),
    ],
)  # fmt: skip
def test_polygons(tmp_path, parts, truth, doubtful):
    found = read({"h": {"polygons": geojson(tmp_path, feature(*parts))}})[0]
    assert (found.hypotheses["h"][0] == truth).all() and len(found.warnings) == doubtful


def test_polygons_are_named_by_their_label_and_no_name_twice(tmp_path):
    titles = ["<b>", "<b>", None, "own", 7.0]
    path = geojson(tmp_path, *(feature([box(0, 9, 0, 9)], Name=title) for title in titles))
    found, paths = read({"p": {"polygons": path, "label": "name"}, "own": {}})
    assert list(found.hypotheses) == ["<b>", "<b> (2)", "p 3", "own (2)", "7", "own"]
    assert path in paths
    with pytest.raises(climate.InputError, match="Did you mean 'Name'"):
        read({"p": {"polygons": path, "label": "Nome"}})


def test_a_shapefile_with_a_hole_zipped_or_not(tmp_path):
    path = shp(tmp_path, [box(0, 50, 0, 50)[::-1], box(20, 30, 20, 30)], "EPSG:4326")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for part in tmp_path.glob("regions.*"):
            archive.write(part, f"folder/{part.name}")
            archive.writestr(f"__MACOSX/folder/._{part.name}", "")
    for given, files in ((path, 4), (tmp_path / "all.zip", 1)):
        found, paths = read({"h": {"polygons": given, "label": "NAME"}})
        assert (found.hypotheses["Côte"][0] == FRAME).all() and len(paths) == files


def test_a_projected_ring_around_the_pole(tmp_path):
    project = pyproj.Transformer.from_crs(4326, 3031, always_xy=True).transform
    rings = [[project(lon, lat) for lon in range(0, 361, 5)] for lat in (-60, -80)]
    path = shp(tmp_path, [rings[0], rings[1][::-1]], "EPSG:3031")
    assert (cells({"polygons": path}) == within(-180, 180, -80, -60)).all()
    path.with_suffix(".prj").unlink()
    with pytest.raises(climate.InputError, match=r"needs its \.prj"):
        cells({"polygons": path})


@pytest.mark.parametrize(
    "content",
    [
        "<html>",
        "[1]",
        '{"type": "Polygon", "coordinates": [[1, 2]]}',
        '{"type": "LineString", "coordinates": [[0, 0], [9, 9]]}',
        '{"type": "FeatureCollection", "features": []}',
    ],
)
def test_a_file_without_polygons_is_named(tmp_path, content):
    (tmp_path / "bad.json").write_text(content)
    with pytest.raises(climate.InputError, match=r"hypotheses\.h: .*bad\.json"):
        cells({"polygons": tmp_path / "bad.json"})


def test_a_cut_off_shapefile_is_refused(tmp_path):
    path = shp(tmp_path, [box(0, 50, 0, 50)[::-1]])
    whole = path.read_bytes()
    for size in (0, 100, len(whole) - 20):
        path.write_bytes(whole[:size])
        with pytest.raises(climate.InputError, match=r"regions\.shp"):
            cells({"polygons": path})


def test_the_ar6_regions_cover_the_globe(fetched_data):
    path = fetched_data / "reference_data/IPCC-WGI-reference-regions-v4.zip"
    found = read({"ar6": {"polygons": path, "label": "Acronym"}})[0]
    assert len(found.hypotheses) == 58 and not found.warnings
    assert np.any(list(found.hypotheses.values()), axis=0).all()
    assert found.hypotheses["SAH"][0][within(5, 25, 25, 25)].all()
    assert found.hypotheses["EPO"][0][within(165, 215, -5, 5)].all()
