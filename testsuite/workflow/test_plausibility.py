"""A survey or a result that should not be trusted says so."""

import re

import numpy as np
import pytest

from lidar_buildings.detect.auto import objects, points
from lidar_buildings.features.network import SHIPPED, load_weights
from lidar_buildings.simulate.scanner import scan
from lidar_buildings.simulate.things import Structure, Wing
from lidar_buildings.simulate.town import SOUTH, WEST
from lidar_buildings.terrain.auto import method
from lidar_buildings.workflow import plausibility
from testsuite.helpers import find, plot, save, unclassified
from tools.browser import opened

HALL = Structure("", 100, 100, (Wing("flat", 60, 40, 8),))


def test_an_ordinary_town_gets_no_warning(town, caplog):
    assert find(town.path) and not caplog.records


@pytest.mark.parametrize(
    ("spacing", "noise", "words"), [(4, 0.02, "m apart"), (0.6, 0.8, "rough by")]
)
def test_a_survey_unlike_the_fitted_ones(spacing, noise, words, tmp_path, caplog):
    find(save(unclassified(scan(plot(HALL, size=200), spacing, noise)), tmp_path / "a.las"))
    assert "unlike those" in caplog.text and words in caplog.text


@pytest.mark.parametrize(("spacing", "is_named"), [(1.1, False), (2.2, True)])
def test_a_very_sparse_scan_says_that_houses_may_be_missing(spacing, is_named, tmp_path, caplog):
    assert find(save(unclassified(scan(plot(HALL, size=200), spacing)), tmp_path / "a.las"))
    assert ("houses may be missing" in caplog.text) == is_named


def test_the_report_has_the_warning(grass):
    path = save(unclassified(scan(plot(HALL, size=200), 4)), grass.folder / "sparse.las")
    grass.run("v.lidar.buildings", f"input={path}", "output=b", "report=b.html")
    assert "is unlike those" in (grass.folder / "b.html").read_text()


def test_a_terrain_far_under_the_scan_is_named_and_makes_no_building_of_a_field(grass):
    scene = plot(size=120, ground=lambda xy: 50 + 0 * xy[:, 0])
    path = save(unclassified(scan(scene, 0.6)), grass.folder / "field.las")
    grass.run("r.mapcalc", "low = 40.0")
    done = grass.attempt("v.lidar.buildings", f"input={path}", "output=field", "dtm=low")
    assert "10.0 m under the lowest points" in done.stderr and not grass.shapes("field")


@pytest.mark.parametrize(
    ("area", "confidence", "words"),
    [
        ([900, 300], [0.9, 0.4], None),
        ([600, 900, 500], [0.9, 0.4, 0], "70 % of what looks like roofs"),
        ([90_000] * 10, [0.9] * 10, "more than in any town"),
        ([200_000], [0.9], "One building covers 200000"),
    ],
)
def test_results_as_a_whole(area, confidence, words):
    said = list(plausibility.of_buildings(np.array(area), np.array(confidence), 1e6))
    assert [words in text for text in said] == [True] * bool(words)


def test_a_terrain_on_a_roof_is_named_and_marked(grass):
    """A filter for small houses leaves the terrain on the hall."""
    path = save(unclassified(scan(plot(HALL, size=200), 0.6)), grass.folder / "hall.las")
    options = ("ground_method=morphological", "max_window=10", "report=m.html")
    done = grass.attempt("v.lidar.buildings", f"input={path}", "output=m", *options)
    x, y = map(int, re.search(r"sheer walls at (\d+),(\d+)", done.stderr).groups())
    assert (x - WEST, y - SOUTH) == pytest.approx((100, 100), abs=3)
    with opened(grass.folder / "m.html", 1366) as page:
        assert f"{x},{y}" in page.inner_text("#mesas")
        marks = page.evaluate("map.data.find((trace) => trace.name === 'mesas')")
        assert (*marks["x"], *marks["y"]) == pytest.approx((100, 100), abs=3)


def test_a_terrain_with_next_to_no_ground():
    assert not list(plausibility.of_ground(900, 10_000, 1))
    assert "only 1.0 %" in next(plausibility.of_ground(100, 10_000, 1))


@pytest.mark.parametrize("name", [points.WEIGHTS, method.WEIGHTS, objects.WEIGHTS])
def test_the_weights_say_what_they_were_fitted_on(name):
    fitted_on = load_weights(SHIPPED / name).fitted_on
    assert fitted_on["surveys"]["delft"] == "ahn" and fitted_on["simulated_landscapes"] > 100
