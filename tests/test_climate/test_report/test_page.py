"""report.html in headless Chromium."""

import csv
import os
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from playwright.sync_api import sync_playwright

import climate
from climate._cli.main import main
from helpers import ROOT, random_field

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = pytest.mark.skipif(
    not BROWSER and not os.environ.get("SHGA_CLIMATE_REQUIRE_BROWSER"),
    reason="no Chromium on the PATH, so the report page is not tested",
)


@pytest.fixture
def open_page():
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=BROWSER, args=["--enable-unsafe-swiftshader"]
        )

        def opener(folder, width=1400):
            page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
            page.on("console", lambda m: faults.append(m.text) if m.type == "error" else None)
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.on(
                "request",
                lambda r: (
                    None if r.url.startswith(("file:", "data:", "blob:")) else faults.append(r.url)
                ),
            )
            page.goto((folder / "report.html").as_uri())
            page.wait_for_selector("body[data-ready]")
            return page

        yield opener
        browser.close()
    assert not faults


def shown(page, view):
    return np.array(page.evaluate(f"document.getElementById('{view}').data[0].z"), float)


def test_linked_views_show_the_stored_values(sample_run, open_page):
    data, page = xr.load_dataset(sample_run[0] / "result.nc"), open_page(sample_run[0])
    assert page.inner_text(".conclusion") == sample_run[1].verdict.split("\n")[0]
    page.click("tr[data-rank='12']")
    for view, hidden in (("map", "depth"), ("lon-depth", "lat"), ("lat-depth", "lon")):
        assert ((shown(page, view) == 1) == data.mask[12].any(hidden)).all()
    assert (
        page.evaluate("document.getElementById('scatter').data[0].x") == data.x[12].values.tolist()
    )

    level = int(data.mask[12].sum(("lat", "lon")).values.argmax())
    page.fill("#level", str(level))
    assert ((shown(page, "map") == 1) == data.mask[12, level]).all()

    page.select_option("#compare", "3")
    text = page.inner_text("#comparison")
    assert f"share {(data.mask[12] & data.mask[3]).sum().item()} of" in text
    assert f"{data.distance[12, 3].item():.3f}" in text

    with page.expect_download() as download:
        page.click("#download")
    cells = pd.read_csv(download.value.path())
    picked = data.mask[12].sel({name: xr.DataArray(cells[name].values, dims="c") for name in cells})
    assert picked.all() and len(cells.drop_duplicates()) == data.mask[12].sum()

    page.locator("#circles").scroll_into_view_if_needed()
    apart = gaps(data.circle.values[:, :2]).min(axis=1).argmax()
    box = page.locator("#circles .point").nth(int(apart)).bounding_box()
    page.mouse.move(box["x"] + 8, box["y"] + 8)
    page.mouse.click(box["x"] + 9, box["y"] + 9, delay=100)
    page.wait_for_function(f"document.getElementById('region').value === '{apart}'")

    page.locator("#space").scroll_into_view_if_needed()
    page.wait_for_function("document.getElementById('space').data")
    page.fill("#turn", "0")
    # The view is drawn again only once the browser has reported that it can be seen.
    page.wait_for_function("document.getElementById('space').layout.scene.camera.eye.y === 0")


@pytest.mark.parametrize("width", [400, 1400])
def test_picking_a_cluster_changes_its_map_scatter_plot_and_projection(
    sample_run, open_page, width
):
    folder, result = sample_run
    page = open_page(folder, width)

    def views():
        return [
            page.evaluate(f"document.getElementById('{view}').data[0].{key}")
            for view, key in (("core", "z"), ("scatter", "x"), ("projection", "x"))
        ]

    def check(cluster):
        page.wait_for_function(f"document.getElementById('cluster').value === '{cluster}'")
        core, x, projected = views()
        members = result.solutions.query("cluster == @cluster")["rank"].tolist()
        shares = result.masks[members].mean("solution").max("depth")
        assert np.nan_to_num(np.array(core, float)) == pytest.approx(shares.values)
        assert x == result.dataset.x[members[0]].values.tolist()
        assert projected == pytest.approx([result.clusters.projected_y[cluster]])
        assert list(map(int, page.locator("#members button").all_inner_texts())) == members

    first = views()
    page.locator("#cluster-regions button").nth(1).click()
    check(1)
    assert all(now != before for now, before in zip(views(), first, strict=True))

    page.locator("#cluster-circles").scroll_into_view_if_needed()
    box = page.locator("#cluster-circles .point").nth(2).bounding_box()
    middle = (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.move(middle[0] - 1, middle[1] - 1)
    page.mouse.click(*middle, delay=100)
    check(2)
    colours = page.evaluate("document.getElementById('scatter').data[0].marker.color")
    assert colours[0] == colours[2] != colours[3]  # the first family has three models
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_result_of_format_1_gets_the_page_without_families(tmp_path, open_page):
    shutil.copy(ROOT / "tests/test_climate/format_1/result/result.nc", tmp_path)
    assert main(["report", str(tmp_path), "--quiet"]) == 0
    page = open_page(tmp_path)
    page.select_option("#cluster", "1")
    assert page.inner_text("#chosen-cluster").startswith("Cluster 1")
    assert page.is_hidden("#family-heading") and page.is_visible("#projection")
    drawn = {path.stem for path in (tmp_path / "figures").iterdir()}
    assert {"cluster_map", "null", "skill"} <= drawn and not {"families", "probability"} & drawn


def test_a_result_of_format_2_gets_the_page_without_where(tmp_path, open_page):
    shutil.copy(ROOT / "tests/test_climate/format_2/result/result.nc", tmp_path)
    assert main(["report", str(tmp_path), "--quiet"]) == 0
    page = open_page(tmp_path)
    assert page.get_attribute("#opening img", "data-name") == "probability"
    assert "format 2" in page.inner_text("#verdict") and "Where" not in page.inner_text("#verdict")


def test_the_answer_comes_first_and_each_picture_can_be_saved(sample_run, open_page):
    page = open_page(sample_run[0], width=400)
    assert sample_run[1].summary["where"]["text"] in page.inner_text("#verdict")
    assert page.locator("#opening img").bounding_box()["y"] < 600
    for picture in ("#opening img", "#cluster-circles", "#cluster-regions", "#scatter"):
        figure = page.locator("figure", has=page.locator(picture.removeprefix("#opening "))).first
        with page.expect_download() as download:
            figure.get_by_text("Save picture").click()
        assert download.value.path().read_bytes().startswith(b"\x89PNG")


def gaps(points):
    return np.linalg.norm(points - points[:, None], axis=2) + 9 * np.eye(len(points))


def test_sorting_clustering_and_the_keyboard_on_a_phone(sample_run, open_page):
    result, page = sample_run[1], open_page(sample_run[0], width=400)

    def column(number):
        return list(map(int, page.locator(f"#solutions td:nth-child({number})").all_inner_texts()))

    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    assert column(4) == result.solutions.cluster.tolist()
    page.fill("#cut", "0.4")
    assert column(4) == result.recluster(0.4).solutions.cluster.tolist()
    page.focus("th[data-key='cells'] button")
    page.keyboard.press("Enter")
    order = result.solutions.sort_values("cells", kind="stable")["rank"].tolist()
    assert column(1) == order
    page.focus(f"tr[data-rank='{order[0]}']")
    page.keyboard.press("ArrowDown")
    assert page.inner_text("#chosen").startswith(f"Region {order[1]}:")
    page.select_option("#region", "0")
    page.check("#leaders")
    clusters = result.recluster(float(page.input_value("#cut"))).clusters
    listed = page.locator("#solutions tbody tr:visible td:first-child").all_inner_texts()
    assert sorted(map(int, listed)) == clusters.best_rank.tolist()


def test_users_text_stays_text(tmp_path, open_page):
    names = ["</script><b>x", "=1+1", "$x^$", "../y", "/*data*/", "<!--<script>"]
    field, y = random_field()
    field = field.assign_coords(model=names).assign_attrs(long_name="$x^$ <b>x")
    result = climate.search(
        field, dict(zip(names, y.values(), strict=True)), name=names[0], units="$", budget=3000,
        validation=False, output=tmp_path / "out", hypotheses={"<b>../$x^$": {"lat": [0, 20]}},
    )  # fmt: skip
    assert not [w for w in result.summary["warnings"] if "could not be made" in w]
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    rows = csv.DictReader((tmp_path / "out/models.csv").read_text().splitlines())
    assert {row["model"] for row in rows} == set(names) - {"=1+1"} | {"'=1+1"}
    page = open_page(tmp_path / "out")
    assert "<b>../$x^$" in page.inner_text("#hypotheses")
    assert page.locator("b, #scatter tspan[style*=bold]").count() == 0
    assert set(page.locator("#models td:first-child").all_inner_texts()) == set(names)
    assert names[0] in page.inner_text("h1") and names[0] in page.text_content("#scatter .ytitle")
