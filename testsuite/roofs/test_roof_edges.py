"""The steps of Rottensteiner's chapters 7 and 8, each against a known answer."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import stats

from lidar_buildings.core.grid import Box
from lidar_buildings.roofs import planes, uncertainty
from lidar_buildings.roofs.adjusting.adjustment import ScanData, adjusted
from lidar_buildings.roofs.line_detection import roof_lines
from lidar_buildings.roofs.line_detection.directions import Directions
from lidar_buildings.roofs.line_detection.step_profiles import Surface, outer_step_points, roof_grid
from lidar_buildings.roofs.partitioning.arrangement import arrange
from lidar_buildings.roofs.partitioning.ceiling import Ceiling
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.refinement import refined
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.plane_detection.merging import coplanarity
from testsuite.helpers import sampled

BOX = shapely.box(0, 0, 16, 10)
LEVELS = planes.level_planes(np.array([8.0, 4.0]))
SPACING = 0.33


def segmented(fitted, label_of, footprint=BOX, noise=0.02):
    xyz = sampled(footprint, lambda xy: planes.heights(fitted[label_of(xy)], xy), noise=noise)
    found = Segmentation.exact(xyz, label_of(xyz), fitted, SPACING)
    return replace(found, noise=noise, tolerance=0.1)


def east_of(x):
    return lambda xy: (xy[:, 0] > x).astype(np.int64)


def cut_by(path, footprint=BOX, fitted=LEVELS):
    """Plane 0 lies west of a path that runs north across the footprint, and plane 1 east of it."""
    cells = arrange(footprint, np.hstack([path[:-1], path[1:]]).astype(float))
    west = shapely.Polygon([*path, (-9, 20), (-9, -9)])
    labels = 1 - shapely.contains_xy(west, *cells.inner_points().T)
    return Partition.of(cells, labels, fitted, footprint)


def found_edges(points):
    return roof_lines.find_edges(
        points, roof_lines.voronoi(points, BOX), BOX, Directions.of(BOX, points)
    )


def adjust(roof, points, seen, max_shift=0):
    ceiling = Ceiling.over(points.xyz, points.xyz[:0], BOX, SPACING, 0)
    return adjusted(roof, ScanData(points, seen, ceiling, 0), max_shift)


def step_vertices(roof):
    return roof.xy[np.unique(roof.edges[roof.edges[:, 3] >= 0, :2])]


def test_the_adjustment_keeps_a_roof_over_the_floor():
    """The points end short of the eave, and their own plane would pass under the floor there."""
    steep, drawn = np.array([[0, 1.0, -0.2]]), np.array([[0, 0.96, 0.25]])
    points = segmented(steep, east_of(99), shapely.box(0, 9, 16, 10), noise=0.005)
    roof = Partition.of(arrange(BOX, np.zeros((0, 4))), np.zeros(1, np.int64), drawn, BOX)
    assert adjust(roof, points, np.zeros((0, 2))).bottoms().min() >= 0.1


def test_coplanarity():
    xyz = sampled(shapely.box(0, 0, 10, 6), lambda xy: 0.4 * xy[:, 0])
    halves = (xyz[:, 0] > 5).astype(int)
    assert coplanarity(*planes.moments(xyz, halves, 2), 0.004) < 1
    xyz[:, 2] += 0.15 * halves * (xyz[:, 0] - 5)
    assert coplanarity(*planes.moments(xyz, halves, 2), 0.03) > 1


def test_the_test_for_an_intersection_rejects_one_true_case_in_twenty():
    rng, count, noise = np.random.default_rng(0), 2000, 0.05
    true = np.array([[0.5, 0, 0], [-0.5, 0, 0]])
    xy = rng.uniform([0, -1], [2, 1], (2 * count, 8, 2)) * np.tile(
        [[[-1, 1]], [[1, 1]]], (count, 1, 1)
    )
    z = planes.heights(np.tile(true, (count, 1))[:, None], xy)
    z += rng.normal(0, noise * planes.secant(true[0]), z.shape)
    labels = np.repeat(np.arange(2 * count), 8)
    sums = planes.moments(np.dstack([xy, z]).reshape(-1, 3), labels, 2 * count)
    fitted = planes.solve(sums)[0]
    covariance = uncertainty.plane_covariances(sums, fitted, noise)
    places = np.column_stack([rng.normal(0, 0.05, count), np.full(count, 3.0)])
    ratio = uncertainty.on_intersection(
        fitted[::2] - fitted[1::2], covariance[::2] + covariance[1::2], places, np.full(count, 0.05)
    )
    assert (ratio > 1).mean() == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize(("count", "independent"), [(30, 30), (60, 60), (6000, 60)])
def test_a_covariance_counts_at_most_sixty_points(count, independent):
    xy = np.random.default_rng(0).normal(size=(count, 2))
    xyz = np.column_stack([xy - xy.mean(axis=0), np.zeros(count)])
    sums = planes.moments(xyz, np.zeros(count, np.int64), 1)
    covariance = uncertainty.plane_covariances(sums, np.zeros((1, 3)), 0.05)
    assert covariance[0, 2, 2] == pytest.approx(0.05**2 / independent, rel=1e-3)


def test_the_test_for_identical_lines_is_chi_square():
    covariance = np.array([[4e-4, 0], [0, 0.01]])
    ratio = np.array([uncertainty.identical_lines(0.02 * n, 0.1 * n, covariance) for n in (1, 2)])
    assert ratio * stats.chi2.ppf(0.95, 2) == pytest.approx([2, 8], rel=1e-3)


def test_a_ridge_is_an_intersection_and_no_step():
    found = found_edges(segmented(np.array([[0.6, 0, 3.2], [-0.6, 0, 12.8]]), east_of(8)))
    assert not len(found.step_points) and found.lines[:, ::2] == pytest.approx(8)


def test_an_intersection_that_cuts_off_points_of_another_plane_is_doubted():
    """Figure 7.2: two nearly flat planes meet 1.2 m from their border."""
    points = segmented(
        np.array([[0.08, 0, 5], [-0.08, 0, 5 + 0.16 * 9.2]]), east_of(8), noise=0.005
    )
    points = replace(points, noise=0.1, tolerance=0.02)
    assert np.abs(found_edges(points).lines[:, ::2] - 8).max(axis=1).min() < 0.2


def test_profiles_find_a_step_and_none_under_a_tree():
    points = segmented(LEVELS, east_of(7.3))
    xyz, y = points.xyz.copy(), np.arange(0.5, 10, 0.25)
    xyz[np.hypot(xyz[:, 0] - 7.3, xyz[:, 1] - 5) < 2, 2] = 13
    starts, ends = (np.column_stack([np.full(len(y), x), y]) for x in (4.0, 11.0))
    surface = Surface.of(xyz, roof_grid(Box(*BOX.bounds), SPACING))
    x = surface.step_points(starts, ends, LEVELS[[0] * len(y)], 0.1, SPACING)[:, 0]
    assert np.isnan(x[np.abs(y - 5) < 1.5]).all()
    assert x[np.abs(y - 5) > 2.3] == pytest.approx(7.3, abs=SPACING)
    assert np.nanmean(x) == pytest.approx(7.3, abs=0.06)


def test_refinement_drops_a_plane_that_got_no_face():
    points = segmented(LEVELS, east_of(8))
    speck = np.flatnonzero(np.hypot(*(points.xyz[:, :2] - 3).T) < 1)
    better = refined(
        points.with_levels([speck], [8.01]),
        cut_by(np.array([[8, -1], [8, 11]]), fitted=np.vstack([LEVELS, LEVELS[:1]])),
    )
    assert len(better.planes) == 2 and (better.labels == points.labels).all()


def test_a_step_moves_to_its_points_and_turns_square():
    points = segmented(LEVELS, east_of(8.2))
    seen = np.vstack([found_edges(points).step_points, [[7.65, 1]] * 3])
    result = adjust(cut_by(np.array([[7.8, -1], [8.3, 11]])), points, seen)
    x = step_vertices(result)[:, 0]
    assert np.ptp(x) < 0.002 and x[0] == pytest.approx(8.2, abs=0.06)
    assert result.outline().equals(BOX)


def test_a_step_stays_oblique_where_its_points_say_so():
    points = segmented(LEVELS, lambda xy: (xy[:, 0] > 7.6 + 0.08 * xy[:, 1]).astype(np.int64))
    roof = cut_by(np.array([[7.52, -1], [8.48, 11]]))
    result = adjust(roof, points, found_edges(points).step_points)
    assert np.ptp(step_vertices(result)[:, 0]) == pytest.approx(0.8, abs=0.2)


def test_walls_that_continue_each_other_become_identical():
    """A bay interrupts the step, whose two parts were found 8 cm apart."""
    path = np.array([[8, -1], [8, 4.2], [10, 4.2], [10, 5.8], [8.08, 5.8], [8.08, 11]])
    points = segmented(
        LEVELS, lambda xy: (xy[:, 0] > 8 + 2 * (np.abs(xy[:, 1] - 5) < 0.8)).astype(np.int64)
    )
    x = step_vertices(adjust(cut_by(path), points, np.zeros((0, 2))))[:, 0]
    assert np.ptp(x[x < 9]) < 0.002


def test_points_off_their_plane_lose_their_weight():
    points = segmented(LEVELS, east_of(8))
    points.xyz[(points.xyz[:, 0] < 2) & (points.xyz[:, 1] < 3), 2] += 0.4
    result = adjust(cut_by(np.array([[8, -1], [8, 11]])), points, np.zeros((0, 2)))
    assert planes.heights(result.planes[0], np.array([0.0, 0])) == pytest.approx(8, abs=0.01)


@pytest.mark.parametrize("max_shift", [0, 0.6])
def test_only_the_walls_of_a_found_footprint_move(max_shift):
    points, rough = segmented(LEVELS, east_of(8)), shapely.box(0.25, -0.2, 16.2, 9.75)
    roof = cut_by(np.array([[8, -1], [8, 11]]), rough)
    ground = sampled(BOX.buffer(3) - BOX, lambda xy: 0 * xy[:, 0])
    seen = outer_step_points(roof, np.vstack([points.xyz, ground]), 0.2, SPACING)
    outline = adjust(roof, points, seen, max_shift).outline()
    assert outline.hausdorff_distance(BOX if max_shift else rough) < (0.18 if max_shift else 1e-9)
