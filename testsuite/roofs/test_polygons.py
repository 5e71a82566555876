"""Rottensteiner's own way from planes to roof polygons, against known answers."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import lidar_buildings
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.line_detection.roof_lines import voronoi
from lidar_buildings.roofs.plane_detection.remnants import without_point_like_remnants
from lidar_buildings.roofs.polygons.combination import roof_polygons
from lidar_buildings.roofs.polygons.generalisation import Segment, generalised, polyline
from lidar_buildings.roofs.polygons.vertices import adjusted_vertex
from testsuite.helpers import sampled
from testsuite.roofs.test_roof_edges import BOX, LEVELS, SPACING, east_of, segmented

GABLE = np.array([[0, 0.6, 5], [0, -0.6, 11]])  # its ridge runs along y = 5
SHARP = np.tile(1e-8 * np.eye(3), (3, 1, 1))


def along(*corners, noise=0.05, seed=0):
    path = shapely.segmentize(shapely.LineString(corners), SPACING)
    xy = shapely.get_coordinates(path)
    return xy + np.random.default_rng(seed).normal(0, noise, xy.shape)


def generalise(points):
    return polyline(generalised(points, SPACING, 0.2))


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_step_keeps_its_corners_and_no_others(seed):
    corners = [(0, 0), (8, 0), (8, 5), (14, 9)]
    assert generalise(along(*corners, seed=seed)) == pytest.approx(np.array(corners), abs=0.2)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_too_few_points_give_no_segment(count):
    assert generalised(along((0, 0), (5, 0))[:count], SPACING, 0.2) == []


def test_a_stray_edge_point_is_left_out():
    points = along((0, 0), (10, 0))
    points[15, 1] += 3
    assert generalise(points) == pytest.approx(np.array([(0, 0), (10, 0)]), abs=0.15)


@pytest.mark.parametrize(("offset", "count"), [(0.05, 2), (1.5, 4)])
def test_parallel_segments_merge_or_get_an_edge_between_them(offset, count):
    points = np.vstack([along((0, 0), (6, 0)), along((6.1, offset), (12, offset), seed=1)])
    assert len(generalise(points)) == count


def test_the_test_of_identity_rejects_one_true_case_in_twenty():
    def halves(seed):
        return np.array_split(along((0, 0), (6, 4), noise=0.03, seed=seed), 2)

    pairs = ([Segment.of(half, 0.03) for half in halves(seed)] for seed in range(1500))
    assert np.mean([a.identity(b) > 1 for a, b in pairs]) == pytest.approx(0.05, abs=0.015)


def test_three_planes_meet_in_their_common_point():
    hip = np.vstack([GABLE, [0.6, 0, 5.6]])
    place, _ = adjusted_vertex(np.array([4.4, 5.3]), [(0, 1), (1, 2), (0, 2)], [], hip, SHARP)
    assert place == pytest.approx([4, 5], abs=1e-3)


def test_a_wall_that_passes_the_vertex_by_is_excluded():
    """Figure 7.6: two steps end on a ridge."""
    true = Segment.of(along((8, 0), (8, 5), noise=0), 0.05)
    beside = Segment.of(along((9, 7), (9, 5), noise=0), SPACING)
    place, is_used = adjusted_vertex(np.array([8.4, 5.2]), [(0, 1)], [true, beside], GABLE, SHARP)
    assert place == pytest.approx([8, 5], abs=0.01) and is_used.tolist() == [True, False]


def test_a_ridge_and_a_step():
    points = segmented(
        np.vstack([GABLE, [0, 0, 3]]), lambda xy: np.where(xy[:, 0] > 11, 2, xy[:, 1] > 5)
    )
    roof, seen = roof_polygons(points, voronoi(points, BOX), BOX, 1.5)
    assert roof.areas()[np.argsort(roof.plane_of)] == pytest.approx([55, 55, 50], abs=1)
    assert seen[:, 0] == pytest.approx(11, abs=SPACING)
    assert np.sort(np.abs(roof.steps()).max(axis=1))[0] < 0.002


def test_a_penthouse_is_a_closed_step():
    points = segmented(LEVELS, lambda xy: 1 * (np.abs(xy[:, :2] - [8, 5]) > [3, 2]).any(axis=1))
    roof, _ = roof_polygons(points, voronoi(points, BOX), BOX, 1.5)
    top = roof.polygons()[roof.plane_of.tolist().index(0)]
    assert len(roof.plane_of) == 2 and top.hausdorff_distance(shapely.box(5, 3, 11, 7)) < 0.45


def test_an_intersection_that_cuts_off_points_of_another_plane_becomes_a_step():
    """Figure 7.2: two nearly flat planes meet 1.2 m from their border."""
    flat = np.array([[0.08, 0, 5], [-0.08, 0, 5 + 0.16 * 9.2]])
    points = replace(segmented(flat, east_of(8), noise=0.005), noise=0.1, tolerance=0.02)
    assert roof_polygons(points, voronoi(points, BOX), BOX, 1.5)[0].areas() == pytest.approx(
        [80, 80], abs=2
    )


@pytest.mark.parametrize("seed", range(8))
def test_any_two_crossing_wings_get_a_solid_that_fits(seed):
    rng = np.random.default_rng(seed)
    width, place, slope, eaves = rng.uniform([2, 5, 0.5, 4], [4, 11, 1, 7])

    def height(xy):
        away = np.abs(xy - [place, 5])
        wing = np.where(away[:, 0] < width, eaves + slope * (width - away[:, 0]), 0)
        return np.maximum(5 + slope * (5 - away[:, 1]), wing)

    xyz, options = sampled(BOX, height, seed), {"preset": "published"}
    house = lidar_buildings.model_building(xyz, BOX, ground_height=0, options=options)
    assert house.attributes["reason"] is None and house.attributes["rmse"] < 0.06


def test_a_crown_is_a_point_like_remnant_and_a_smooth_terrace_is_none():
    points = segmented(planes.level_planes(np.array([8.0])), east_of(99))
    is_crown, is_terrace = (np.hypot(*(points.xyz[:, :2] - [x, 5]).T) < 3 for x in (4, 12))
    points.xyz[is_crown, 2] += np.random.default_rng(0).uniform(1, 4, is_crown.sum())
    points.xyz[is_terrace, 2] += 1
    points.labels[is_crown | is_terrace] = -1
    is_left_out = without_point_like_remnants(points).on_wall
    assert is_left_out[is_crown].mean() > 0.9 and not is_left_out[~is_crown].any()
