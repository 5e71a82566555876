"""A footprint is evidence of a building; and what stands on one, or beside it, may be none."""

import json

import numpy as np
import pytest

from lidar_buildings.core.grid import Box
from lidar_buildings.detect import lorries
from lidar_buildings.terrain.under_footprints import lowered_land
from testsuite.helpers import find, save
from testsuite.shaped import (
    NOTHING,
    block,
    footprint,
    gable,
    hamlet,
    highest,
    noisy,
    scanned,
    within,
)
from training.landscapes.canvas import smooth_noise

PLOT = (30, 20, 54, 34)


def deck(x, y):
    return highest(0, block(x, y, PLOT, 4), block(x, y, (2, 24, 30, 30), (x - 2) / 7))


def in_a_bank(x, y):
    return highest(np.clip((y - 20) * 0.35, 0, 4), block(x, y, PLOT, 4))


def in_water(x, y):
    return highest(block(x, y, (0, 0, 19, 60), 0), block(x, y, PLOT, 4))


def lowered(top, spacing=0.33):
    """As if the terrain had taken every point."""
    xyz, shape = scanned(top, 70, 55, spacing).xyz, footprint(*PLOT)
    near = xyz[Box(*shape.bounds).grown(5).holds(xyz)]
    inside = Box(*shape.bounds).holds(near)
    height = np.zeros(len(near))
    return lowered_land(
        shape, near, height, inside, spacing, lambda box: xyz[box.holds(xyz)]
    ), inside


@pytest.mark.parametrize("spacing", [0.25, 0.9])
@pytest.mark.parametrize("top", [deck, in_a_bank, in_water])
def test_a_terrain_on_the_roof_gives_way(top, spacing):
    found, inside = lowered(top, spacing)
    assert found.floor == pytest.approx(0, abs=0.3) and found.points[inside].mean() > 0.98


@pytest.mark.parametrize("spacing", [0.25, 0.9])
@pytest.mark.parametrize(
    "top",
    [
        lambda x, y: 0 * x,
        lambda x, y: 0.7 * x + 0.5 * y,
        lambda x, y: 1.2 * (y > 20),
        lambda x, y: -3.0 * within(x, y, 35, 24, 49, 30),
        lambda x, y: highest(0, block(x, y, (54, 15, 66, 40), 9)),
        lambda x, y: np.where((x > 36) & (y > 22), 0, NOTHING),
    ],
    ids=["level", "steep", "low terrace", "pit", "beside a house", "corner of the scan"],
)
def test_bare_land_stays_bare(top, spacing):
    assert lowered(top, spacing)[0] is None


@pytest.mark.parametrize("top", [deck, in_a_bank, in_water])
def test_such_a_footprint_is_modelled_whole(top):
    (found,) = find(scanned(top, 70, 55).xyz, footprints={"a": footprint(*PLOT)}, lod="2.2")
    assert found.attributes["volume"] == pytest.approx(24 * 14 * 4, rel=0.07)


def changes(grass, top, size, boxes, *options):
    path = save(scanned(top, *size), grass.folder / "scan.las")
    grass.put("given", [footprint(*box) for box in boxes])
    command = "v.building.changes", f"input={path}", "footprints=given", "output=out", "--o"
    done = grass.attempt(*command, *options)
    assert not done.returncode, done.stderr
    return grass.rows("out"), done.stderr


@pytest.mark.parametrize("lump_cells", [4, 8])
def test_rubble_is_no_building_and_trailers_are_no_extension(grass, lump_cells):
    lumps = smooth_noise(np.random.default_rng(0), (600, 600), lump_cells)
    hall, ruin = (76, 30, 125, 52), (3, 4, 17, 15)

    def top(x, y):
        heap = np.maximum(3.5 - 0.5 * np.hypot(x - 10, y - 9.5), 0)
        heap += 0.15 * np.minimum(heap, 1) * lumps[(4 * y).astype(int), (4 * x).astype(int)]
        trailers = np.where((x - 77) % 3.6 < 2.55, block(x, y, (77, 16.4, 95, 30), 4), NOTHING)
        single, annex = block(x, y, (100, 16.4, 102.55, 30), 4), block(x, y, (110, 23, 120, 30), 4)
        bank = in_a_bank(x, y) * np.clip(1.8 - np.abs(x - 43) / 17, 0, 1)
        return highest(heap, bank, block(x, y, hall, 9), trailers, single, annex)

    rows, _ = changes(grass, top, (135, 62), [ruin, PLOT, hall])
    assert rows[0]["status"] in ("demolished", "unknown")
    assert [row["status"] for row in rows[1:]] == ["unchanged", "unchanged", "extension"]
    assert rows[-1]["area"] == pytest.approx(70, rel=0.15)


def test_a_house_with_a_rough_roof_is_listed_to_be_checked_and_not_lost(grass):
    west, east = (10, 10, 30, 22), (34.5, 10, 55, 22)

    def top(x, y):
        clutter = np.random.default_rng(0).uniform(-0.25, 0.25, len(x)) * within(
            x, y, 29, 10, 35.5, 22
        )
        return highest(0, block(x, y, (10, 10, 55, 22), 12) + clutter)

    rows, _ = changes(grass, top, (65, 32), [west, east])
    assert [row["status"] for row in rows] == ["unchanged", "unchanged", "extension"]
    assert rows[-1]["area"] == pytest.approx(54, rel=0.15) and 0 < rows[-1]["confidence"] < 0.6


@pytest.mark.parametrize("spacing", [0.2, 0.5, 0.9])
@pytest.mark.parametrize("turn", [0, 0.6])
def test_lorries_are_counted_and_roofs_are_none(spacing, turn):
    def count(top):
        x, y, z = (
            xyz := scanned(top, 40, 30, spacing).xyz - (*footprint(0, 0, 1, 1).bounds[:2], 0)
        ).T
        xy = np.column_stack(
            [x * np.cos(turn) - y * np.sin(turn), x * np.sin(turn) + y * np.cos(turn)]
        )
        return lorries.count(xy[z > 1], xyz[z > 1, 2])

    assert count(lambda x, y: 4.0 * within(x, y, 0, 5, 17, 18) * (x % 3.4 < 2.55)) == 5
    assert not count(lambda x, y: 4.0 * within(x, y, 0, 5, 17, 18))
    assert not count(lambda x, y: noisy(gable(x, y, (0, 5, 12, 7.6), 2.8, 0.8)))


@pytest.mark.parametrize(
    "boxes",
    [[(-90, -70, -80, -60), (170, 150, 180, 160)], [(-300, 0, -290, 10)]],
    ids=["among them", "outside the town"],
)
def test_a_tile_with_no_footprints_holds_new_buildings(grass, boxes):
    rows, said = changes(grass, hamlet, (60, 30), boxes)
    assert [row["status"] for row in rows].count("new") == 2 and "all buildings there" in said


def test_a_block_with_no_footprints_holds_new_buildings(grass):
    west, south, east, north = footprint(28, 0, 60, 30).bounds
    grass.run("g.region", f"w={west}", f"s={south}", f"e={east}", f"n={north}")
    rows, _ = changes(grass, hamlet, (60, 30), [(8, 8, 22, 17)], "-r")
    assert [row["status"] for row in rows] == ["new"]


def test_a_cadastre_of_another_place_is_refused(grass):
    path = save(scanned(hamlet, 30, 30), grass.folder / "scan.las")
    grass.put("far", [footprint(9000, 0, 9010, 10)])
    command = "v.building.changes", f"input={path}", "footprints=far", "output=none"
    grass.refuses(*command, naming=["do not meet"])


def test_a_reference_that_reaches_beyond_the_scan_is_named(grass):
    row = [footprint(x, 0, x + 10, 10) for x in (0, 20, 40, 300, 330)]
    grass.put("found", row[:2])
    for name, shapes, is_named in (("near", row[:3], False), ("wide", row, True)):
        grass.put(name, shapes)
        done = grass.attempt("v.building.assess", "input=found", f"reference={name}", "format=json")
        assert json.loads(done.stdout)["object"]["reference"] == len(shapes)
        assert ("2 of the 5 objects of reference=" in done.stderr) == is_named
