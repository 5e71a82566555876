"""The cells between lines, against GEOS."""

import numpy as np
import pytest
import shapely

from lidar_buildings.roofs.partitioning.arrangement import arrange

FOOTPRINTS = [
    shapely.box(0, 0, 8, 8),
    shapely.box(0, 0, 8, 8) - shapely.box(2, 3, 5, 5) - shapely.box(6, 6, 9, 9),
    shapely.Polygon([(0, 0), (1, 8), (8, 7), (4, 4), (7, 1)]),
]


def lines_of(kind, rng):
    count = int(rng.integers(0, 14))
    if kind == "any":
        return rng.uniform(-2, 10, (count, 4))
    if kind == "whole":  # these overlap, touch, and cross three at a time
        return rng.integers(-1, 10, (count, 4)).astype(float)
    corners = rng.uniform(0, 8, (count, 1, 2)) + rng.uniform(-1, 1, (count, 3, 2))
    return np.dstack([corners, np.roll(corners, 1, axis=1)]).reshape(-1, 4)


@pytest.mark.parametrize("kind", ["any", "whole", "islands"])
@pytest.mark.parametrize("footprint", FOOTPRINTS)
def test_the_cells_are_those_of_geos(footprint, kind):
    rng = np.random.default_rng(1)
    for _ in range(60):
        lines = lines_of(kind, rng)
        strokes = [footprint.boundary, *shapely.linestrings(lines.reshape(-1, 2, 2))]
        faces = shapely.get_parts(shapely.polygonize([shapely.union_all(strokes, grid_size=1e-9)]))
        faces = faces[shapely.area(faces) > 1e-7]
        inner = shapely.point_on_surface(faces)
        is_inside = shapely.contains(footprint, inner)
        cells = arrange(footprint, lines)
        areas = cells.areas()
        assert areas.sum() == pytest.approx(footprint.area) and areas.min() > 0
        own = cells.locate(shapely.get_coordinates(inner[is_inside]))
        assert areas[own] == pytest.approx(shapely.area(faces[is_inside]), abs=1e-5)
        assert (areas > 1e-7).sum() == len(set(own)) == is_inside.sum()


def test_a_slit_of_no_width_is_no_wall():
    slit = [(4 + 1e-12, 8), (4, 2), (4 - 1e-12, 8)]
    footprint = shapely.Polygon([(0, 0), (8, 0), (8, 8), *slit, (0, 8)])
    assert sorted(arrange(footprint, np.array([[-1.0, 5, 9, 5]])).areas()) == pytest.approx(
        [12, 12, 40]
    )
