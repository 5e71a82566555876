import numpy as np
import pytest
import shapely
from shapely import affinity

from lidar_buildings.core import shapes
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.outline.contours import contours
from lidar_buildings.outline.cover import cover
from lidar_buildings.outline.regular import regularise
from testsuite.helpers import iou

BOX = shapely.box(0, 0, 20, 12)
SHAPES = {
    "box": (BOX, 4),
    "shed": (shapely.box(0, 0, 3.2, 2.4), 4),
    "l_shape": (BOX - shapely.box(8, 5, 20, 12), 6),
    "bay": (BOX | shapely.box(7, 12, 11, 13.5), 8),
    "courtyard": (BOX - shapely.box(5, 4, 15, 8), 8),
}


def scanned(shape, seed, spacing=0.35):
    rng = np.random.default_rng(seed)
    box = Box(*shape.bounds).grown(4)
    xy = Grid.over(box, spacing).centre_points()
    xy += rng.uniform(-0.4, 0.4, xy.shape) * spacing
    roof, grid = shapes.contains(shape, xy), Grid.over(box, 0.25)
    mask = cover(grid, xy[roof], xy[~roof], spacing) >= 0
    return [p for contour in contours(mask, grid) for p in regularise(contour, spacing)]


def turns(polygon):
    found = []
    for ring in shapes.rings(polygon):
        walls = (np.roll(ring, -1, axis=0) - ring) @ np.array([1, 1j])
        found += np.abs(np.degrees(np.angle(walls / np.roll(walls, 1)))).tolist()
    return np.array(found)


@pytest.mark.parametrize("turn", [0, 7, 30, 45, 71])
@pytest.mark.parametrize("name", SHAPES)
def test_right_angles_and_true_size(name, turn):
    shape, corners = SHAPES[name]
    shape = affinity.rotate(shape, turn)
    (found,) = scanned(shape, turn)
    assert turns(found) == pytest.approx([90] * corners, abs=1e-6)
    assert abs(found.area - shape.area) / shape.length < 0.1
    assert found.hausdorff_distance(shape) < 0.45


def test_a_skew_wall_stays_skew():
    shape = shapely.Polygon([(0, 0), (24, 0), (16, 14), (0, 14)])
    (found,) = scanned(shape, 0)
    assert sorted(turns(found)) == pytest.approx(sorted(turns(shape)), abs=2)


def test_a_round_tower_stays_round():
    shape = shapely.Point(0, 0).buffer(12)
    (found,) = scanned(shape, 0)
    assert iou(found, shape) > 0.96 and turns(found).max() < 50


@pytest.mark.parametrize("seed", range(25))
def test_any_blob_gives_valid_polygons_that_follow_it(seed):
    rng = np.random.default_rng(seed)
    blocks = [
        affinity.rotate(shapely.box(x, y, x + a, y + b), rng.choice([0, 0, rng.uniform(0, 90)]))
        for x, y, a, b in rng.uniform([0, 0, 3, 3], [25, 25, 16, 16], (rng.integers(2, 9), 4))
    ]
    found = scanned(shapely.union_all(blocks), seed)
    assert shapely.is_valid(found).all()
    assert iou(found, blocks) > 0.92


@pytest.mark.parametrize("seed", range(5))
def test_burning_a_polygon_agrees_with_shapely(seed):
    rng = np.random.default_rng(seed)
    shape = shapes.repaired(shapely.Polygon(rng.uniform(0, 30, (12, 2))))
    grid = Grid.over(Box(5, -3, 33, 22), 0.7)
    assert (
        shapes.covers_cells(shape, grid).ravel() == shapes.contains(shape, grid.centre_points())
    ).all()
