"""A scan against a cadastre."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import affinity

from lidar_buildings.changes.alignment import align
from lidar_buildings.core import shapes
from lidar_buildings.simulate import scanner
from lidar_buildings.simulate.streets import terrace
from lidar_buildings.simulate.things import Structure, Tree, Wing
from lidar_buildings.simulate.town import SOUTH, WEST
from testsuite.helpers import plot, save, unclassified
from tools.browser import opened

SHIFT = np.array([1.2, -0.9])  # of the cadastre: 1.5 m
HOUSE = Wing("gable", 14, 10, 5, 30)
HOSTILE = "'); DROP TABLE x; <b>"


def at(name, column, row, *wings, **more):
    return Structure(name, 18 + 30 * column, 18 + 30 * row, wings or (HOUSE,), **more)


def placed(structure):
    return plot(structure).structures[0].footprint


def survey(folder):
    """The scan, and the cadastre with each footprint's right status."""
    row = terrace("row", 15, 110, 5)
    standing = [
        at("plain", 0, 0, turn=30),
        at("wide_eaves", 1, 0, turn=70),
        at("extended", 2, 0, HOUSE, Wing("flat", 4, 2.6, 3, y=6.3)),
        at("halved", 3, 0, replace(HOUSE, length=7, x=-3.5)),
        at("new", 0, 1, turn=15),
        at("glass", 1, 1, Wing("gable", 12, 8, 3, 25), clear=0.8, gaps=1.0, has_walls=False),
        at("hidden", 2, 2, Wing("gable", 6, 5, 3, 25)),
        *row,
    ]
    crowns = Tree(WEST + 108, SOUTH + 48, 9, 16, 0.3), Tree(WEST + 78, SOUTH + 78, 9, 18, 1.0)
    scene = plot(*standing, size=130, trees=crowns)
    path = save(unclassified(scanner.scan(scene, outliers=0)), folder / "scan.las")
    walls = {s.name: placed(s).buffer(-0.3, join_style="mitre") for s in standing}
    walls |= {s.name: placed(replace(s, wings=s.wings[:3])) for s in row}
    walls["wide_eaves"] = placed(standing[1]).buffer(-1, join_style="mitre")
    for name, column, line in (("extended", 2, 0), ("halved", 3, 0), (HOSTILE, 2, 1)):
        walls[name] = placed(at(name, column, line)).buffer(-0.3, join_style="mitre")
    walls["under_trees"] = placed(at("", 3, 1, Wing("flat", 9, 8, 3)))
    walls["not_scanned"] = placed(at("", 6, 0))
    del walls["new"], walls["row_3"]
    right = dict.fromkeys(walls, "unchanged") | {"halved": "reduced", HOSTILE: "demolished"}
    right |= {"under_trees": "demolished", "hidden": "unknown", "not_scanned": "unknown"}
    return path, {name: shapes.moved(shape, SHIFT) for name, shape in walls.items()}, right


@pytest.fixture(scope="module")
def run(grass):
    path, given, right = survey(grass.folder)
    grass.put("cadastre", list(given.values()), name=list(given), use=["house"] * len(given))
    command = "v.building.changes", f"input={path}", "footprints=cadastre", "id_column=name"
    printed = grass.run(*command, "columns=use", "output=out", "report=r.html", "format=json")
    return command, given, right, json.loads(printed)


def additions(grass, name="out"):
    pieces = {}
    for shape, row in grass.areas(name):
        if row["status"] in ("new", "extension"):
            pieces.setdefault(row["cat"], (row, []))[1].append(shape)
    return [(shapely.union_all(own), row) for row, own in pieces.values()]


def test_each_footprint_gets_its_status_where_it_was_given(grass, run):
    _, given, right, _ = run
    rows = [row for row in grass.rows("out") if row["status"] not in ("new", "extension")]
    assert {row["building_id"]: row["status"] for row in rows} == right
    assert {row["use"] for row in rows} == {"house"}
    (halved,) = (row for row in rows if row["status"] == "reduced")
    assert halved["changed_area"] == pytest.approx(63, abs=10)
    (plain,) = (shape for shape, row in grass.areas("out") if row["building_id"] == "plain")
    assert plain.hausdorff_distance(given["plain"]) < 1e-3


def test_additions_are_found_with_no_rims(grass, run):
    found = sorted(additions(grass), key=lambda item: item[0].area)
    (_, annex), (_, in_row), (house, new) = found
    assert (annex["status"], annex["building_id"]) == ("extension", "extended")
    assert annex["area"] == pytest.approx(11, abs=3.5) and annex["height"] == pytest.approx(
        3, abs=0.3
    )
    assert in_row["building_id"] in ("row_2", "row_4") and in_row["area"] > 55
    assert (new["status"], new["building_id"]) == ("new", None) and new["confidence"] > 0.8
    assert house.hausdorff_distance(placed(at("", 0, 1, turn=15))) < 0.4
    assert len(house.exterior.coords) == 5


def test_the_summary_has_the_shift(grass, run):
    command, *_, summary = run
    assert list(summary["shift"].values()) == pytest.approx(-SHIFT, abs=0.15)
    assert summary["demolished"]["count"] == 2 and summary["new"]["area"] == pytest.approx(
        140, abs=8
    )
    plain = grass.run(*command, "output=small", "memory=500", "nprocs=1", "columns=use")
    assert "demolished         2" in plain and "Shift from the cadastre" in plain
    assert grass.rows("small") == grass.rows("out")


def test_the_map_has_colours(grass, run):
    assert "178:24:43" in grass.run("v.colors.out", "map=out")


def test_a_region_does_not_make_its_neighbours_new(grass, run):
    grass.run("g.region", f"w={WEST}", f"e={WEST + 47}", f"s={SOUTH}", f"n={SOUTH + 32}")
    grass.run(*run[0], "-r", "output=part")
    assert [row["building_id"] for row in grass.rows("part")] == ["plain"]


@pytest.mark.parametrize("width", [1366, 390])
def test_the_report_lists_the_largest_change_first(grass, run, width):
    with opened(grass.folder / "r.html", width) as page:
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        rows = [row.split("\t") for row in page.locator("#changes tbody tr").all_inner_texts()]
        areas = [float(row[2]) for row in rows if row[0].strip() != "unknown"]
        assert len(areas) == 6 and areas == sorted(areas, reverse=True)
        assert HOSTILE in [row[1] for row in rows]
        whole = page.get_attribute("#map", "viewBox")
        page.click("#row-0")
        assert page.get_attribute("#map", "viewBox") != whole
        assert page.get_attribute("#shape-0", "class") == "picked"


@pytest.mark.parametrize("seed", range(4))
def test_a_shift_is_told_from_eaves(seed):
    rng = np.random.default_rng(seed)
    walls = [
        affinity.rotate(shapely.box(x, 0, x + 12, 8), rng.uniform(0, 180))
        for x in range(0, 300, 30)
    ]
    shift, eaves = rng.uniform(-1.6, 1.6, 2), rng.uniform(0, 1)
    roofs = [shapes.moved(shape.buffer(eaves, join_style="mitre"), shift) for shape in walls[2:]]
    found = align(walls, roofs)
    assert [*found.shift, found.eaves] == pytest.approx([*shift, eaves], abs=0.03)
