"""The report, in a real browser."""

import shutil

import pytest
import shapely

from lidar_buildings import LidarBuildingsError
from lidar_buildings.formats.report import page as report_page
from lidar_buildings.simulate.town import SOUTH, WEST
from tools.browser import opened

HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def report(grass, town):
    scan = shutil.copy(town.path, grass.folder / "<i>town&.laz")

    empty = shapely.box(WEST + 1, SOUTH + 60, WEST + 5, SOUTH + 66)
    grass.put("given", [*town.footprints.values(), empty], name=[*town.footprints, HOSTILE])
    grass.run(
        "v.lidar.buildings",
        f"input={scan}",
        "footprints=given",
        "id_column=name",
        "output=b",
        "report=r.html",
    )
    return grass.folder / "r.html"


@pytest.fixture(params=[1366, 390], ids=["laptop", "phone"])
def page(report, request):
    with opened(report, request.param) as tab:
        yield tab


def test_picking_a_building(page, town):
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert "<i>town&.laz" in page.inner_text("h1") and "v.lidar.buildings" in page.inner_text(
        "#command"
    )

    centre = town.footprints["hip"].centroid
    x, y = page.evaluate("[map.layout.xaxis.range, map.layout.yaxis.range]")
    frame = page.locator("#map .nsewdrag").bounding_box()
    page.mouse.click(
        frame["x"] + frame["width"] * (centre.x - WEST - x[0]) / (x[1] - x[0]),
        frame["y"] + frame["height"] * (y[1] - centre.y + SOUTH) / (y[1] - y[0]),
    )
    page.wait_for_selector("#selected:text-is('hip')")
    assert "roof_type" in page.inner_text("#attributes")

    traces = page.evaluate("models.data.map((trace) => [trace.type, trace.name, trace.z.length])")
    assert "surface" in [kind for kind, *_ in traces] and traces[-1][1:] > ["points", 1000]
    assert page.evaluate("models.data.at(-1).marker.color.filter((d) => d < 0.1).length") > 1000
    top = page.evaluate("Math.max(...models.data[0].z)")
    assert page.evaluate("models.layout.scene.zaxis.range[1]") > top + 1
    assert "v.building.changes" in page.inner_text("#checks")
    page.click("#checks button")
    assert page.inner_text("#selected") == HOSTILE and "no roof points" in page.inner_text(
        "#attributes"
    )

    page.evaluate("select(buildings.find((b) => b.id === 'hip'), { moveModels: true })")
    page.evaluate("select(buildings[0])")
    page.uncheck("#with-points")
    page.locator("#models").hover()
    page.wait_for_timeout(1500)
    page.locator("#models").click()
    page.wait_for_selector("#selected:text-is('hip')")
    page.select_option("#colour", "rmse")


def test_search_coordinates_scale_and_the_saved_list(report, town):
    with opened(report, 1366) as page:
        centre = town.footprints["gable"].centroid
        for sought, name in (("HIP", "hip"), (f"{centre.x}, {centre.y}", "gable")):
            page.fill("#sought", sought)
            page.press("#sought", "Enter")
            page.wait_for_selector(f"#selected:text-is('{name}')")
        page.locator("#map").hover()
        place = shapely.Point(*map(float, page.inner_text("#place").split()))
        assert place.distance(centre) < 5
        low, high = page.evaluate("map.layout.xaxis.range")
        widths = [page.locator(own).bounding_box()["width"] for own in ("#scale", "#map .nsewdrag")]
        metres = float(page.inner_text("#scale-length").split()[0])
        assert metres == pytest.approx((high - low) * widths[0] / widths[1], rel=0.03)
        with page.expect_download() as saved:
            page.click("#save")
        assert HOSTILE in saved.value.path().read_text("utf-8-sig")


def test_missing_libraries_are_named(monkeypatch):
    monkeypatch.setattr(report_page, "find_spec", lambda name: name != "plotly")
    with pytest.raises(LidarBuildingsError, match=r"pip install plotly$"):
        report_page.require_libraries()
