"""The methods as their papers give them."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import laspy
import numpy as np
import pytest
import shapely

import lidar_buildings
from lidar_buildings import LidarBuildingsError
from lidar_buildings.core import shapes
from lidar_buildings.core.cloud import GROUND, HIGH_VEGETATION
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.detect.published.rottensteiner import PublishedEvidence
from lidar_buildings.features.points import tin
from lidar_buildings.features.rasters import polymorphic
from lidar_buildings.model.trees import tree_solid, tree_type
from lidar_buildings.outline.candidate import Candidate
from lidar_buildings.outline.planes import PAPER_LIMIT, RoofPlaneOutline
from lidar_buildings.outline.published import PublishedPlanes
from lidar_buildings.outline.pulse_lines import ring_of_pulses
from lidar_buildings.simulate import scanner
from lidar_buildings.simulate.things import Structure, Wing
from lidar_buildings.terrain import published
from lidar_buildings.terrain.lowest import Lowest
from testsuite import shaped
from testsuite.helpers import find, iou, plot, sampled, save
from tools import departures


def test_the_weight_function_has_its_shift_half_width_and_slant():
    def weight(residual):
        return published.shifted_weight(np.array(residual), shift=-0.2, half_width=0.5, slant=1.5)

    assert weight([-3, -0.2, 0.3, 1.4]).tolist() == pytest.approx([1, 1, 0.5, 0])
    assert (weight(0.301) - weight(0.299)) / 0.002 == pytest.approx(-1.5 / 0.5, rel=1e-3)


def test_linear_prediction_passes_under_points_with_no_weight():
    row, col = np.mgrid[:60, :60]
    terrain = 0.5 * np.sin(row / 9) + 0.02 * col
    is_roof = (abs(row - 30) < 3) & (abs(col - 30) < 3)
    surface = published.linear_prediction(terrain + 8 * is_roof, 1.0 - is_roof)
    assert np.abs(surface - terrain)[5:-5, 5:-5].max() < 0.05


@pytest.mark.parametrize(
    "kind", [published.PublishedRobust, published.PublishedMorphological, published.SingleOpening]
)
def test_ground_filters_take_a_house_off_the_ground(kind):
    house = Structure("house", 40, 40, (Wing("gable", 16, 10, 5, 30),))
    cloud = scanner.scan(plot(house, size=80), 0.5, outliers=0)
    lowest = Lowest.of(cloud.xyz, Grid.over(Box.around(cloud.xyz), 1))
    is_ground = kind().find_ground(lowest)
    assert not is_ground[lowest.z > 53].any() and is_ground[lowest.z < 50.2].mean() > 0.97


def test_a_hall_wider_than_the_last_opening_passes_the_tests_for_large_buildings():
    cloud = scanner.scan(plot(Structure("hall", 80, 80, (Wing("flat", 60, 50, 8),)), size=160), 0.7)
    lowest = Lowest.of(cloud.xyz[cloud.classes < 7], Grid.over(Box.around(cloud.xyz), 1))
    assert not published.PublishedMorphological().find_ground(lowest)[lowest.z > 55].any()
    assert published.SingleOpening(25).find_ground(lowest)[lowest.z > 55].mean() > 0.9


def test_the_median_of_a_histogram():
    strength = np.random.default_rng(0).lognormal(-3, 2, 999)
    assert polymorphic.median(polymorphic.histogram(strength)) == pytest.approx(
        np.median(strength), rel=0.02
    )


def test_a_tin_keeps_a_plane_and_does_not_span_water():
    land = shapely.box(0, 0, 30, 30) - shapely.box(10, 10, 20, 20)
    xyz = sampled(land, lambda xy: xy @ [0.3, -0.1], noise=0)
    grid = Grid.over(Box(1, 1, 28, 28), 1)
    miss = tin.tin_surface(xyz, grid, 2).ravel() - grid.centre_points() @ [0.3, -0.1]
    assert np.nanmax(np.abs(miss)) < 0.001 and 80 < np.isnan(miss).sum() <= 100


def test_tin_triangles_tell_faces_from_ridges_and_crowns():
    roof = sampled(shapely.box(0, -6, 20, 6), lambda xy: -np.abs(xy[:, 1]), spacing=0.55)
    planar, from_ridge = tin.is_planar(roof, 0.55, 10), np.abs(roof[:, 1])
    assert planar[from_ridge > 1.5].mean() > 0.9 and planar[from_ridge < 0.3].mean() < 0.2
    crown = sampled(shapely.box(0, 0, 9, 9), lambda xy: 0 * xy[:, 0], spacing=0.55, noise=0.4)
    assert tin.is_planar(crown, 0.55, 10).mean() < 0.05


@pytest.mark.parametrize("method", ["echoratio", "evidence", "rules", "normals", "texture"])
def test_published_methods_find_the_town_for_any_memory(town, method):
    found = find(town.path, method=method, preset="published")
    assert iou([b.footprint for b in found], list(town.footprints.values())) > 0.5
    assert found != find(town.path, method=method)
    assert found == find(town.path, method=method, preset="published", memory=500)


def test_laplace_needs_pulses_that_split_on_the_eaves(tmp_path):
    house = Structure("house", 30, 30, (Wing("flat", 12, 9, 6),))
    narrow = scanner.scan(plot(house), outliers=0)
    with pytest.raises(LidarBuildingsError, match="first and last echoes"):
        find(save(narrow, tmp_path / "narrow.las"), method="laplace", preset="published")
    rim = replace(house, name="rim", wings=(Wing("flat", 13, 10, 5.9),), gaps=1.0)
    wide = save(scanner.scan(plot(rim, house), outliers=0), tmp_path / "wide.las")
    las = laspy.read(wide)
    is_under_roof = shapely.contains_xy(plot(house).buildings[0].footprint, las.x, las.y)
    las.points = las.points[~(is_under_roof & (np.asarray(las.z) < 51))]
    las.write(wide)
    (found,) = find(wide, method="laplace", preset="published")
    assert iou(found.footprint, plot(rim).buildings[0].footprint) > 0.8


def test_intensity_stands_for_near_infrared(town, tmp_path, caplog):
    las = laspy.convert(laspy.read(town.path), point_format_id=7)
    las.intensity = town.truth.infrared // 200
    las.write(tmp_path / "colour.las")
    caplog.set_level("INFO")
    found = find(tmp_path / "colour.las", method="evidence", preset="published")
    assert "their intensity stands for it" in caplog.text
    assert iou([b.footprint for b in found], list(town.footprints.values())) > 0.7
    # If roofs reflect as leaves do, the pseudo-NDVI speaks against them. But the thesis cuts it
    # only at 0.75, for the sake of such roofs.
    is_bright = ~np.isin(town.truth.classes, (GROUND, HIGH_VEGETATION))
    las.intensity = np.where(is_bright, 2000, las.intensity)
    las.write(tmp_path / "bright.las")
    rules = partial(find, tmp_path / "bright.las", method="rules", preset="published")
    assert (
        not rules(options={"max_ndvi": 0.3}) and rules() == rules(options={"max_ndvi": 0.75}) != []
    )


def test_roof_planes_by_significance_levels():
    footprint = shapely.box(-8, -5, 8, 5)
    hip = sampled(footprint, lambda xy: 5 + 0.6 * np.min([8, 5] - np.abs(xy), axis=1))
    options = {"preset": "published"}
    house = lidar_buildings.model_building(hip, footprint, ground_height=0, options=options)
    assert house.attributes["roof_type"] == "hip" and len(house.planes) == 4


def test_options_win_over_the_preset(town):
    assert len(find(town.path, method="rules", preset="published", options={"min_area": 300})) <= 3


@pytest.mark.parametrize("module", ["v.lidar.buildings", "r.lidar.building.detect"])
def test_our_own_method_has_no_published_form(grass, town, module):
    command = module, f"input={town.path}", "output=out", "preset=published"
    grass.refuses(*command, naming=["preset=published", "method=auto"])


def test_trees_have_a_type_and_a_solid(grass, town):
    assert (tree_type(4, 20), tree_type(9, 14)) == ("conifer", "broadleaf")
    cone = tree_solid(np.zeros(3), 4, 20)
    assert cone.volume == pytest.approx(np.pi * 4 * 16 / 3, rel=0.1)
    outputs = "output=found", "trees=crowns", "tree_models=trees"
    grass.run("r.lidar.building.detect", f"input={town.path}", "method=laplace", *outputs)
    rows = grass.rows("trees")
    assert len(rows) > 8 and rows == grass.rows("crowns")
    box = dict(line.split("=") for line in grass.run("v.info", "-g", "map=trees").split())
    top = max(row["ground_height"] + row["height"] for row in rows)
    assert float(box["top"]) == pytest.approx(top, abs=0.01)


def test_the_table_from_paper_to_code_names_files_that_exist():
    root = Path(__file__).parents[2]
    paths = re.findall(r"`([\w/]+\.py)`", (root / "docs/methods.md").read_text())
    assert len(paths) > 40
    assert [p for p in paths if not (root / "lib/lidar_buildings" / p).is_file()] == []


def test_each_form_of_a_method_lists_its_own_departures():
    for title, kind in departures.forms():
        assert any(f"{heading}\n" in kind.__doc__ for heading in departures.LISTS), title


def test_the_published_terrain_is_the_opening_itself(grass, tmp_path):
    """A hill of 20 m does not hold the last window, so the opening cuts it off."""

    def hill(x, y):
        return 50 + np.maximum(1 - (np.hypot(x - 45, y - 45) / 10) ** 2, 0) * 0.3

    path = save(shaped.scanned(hill, 90, 90), tmp_path / "hill.las")
    tops = {}
    for preset in ("adapted", "published"):
        options = "method=morphological", f"preset={preset}", f"dtm={preset}"
        grass.run("r.lidar.terrain", f"input={path}", *options)
        tops[preset] = np.nanmax(grass.raster(preset))
    assert tops["adapted"] == pytest.approx(50.3, abs=0.04) and 49.9 < tops["published"] < 50.02


def test_the_published_robust_surface_is_a_smooth_prediction():
    rough = shaped.scanned(lambda x, y: 50 + 0.02 * x + 0.1 * np.sin(3 * x) * np.sin(3 * y), 60, 60)
    lowest = Lowest.of(rough.xyz, Grid.over(Box.around(rough.xyz), 1))
    surface = published.PublishedRobust().surface(lowest)[10:-10, 10:-10]
    assert np.abs(np.diff(surface, axis=1) - 0.02).max() < 0.01


@pytest.mark.parametrize("preset", ["adapted", "published"])
def test_the_rules_take_off_a_tree_that_touches_a_roof(preset, tmp_path):
    """A hedge joins the two, and all echoes are single, so only the second test can tell."""

    def top(x, y):
        foliage = np.random.default_rng(0).uniform(5, 9, x.shape)
        crown, hedge = (
            shaped.block(x, y, b, foliage) for b in ((44, 20, 54, 30), (40, 23, 44, 27))
        )
        return shaped.highest(0, shaped.block(x, y, (10, 10, 40, 40), 7), crown, hedge)

    path = save(shaped.scanned(top, 90, 70), tmp_path / "a.las")
    found = find(path, method="rules", preset=preset, options={"grow": 0, "min_homogeneous": 25})
    (roof,) = (building.footprint for building in found)
    assert roof.area > 800 and not roof.intersects(shaped.footprint(46, 20, 54, 30))


def test_the_last_closing_of_the_fusion_spans_a_rough_ridge():
    kept = np.zeros((12, 12), bool)
    kept[2:10, 2:10], grid = True, Grid.over(Box(0, 0, 11.5, 11.5), 1)
    split = kept & (np.arange(12) != 5)
    assert (PublishedEvidence().reshaped(split, grid) == kept).all()


def test_the_outline_keeps_what_a_wider_max_angle_found(tmp_path):
    def rough(x, y):
        return shaped.highest(0, shaped.noisy(shaped.block(x, y, (10, 10, 30, 25), 6), 0.15))

    path = save(shaped.scanned(rough, 50, 40, spacing=0.5), tmp_path / "a.las")
    (found,) = find(path, method="normals", preset="published", options={"max_angle": 35})
    assert found.footprint.area > 0.9 * 300


def test_sides_are_found_in_the_split_pulses_and_not_in_the_region():
    """The region is round, and the pulses lie on an eave with six corners."""
    eave = shapely.Point(0, 0).buffer(8, quad_segs=12).exterior
    corners = 8.5 * np.exp(1j * np.pi / 3 * np.arange(6))
    true = shapely.Polygon(np.column_stack([corners.real, corners.imag]))
    pulses = shapely.get_coordinates(true.exterior.segmentize(0.3))
    pulses = np.random.default_rng(0).permutation(pulses)
    found = ring_of_pulses(shapely.get_coordinates(eave), pulses, 0.3, 15)
    assert found.hausdorff_distance(true) < 0.05
    assert ring_of_pulses(shapely.get_coordinates(eave), pulses[pulses[:, 0] < 2], 0.3, 15).is_empty


def test_the_published_roughness_is_that_of_all_points_in_the_region():
    """A rough hedge beside the region has no say."""

    def top(x, y):
        hedge = shaped.noisy(shaped.block(x, y, (3, 3, 22, 22), 2), 0.5)
        return shaped.highest(0, hedge, shaped.block(x, y, (10, 10, 14, 14), 6))

    cloud = shaped.scanned(top, 25, 25, spacing=0.15)
    grid = Grid.over(Box.around(cloud.xyz), 0.5)
    mask = shapes.covers_cells(shaped.footprint(10, 10, 14, 14), grid)
    candidate = Candidate(mask, grid, 0.25, cloud, cloud.xyz[:, 2], 0.02)
    (found,) = PublishedPlanes().outline(candidate)
    assert found.hausdorff_distance(shaped.footprint(10, 10, 14, 14)) < 0.5
    assert not RoofPlaneOutline(max_roughness=PAPER_LIMIT).outline(candidate)
