"""The compiled shortcuts give what the plain ways give."""

import numpy as np
import pytest
import shapely
from scipy import stats
from scipy.spatial import cKDTree

from lidar_buildings.core.arrays import by_label
from lidar_buildings.core.grid import Grid
from lidar_buildings.outline import cover
from lidar_buildings.roofs.adjusting import observations
from lidar_buildings.roofs.nearness import nearest_line, nearest_of
from lidar_buildings.roofs.partitioning.arrangement import OUTSIDE, arrange
from lidar_buildings.roofs.partitioning.junctions import untangled
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.simplify import simplified, tangled
from lidar_buildings.roofs.plane_detection.labelled_points import renumbered
from lidar_buildings.roofs.plane_detection.merging import f_quantile
from lidar_buildings.roofs.planes import level_planes

YARD = shapely.box(0, 0, 30, 20) - shapely.box(12, 8, 18, 12)
SEEDS = pytest.mark.parametrize("seed", range(6))


def random_roof(rng):
    cells = arrange(YARD, rng.uniform(-5, 35, (40, 4)))
    planes = np.column_stack([rng.normal(0, 0.1, (4, 2)), rng.uniform(20, 40, 4)])
    return cells, rng.integers(4, size=cells.cells), planes


@SEEDS
def test_indices_by_label_keep_their_order_and_pass_over_other_labels(seed):
    labels = np.random.default_rng(seed).integers(-1, 9, 200)
    order, starts = by_label(labels, 7)
    for label in range(7):
        own = order[starts[label] : starts[label + 1]]
        assert own.tolist() == np.flatnonzero(labels == label).tolist()
    assert len(order) == starts[-1]


def test_labels_are_renumbered_without_gaps():
    labels = np.array([5, -1, 2, 5, 0])
    assert renumbered(labels).tolist() == [2, -1, 1, 2, 0]
    assert renumbered(labels, np.arange(6) != 2).tolist() == [1, -1, -1, 1, 0]


@SEEDS
def test_each_covered_cell_has_its_nearest_point(seed):
    xy = np.random.default_rng(seed).uniform(998, 1022, (3000, 2))
    grid = Grid(0.25, 0.25).window(4000, 4000, 4080, 4077)
    nearest = cover.cover(grid, xy, xy[:0], 0.45)
    assert nearest.ravel().tolist() == cKDTree(xy).query(grid.centre_points())[1].tolist()


@SEEDS
def test_dissolved_faces_tile_the_footprint_and_keep_each_place_on_its_plane(seed):
    rng = np.random.default_rng(seed)
    cells, labels, planes = random_roof(rng)
    roof, xy = Partition.of_cells(cells, labels, planes).dissolved(), rng.uniform(-2, 32, (900, 2))
    cell, face = cells.locate(xy), roof.locate(xy)
    inside = shapely.contains_xy(YARD, *xy.T)
    assert ((cell != OUTSIDE) == inside).all() and ((face != OUTSIDE) == inside).all()
    assert (roof.plane_of[face] == labels[cell])[inside].all()
    assert len(roof.plane_of) < cells.cells and roof.areas().sum() == pytest.approx(YARD.area)


@SEEDS
def test_a_simplified_roof_has_no_edges_that_cross(seed):
    roof = Partition.of(*random_roof(np.random.default_rng(seed)), YARD)
    simple = simplified(roof, 0.5, 0)
    assert len(simple.edges) < len(roof.edges)
    assert shapely.multilinestrings(simple.xy[simple.edges[:, :2]]).is_simple
    assert simple.areas().sum() == pytest.approx(YARD.area)


def test_a_crossing_is_found_among_many_edges():
    rungs = np.array([[(0, n), (1, n)] for n in range(200)] + [[(0.5, 149.5), (0.5, 150.5)]], float)
    edges = np.column_stack([np.arange(402).reshape(-1, 2), np.zeros((201, 2), int)])
    found = tangled(rungs.reshape(-1, 2), edges, np.ones(201, bool))
    assert np.flatnonzero(found).tolist() == [150, 200]


def test_a_roof_may_have_no_regularity():
    plan = shapely.box(0, 0, 8, 6)
    cells = arrange(plan, np.zeros((0, 4)))
    roof = Partition.of(cells, np.zeros(1, int), np.array([[0.3, 0.3, 5]]), plan)
    assert observations.of_roofs(roof, observations.ridges(roof)).shape == (0, 4)


@pytest.mark.parametrize("count", [7, 10, 60, 512, 513, 5000, 400_000])
def test_the_quantile_of_the_coplanarity_test_is_that_of_fisher(count):
    assert f_quantile(count) == pytest.approx(stats.f.ppf(0.99, count - 3, count - 6), rel=1e-3)


@SEEDS
def test_each_place_gets_its_nearest_line_within_the_reach(seed):
    rng = np.random.default_rng(seed)
    lines, xy = rng.uniform(0, 30, (seed * 3, 4)), rng.uniform(-5, 35, (500, 2))
    away = shapely.distance(
        shapely.points(xy)[:, None], shapely.linestrings(lines.reshape(-1, 2, 2))
    )
    expected = np.column_stack([np.full(500, 1.5), away]).argmin(axis=1) - 1
    assert nearest_line(lines, xy, 1.5).tolist() == expected.tolist()


@pytest.mark.parametrize(("heights", "vertices"), [((5, 8, 5.5, 9), 10), ((5, 6, 7, 8), 9)])
def test_a_corner_is_pulled_back_only_where_high_and_low_faces_alternate(heights, vertices):
    plan = shapely.box(-4, -4, 4, 4)
    cells = arrange(plan, np.array([[-5.0, 0, 5, 0], [0, -5, 0, 5]]))
    x, y = cells.inner_points().T
    quarter = (np.arctan2(y, x) % (2 * np.pi) // (np.pi / 2)).astype(int)
    roof = Partition.of(cells, quarter, level_planes(np.array(heights, float)), plan)
    assert len(untangled(roof).xy) == vertices


@pytest.mark.parametrize("seed", range(4))
def test_the_nearest_point_to_other_places_is_that_of_a_tree(seed):
    rng = np.random.default_rng(seed)
    xyz, places = rng.uniform(100, 112, (300 * seed, 3)), rng.uniform(95, 117, (400, 3))
    away, index = cKDTree(xyz).query(places, distance_upper_bound=1.5)
    assert (nearest_of(xyz, places, 1.5) == np.where(away < 1.5, index, -1)).all()
