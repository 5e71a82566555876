"""The report, in a real browser."""

import shutil

import pytest
import shapely
from playwright.sync_api import sync_playwright

from lidar_buildings import LidarBuildingsError
from lidar_buildings.formats.report import page as report_page
from lidar_buildings.simulate.town import SOUTH, WEST

HOSTILE = "</script><img src=x onerror=alert(1)>"
CHROMIUM = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-background-networking",
]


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
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=CHROMIUM
        )
        tab, faults = browser.new_page(viewport={"width": request.param, "height": 900}), []
        tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
        tab.on("pageerror", faults.append)
        tab.on("dialog", faults.append)
        tab.on(
            "request",
            lambda r: r.url.startswith(("data:", report.as_uri())) or faults.append(r.url),
        )
        tab.goto(report.as_uri())
        tab.wait_for_selector("body[data-ready]", timeout=120_000)
        yield tab
        browser.close()
    assert not faults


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

    page.click("#checks button")
    assert page.inner_text("#selected") == HOSTILE and "no roof points" in page.inner_text(
        "#attributes"
    )

    # The 3D view still looks at the building that was picked on the map.
    page.locator("#models").hover()
    page.wait_for_timeout(1500)
    page.locator("#models").click()
    page.wait_for_selector("#selected:text-is('hip')")
    page.select_option("#colour", "rmse")


def test_missing_libraries_are_named(monkeypatch):
    monkeypatch.setattr(report_page, "find_spec", lambda name: name != "plotly")
    with pytest.raises(LidarBuildingsError, match=r"pip install plotly$"):
        report_page.require_libraries()
