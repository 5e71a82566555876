"""Kinds of scene that only their surroundings tell apart, at several sizes and densities."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from benchmarks import surveys
from lidar_buildings.core.cloud import GROUND
from lidar_buildings.simulate.scanner import scan
from lidar_buildings.simulate.things import Structure, Tree, Wing
from lidar_buildings.simulate.town import DESIGNS, SOUTH, WEST
from testsuite import boulders
from testsuite.helpers import find, iou, plot, save, unclassified

SPACINGS = [0.25, 0.45, 0.8]
HOUSE = Structure("house", 20, 15, DESIGNS["gable"], 10)
HOUSE_PLAN = plot(HOUSE).buildings[0].footprint


def tilted(slope):
    return lambda xy: 50 + xy @ [0.8 * slope, 0.6 * slope]


def found_in(scene, tmp_path, spacing=0.35, change=lambda cloud: cloud):
    return find(save(unclassified(change(scan(scene, spacing))), tmp_path / "a.las"))


def sure(buildings):
    return [b.footprint for b in buildings if b.attributes["confidence"] >= 0.6]


def assert_all_found(scene, buildings, least):
    true = [b.footprint & shapely.box(*scene.box) for b in scene.buildings]
    assert buildings and iou([b.footprint for b in buildings], true) > least


@pytest.mark.parametrize(
    ("side", "height", "slope", "spacing", "place"),
    [
        (20, 4, 0, 0.3, (100, 100)),
        (45, 9, 0.05, 0.45, (0, 100)),
        (70, 5, 0, 0.8, (0, 0)),
        (60, 14, 0.1, 0.6, (100, 50)),
    ],
)
def test_a_roof_in_a_corner_or_at_an_edge(side, height, slope, spacing, place, tmp_path):
    wing = Wing("flat", 2 * side, 2 * side if place[1] != 50 else side, height)
    scene = plot(Structure("", *place, (wing,)), size=100, ground=tilted(slope))
    assert_all_found(scene, found_in(scene, tmp_path, spacing), 0.92)


@pytest.mark.parametrize("spacing", [0.2, 0.3, 0.45])
@pytest.mark.parametrize(
    "wing",
    [Wing("gable", 8, 2.9, 3, 35), Wing("gable", 12, 2.6, 3, 20), Wing("flat", 8, 3, 2.4)],
    ids=["gabled", "long", "level"],
)
def test_a_narrow_garage_is_no_lorry(wing, spacing, tmp_path):
    scene = plot(Structure("", 20, 20, (wing,), 25), size=40, ground=tilted(0.05))
    assert_all_found(scene, found_in(scene, tmp_path, spacing), 0.7)


@pytest.mark.parametrize("spacing", [0.25, 0.5])
@pytest.mark.parametrize(
    ("wing", "clear"),
    [
        (Wing("ribbed", 50, 36, 5, 24), 0.5),
        (Wing("ribbed", 30, 16, 3, 22), 0.2),
        (Wing("gable", 30, 9, 2.5, 25), 0.6),
        (Wing("barrel", 40, 9, 1.5, 30), 0.3),
    ],
    ids=["wide", "small", "gabled", "tunnel"],
)
def test_a_greenhouse(wing, clear, spacing, tmp_path):
    glass = Structure("", 40, 40, (wing,), 20, gaps=0.6, clear=clear, has_walls=False)
    scene = plot(glass, size=80, ground=tilted(0.02))
    assert_all_found(scene, found_in(scene, tmp_path, spacing), 0.75)


@pytest.mark.parametrize("spacing", SPACINGS)
@pytest.mark.parametrize(("width", "eaves", "slope"), [(16, 0, 45), (36, 0, 40), (24, 7, 30)])
def test_a_dome(width, eaves, slope, spacing, tmp_path):
    scene = plot(Structure("", 35, 35, (Wing("dome", width, width, eaves, slope),)), size=70)
    # In a sparse scan, the steep foot of a dome with no walls is missed.
    least = 0.7 if spacing > 0.5 and not eaves else 0.8
    assert_all_found(scene, found_in(scene, tmp_path, spacing), least)


@pytest.mark.parametrize("spacing", SPACINGS)
def test_a_tin_roof_under_palms(spacing, tmp_path):
    hut = Structure("", 25, 25, (Wing("gable", 11, 7, 2.6, 14),), 30, roughness=0.02)
    places = [(21, 23), (28, 28), (27, 20), (18, 29), (33, 24)]
    palms = tuple(Tree(WEST + x, SOUTH + y, 3.5, 15, 0.3, trunk=0.75) for x, y in places)
    scene = plot(hut, size=50, trees=palms)
    assert_all_found(scene, found_in(scene, tmp_path, spacing), 0.75)


@pytest.mark.parametrize("spacing", [0.3, 0.7])
@pytest.mark.parametrize(
    ("table", "slope"),
    [
        (Wing("shed", 60, 6, 0.8, 23), 0),
        (Wing("shed", 25, 4, 1, 30), 0.06),
        (Wing("shed", 60, 4.5, 2.2, 8), 0),
    ],
    ids=["wide", "short", "raised"],
)
def test_a_solar_farm_is_no_confident_building(table, slope, spacing, tmp_path):
    rows = [Structure("", 40, y, (table,), 0, 1, has_walls=False) for y in range(10, 75, 10)]
    assert not sure(found_in(plot(*rows, size=80, ground=tilted(slope)), tmp_path, spacing))


@pytest.mark.parametrize("spacing", [0.3, 0.7])
def test_a_heap_with_no_room_under_it_is_no_confident_building(spacing, tmp_path):
    silage = Structure("", 40, 45, (Wing("hip", 40, 12, 1.3, 12),), 5, roughness=0.03)
    scene = plot(silage, HOUSE, size=80)
    assert iou(sure(found_in(scene, tmp_path, spacing)), HOUSE_PLAN) > 0.75


@pytest.mark.parametrize(
    ("width", "height", "turn", "spacing"), [(10, 9, 0, 0.35), (18, 6, 12, 0.6), (7, 16, -8, 1)]
)
def test_a_viaduct_is_no_confident_building(width, height, turn, spacing, tmp_path):
    deck = Structure("", 80, 90, (Wing("flat", 400, width, height),), turn, 17, has_walls=False)
    scene = plot(deck, HOUSE, size=160)
    assert iou(sure(found_in(scene, tmp_path, spacing)), HOUSE_PLAN) > 0.75


@pytest.mark.parametrize("x", [80, 20], ids=["whole", "cut by the edge"])
def test_a_long_block_of_flats_is_no_viaduct(x, tmp_path):
    scene = plot(Structure("", x, 80, (Wing("flat", 130, 11, 15),), 5), size=160)
    assert len(sure(found_in(scene, tmp_path, 0.6))) == 1


@pytest.mark.parametrize("spacing", [0.2, 0.35])
def test_a_hedge_that_touches_a_house_is_no_part_of_it(spacing, tmp_path):
    hedge = Structure("", 20, 15, (Wing("flat", 1.8, 30, 2.4, x=3, y=19),), 10, 4, 0.08)
    scene = plot(HOUSE, hedge)
    assert_all_found(scene, found_in(scene, tmp_path, spacing), 0.88)


def test_land_above_a_quay_is_no_building_even_if_the_ground_misses_it(tmp_path):
    """A lawn in the corner of a scan, with a wall on one side and a bank on the other."""

    def lawn(xy):
        x, y = xy.T
        bumps = 0.12 * np.sin(x / 1.3) * np.cos(y / 1.7)
        return 50 + (y < 14) * np.clip((x - 28) / 6, 0, 1) * (2.4 + bumps)

    cloud = scan(plot(size=50, ground=lawn), 0.25, outliers=0)
    classes = np.where(cloud.xyz[:, 2] < 50.2, GROUND, 1).astype(np.uint8)
    assert not find(save(replace(cloud, classes=classes), tmp_path / "a.las"))


def dense_crowns(count, size, seed):
    rng = np.random.default_rng(seed)
    rows = rng.uniform([35, 0, 4, 6], [size, size, 9, 14], (count, 4))
    crowns = (Tree(WEST + x, SOUTH + y, r, h, 0.97, 0.1, 0, 0.4) for x, y, r, h in rows)
    return tuple(sorted(crowns, key=lambda tree: -tree.height))


@pytest.mark.parametrize("spacing", SPACINGS)
def test_dense_smooth_crowns_are_no_buildings(spacing, tmp_path):
    scene = plot(HOUSE, size=90, trees=dense_crowns(25, 90, 0), ground=tilted(0.15))
    assert_all_found(scene, found_in(scene, tmp_path, spacing), 0.8)


@pytest.mark.parametrize(("spacing", "blur"), [(0.2, 0.2), (0.25, 0.4), (0.4, 0.3)])
def test_a_cloud_from_image_matching(spacing, blur, tmp_path):
    scene = plot(HOUSE, size=80, trees=dense_crowns(12, 80, 1), ground=tilted(0.05))
    cloud = surveys.image_matched(scan(scene, spacing, outliers=0), blur)
    assert iou(sure(find(save(unclassified(cloud), tmp_path / "a.las"))), HOUSE_PLAN) > 0.75


@pytest.mark.parametrize("noise", [0.15, 0.3])
def test_roofs_in_a_cloud_too_noisy_to_show_a_face(noise, tmp_path):
    houses = [replace(HOUSE, x=x, y=y) for x in (15, 40) for y in (15, 40)]
    scene = plot(*houses, size=55)
    cloud = surveys.image_matched(scan(scene, 0.25, outliers=0))
    cloud.xyz[:, 2] += np.random.default_rng(0).normal(0, noise, len(cloud))
    assert_all_found(scene, find(save(unclassified(cloud), tmp_path / "a.las")), 0.75)


@pytest.mark.parametrize("spacing", [0.25, 0.45])
def test_silage_under_a_sheet_is_no_building(spacing, tmp_path):
    clamp = Structure("", 40, 45, (Wing("barrel", 45, 11, 0, 23),), 15)
    found = found_in(plot(HOUSE, clamp, size=75), tmp_path, spacing)
    assert iou([b.footprint for b in found], HOUSE_PLAN) > 0.8


def test_green_tips_what_shape_leaves_in_doubt(tmp_path):
    """A clipped hedge as wide as a shed, and a house with a green roof."""
    hedge = Structure("", 45, 40, (Wing("gable", 9, 5, 2.6, 12),), 0, 4, 0.07)
    cloud = surveys.without_colour(surveys.image_matched(scan(plot(HOUSE, hedge), outliers=0), 0.2))
    green = replace(cloud, greenness=np.where(cloud.classes == GROUND, 0, 25).astype(np.int8))
    grey, coloured = (
        sorted(find(save(unclassified(c), tmp_path / "a.las")), key=lambda b: -b.footprint.area)
        for c in (cloud, green)
    )
    assert iou(coloured[0].footprint, HOUSE_PLAN) > 0.75
    total = [
        sum(b.attributes["confidence"] * b.footprint.area for b in r) for r in (grey, coloured)
    ]
    assert total[1] < total[0]


@pytest.mark.parametrize("spacing", [0.3, 0.6])
@pytest.mark.parametrize("seed", [2000, 2001, 2002])
@pytest.mark.parametrize("cut_off", [False, True])
def test_boulders_are_no_buildings(seed, spacing, cut_off, tmp_path):
    """Also when the survey's own ground passes under them."""
    rocks = boulders.rocks(np.random.default_rng(seed), 90)
    cloud = scan(plot(size=90, ground=lambda xy: 50 + rocks(xy)), spacing, outliers=0)
    classes = np.where(cut_off & (cloud.xyz[:, 2] < 50.2), GROUND, 1).astype(np.uint8)
    assert not sure(find(save(replace(cloud, classes=classes), tmp_path / "a.las")))


@pytest.mark.parametrize("spacing", [0.35, 0.7])
@pytest.mark.parametrize(
    "wings",
    [
        (Wing("flat", 70, 50, 9), Wing("flat", 24, 20, 70, x=12)),
        (Wing("gable", 50, 18, 12, 60), Wing("hip", 9, 9, 35, 78, x=-25)),
        (Wing("flat", 60, 40, 5), Wing("shed", 6, 40, 0, 7.1, y=-40)),
        tuple(Wing("dome", 9, 9, 18, 25, x=x) for x in (-21, -7, 7, 21)),
    ],
    ids=["tower on a podium", "church", "roof with a ramp", "silos"],
)
def test_a_landmark(wings, spacing, tmp_path):
    scene = plot(Structure("", 65, 70, wings, 20), size=130, ground=tilted(0.01))
    assert_all_found(scene, found_in(scene, tmp_path, spacing), 0.8)


@pytest.mark.parametrize(("spacing", "count", "turn"), [(0.25, 6, 0), (0.35, 12, 35)])
def test_a_row_of_lorries_is_no_confident_building(spacing, count, turn, tmp_path):
    lorries = tuple(Wing("flat", 13.6, 2.55, 4, y=3.5 * (n - count / 2)) for n in range(count))
    scene = plot(HOUSE, Structure("", 55, 50, lorries, turn, 1), size=90)
    assert iou(sure(found_in(scene, tmp_path, spacing)), HOUSE_PLAN) > 0.75


@pytest.mark.parametrize(("length", "width", "echoing"), [(18, 14, 0.02), (40, 28, 0)])
def test_a_black_roof_is_a_doubtful_building(length, width, echoing, tmp_path):
    scene = plot(Structure("", 35, 35, (Wing("flat", length, width, 8),), 15), size=70)
    black = scene.buildings[0].footprint.buffer(-0.5)

    def darkened(cloud):
        echoes = np.random.default_rng(0).random(len(cloud)) < echoing
        return cloud.select(echoes | ~shapely.contains_xy(black, *cloud.xyz[:, :2].T))

    found = found_in(scene, tmp_path, change=darkened)
    assert_all_found(scene, found, 0.85)
    assert not sure(found)


@pytest.mark.parametrize(("spacing", "lane", "turn"), [(0.5, 2.5, 0), (1, 3, 25), (1.2, 3.5, 60)])
def test_blocks_stay_apart_across_a_lane(spacing, lane, turn, tmp_path):
    places = [(x * (30 + lane), y * (30 + lane)) for x in (-1, 0, 1) for y in (-1, 0, 1)]
    heights = np.random.default_rng(0).uniform(12, 20, len(places))
    blocks = [
        Structure("", 75, 75, (Wing("flat", 30, 30, height, x=x, y=y),), turn)
        for (x, y), height in zip(places, heights, strict=True)
    ]
    assert len(found_in(plot(*blocks, size=150), tmp_path, spacing)) == len(blocks)
