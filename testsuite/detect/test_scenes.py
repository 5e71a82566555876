"""Scenes that trip other tools, with the default options."""

from dataclasses import replace

import laspy
import numpy as np
import pytest
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.simulate.scanner import scan
from lidar_buildings.simulate.things import Structure, Tree, Wing, Wire
from lidar_buildings.simulate.town import DESIGNS, SOUTH, WEST
from testsuite.helpers import find, footprints, iou, joined, plot, save, unclassified

GABLE = Structure("gable", 30, 30, DESIGNS["gable"], 20)


def scanned(scene, tmp_path, **options):
    return save(unclassified(scan(scene, **options)), tmp_path / "a.las")


def assert_found(scene, found, least=0.93):
    assert len(found) == len(scene.buildings)
    assert iou(found, [b.footprint & shapely.box(*scene.box) for b in scene.buildings]) > least


@pytest.mark.parametrize("turn", [0, 35])
def test_a_flat_roof_200_m_wide(turn, tmp_path):
    scene = plot(Structure("hall", 160, 160, (Wing("flat", 210, 200, 7),), turn), size=320)
    (hall,) = find(scanned(scene, tmp_path, spacing=0.8))
    assert_found(scene, [hall.footprint], 0.99)
    assert hall.attributes["height"] == pytest.approx(7, abs=0.3)


@pytest.mark.parametrize(("width", "turn"), [(18, 20), (26, 80)])
def test_a_low_wing_between_two_higher_ones(width, turn, tmp_path):
    ends = (Wing("flat", 12, width, 12, x=x) for x in (-24, 24))
    scene = plot(Structure("school", 45, 45, (Wing("flat", 60, 18, 9), *ends), turn), size=90)
    assert_found(scene, footprints(scanned(scene, tmp_path)))


def test_a_house_dug_into_a_slope(tmp_path):
    house = Structure("flat", 30, 30, (Wing("flat", 14, 12, 3.6),))
    scene = plot(house, ground=lambda xy: 0.45 * xy[:, 0])
    assert_found(scene, footprints(scanned(scene, tmp_path)), 0.85)


def test_buildings_at_the_edge_of_the_scan(tmp_path):
    scene = plot(replace(GABLE, x=2), Structure("flat", 55, 55, (Wing("flat", 40, 40, 6),)))
    assert_found(scene, footprints(scanned(scene, tmp_path)))


def canal(xy):
    return np.where(np.abs(xy[:, 0] - 40) < 15, -6.0, 0.0)


NO_BUILDINGS = {
    "bridge": plot(
        Structure("", 40, 40, (Wing("flat", 32, 9, 6.05),), 0, 17, has_walls=False),
        size=80,
        ground=canal,
    ),
    "cliff": plot(ground=lambda xy: 15.0 * (xy[:, 0] + 0.3 * xy[:, 1] > 40)),
    "knoll": plot(ground=lambda xy: 9 * np.exp(-((xy - 30) ** 2).sum(axis=1) / 120)),
    "hedge": plot(Structure("", 30, 30, (Wing("flat", 30, 2.5, 2.8),), 30, 4, 0.12, 0.05)),
    "lorry": plot(Structure("", 30, 30, (Wing("flat", 13.6, 2.5, 4),), 30, 1)),
    "power line": plot(
        wires=tuple(Wire((WEST, SOUTH + y), (WEST + 60, SOUTH + y), 14) for y in (28, 29, 30))
    ),
}


@pytest.mark.parametrize("name", NO_BUILDINGS)
def test_what_is_no_building(name, tmp_path):
    assert footprints(scanned(NO_BUILDINGS[name], tmp_path)) == []


def test_a_boat_is_no_building(tmp_path):
    boat = Structure("", 40, 40, (Wing("flat", 22, 4.5, 1.2), Wing("flat", 7, 3.2, 3)), 90, 1)
    cloud = scan(plot(boat, size=80, ground=lambda xy: canal(xy) / 4))
    water = (cloud.classes == 2) & (cloud.xyz[:, 2] < -1) & (np.arange(len(cloud)) % 30 > 0)
    assert footprints(save(unclassified(cloud.select(~water)), tmp_path / "a.las")) == []


def test_a_tree_over_a_roof_is_not_modelled(tmp_path):
    scene = plot(GABLE, trees=(Tree(WEST + 36, SOUTH + 33, 5, 18, 0.3),))
    (house,) = find(scanned(scene, tmp_path), lod="2.2")
    assert_found(scene, [house.footprint])
    assert house.attributes["roof_type"] == "gable"
    assert house.attributes["volume"] == pytest.approx(14 * 9 * 6.575, rel=0.06)


@pytest.mark.parametrize("case", ["wet", "skylight", "half"])
def test_a_roof_with_missing_points_has_a_closed_outline(case, tmp_path):
    scene = plot(replace(GABLE, turn=0))
    cloud = scan(scene)
    x, y = (cloud.xyz[:, :2] - [WEST + 30, SOUTH + 30]).T
    lost = {
        "wet": np.random.default_rng(0).random(len(x)) < 0.85,
        "skylight": (np.abs(x) < 4) & (np.abs(y) < 2.5),
        "half": y > 0,
    }[case]
    lost &= shapes.contains(scene.buildings[0].footprint, cloud.xyz)
    (house,) = find(save(unclassified(cloud.select(~lost)), tmp_path / "a.las"), lod="2.2")
    assert not house.footprint.interiors and house.attributes["lod_reached"] == "2.2"
    assert_found(scene, [house.footprint], 0.75)
    assert house.attributes["nodata_share"] > 0.15


def test_with_no_ground_near_the_floor_comes_from_the_terrain(tmp_path):
    scene = plot(replace(GABLE, x=40, y=40, has_walls=False), size=80)
    cloud = scan(scene, outliers=0)
    moat = (cloud.classes == 2) & (
        np.abs(cloud.xyz[:, :2] - [WEST + 40, SOUTH + 40]).max(axis=1) < 25
    )
    (house,) = find(save(unclassified(cloud.select(~moat)), tmp_path / "a.las"))
    assert house.attributes["ground_height"] == pytest.approx(50, abs=0.2)


@pytest.mark.parametrize(("density", "least"), [(0.3, 0.75), (1, 0.85), (200, 0.95)])
def test_any_density(density, least, tmp_path):
    size = 30 if density > 1 else 120
    house = Structure("", size / 2, size / 2, DESIGNS["hall" if density < 200 else "gable"], 20)
    scene = plot(house, size=size)
    assert_found(scene, footprints(scanned(scene, tmp_path, spacing=density**-0.5)), least)


@pytest.mark.parametrize("split", [35, 65])
def test_density_that_changes_within_a_survey(split, tmp_path):
    scene = plot(*(Structure("", x, 50, DESIGNS["hall"], 10) for x in (17, 83)), size=100)
    dense, sparse = scan(scene, 0.15), scan(scene, 1.2)
    cloud = joined(
        dense.select(dense.xyz[:, 0] < WEST + split),
        sparse.select(sparse.xyz[:, 0] >= WEST + split),
    )
    found = footprints(save(unclassified(cloud), tmp_path / "a.las"))
    assert len(found) == 2
    assert all(max(iou(f, b.footprint) for f in found) > 0.82 for b in scene.buildings)


def test_ground_in_a_steep_forest_with_low_noise(tmp_path):
    rng = np.random.default_rng(0)
    trees = tuple(Tree(WEST + x, SOUTH + y, 5, 22, 0.5) for x, y in rng.uniform(0, 80, (90, 2)))
    scene = plot(size=80, trees=trees, ground=lambda xy: 0.8 * xy[:, 0] + 3 * np.sin(xy[:, 1] / 9))
    cloud = scan(scene, 0.5, outliers=1e-3)
    assert not find(save(unclassified(cloud), tmp_path / "a.las"), classified=tmp_path / "out.las")
    found = np.array(laspy.read(tmp_path / "out.las").classification) == 2
    assert found[cloud.classes == 2].mean() > 0.98 and found[cloud.classes != 2].mean() < 0.01
