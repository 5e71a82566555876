"""The triangles of a face, against those of GEOS."""

import numpy as np
import pytest
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.model.solids.triangulation import add_triangles


def star(rng, corners, radii):
    angles = (np.arange(corners) + rng.uniform(0, 0.8, corners)) * 2 * np.pi / corners
    return rng.uniform(*radii, (corners, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])


def triangles_of(polygon):
    rings = shapes.rings(polygon)
    starts = np.cumsum([0, *map(len, rings)])
    following = np.concatenate(
        [
            first + np.roll(np.arange(len(ring)), -1)
            for first, ring in zip(starts, rings, strict=False)
        ]
    )
    xy, found = np.vstack(rings), np.empty((starts[-1] + 2 * len(rings), 3), np.int64)
    return shapely.polygons(xy[found[: add_triangles(xy, following, 0, len(xy), found, 0)]])


@pytest.mark.parametrize("seed", range(12))
def test_a_face_with_holes_gets_its_constrained_delaunay_triangles(seed):
    rng = np.random.default_rng(seed)
    holes = [star(rng, 6, (0.3, 1)) + np.array([x, 0]) for x in (-1.5, 1.5)[: seed % 3]]
    face = shapely.orient_polygons(
        shapely.Polygon(star(rng, 20, (4, 10)), holes), exterior_cw=seed % 2
    )
    expected = shapely.get_parts(shapely.constrained_delaunay_triangles(face))
    assert np.sort(shapely.area(triangles_of(face))) == pytest.approx(
        np.sort(shapely.area(expected))
    )


def test_corners_in_a_line_or_on_a_circle_give_no_triangle_without_area():
    face = shapely.segmentize(shapely.box(0, 0, 4, 2), 1)
    areas = shapely.area(triangles_of(face))
    assert len(areas) == 10 and areas.min() >= 0.5 and areas.sum() == pytest.approx(8)
