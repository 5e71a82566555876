"""Helpers for shapely geometry."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely

from lidar_buildings.core import containment
from lidar_buildings.core.array_types import (
    XY,
    Array,
    Bool1D,
    Bool2D,
    Float1D,
    Float2D,
    Int1D,
    Segments,
)
from lidar_buildings.core.arrays import as_table, members
from lidar_buildings.core.graph import components
from lidar_buildings.core.grid import Box, Grid, Layout
from lidar_buildings.core.kernel import kernel

MILLIMETRE = 0.001  # m; all coordinates are rounded to it
_FEW_POINTS = 100  # GEOS alone is faster for fewer
_AREAS = shapely.Polygon, shapely.MultiPolygon
_last_rings: tuple[shapely.Geometry, tuple[Float2D, Int1D]] | None = None


def polygons(shape: shapely.Geometry, min_area: float = 0) -> list[shapely.Polygon]:
    """The polygons in any geometry."""
    parts = (
        [shape]
        if isinstance(shape, shapely.Polygon)
        else shapely.get_parts(shapely.get_parts(shape))
    )
    return [p for p in parts if isinstance(p, shapely.Polygon) and p.area > min_area]


def repaired(shape: shapely.Geometry) -> shapely.Geometry:
    """A valid geometry that covers the same area. Parts with no area are dropped."""
    if shape.is_valid:
        return shape
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


def rings(polygon: shapely.Polygon) -> list[Array]:
    """The outer ring, then the holes, without the closing vertex."""
    return [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(polygon)]


def lengths_of(lines: Segments) -> Float1D:
    return np.hypot(lines[:, 2] - lines[:, 0], lines[:, 3] - lines[:, 1])


def sides(polygon: shapely.Geometry) -> Segments:
    """The two ends of each edge. An oriented polygon lies on their left."""
    return _sides(*ring_corners(polygon))


@kernel
def _sides(xy: XY, ring: Int1D) -> Segments:
    lines, count = np.empty((len(xy), 4)), 0
    for n in range(len(xy) - 1):
        for place in range(4):
            lines[count, place] = xy[n + place // 2, place % 2]
        count += ring[n] == ring[n + 1]
    return lines[:count]


def box_around(shape: shapely.Geometry) -> Box:
    """For polygons. It is faster than their bounds where their rings are needed anyway."""
    return Box.around(ring_corners(shape)[0])


def ring_area(xy: XY) -> float:
    """Positive for a ring that runs anticlockwise."""
    x, y = xy[:, 0] - xy[0, 0], xy[:, 1] - xy[0, 1]
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def moved(shape: shapely.Geometry, offset: Float1D) -> shapely.Geometry:
    """A copy that is shifted by (east, north)."""
    return shapely.transform(shape, lambda xy: xy + offset)


def scaled(shape: shapely.Geometry, factor: float) -> shapely.Geometry:
    """With all coordinates times the factor, as for another unit."""
    return shape if factor == 1 else shapely.transform(shape, lambda xy: xy * factor)


def contains(shape: shapely.Geometry, xy: XY) -> Bool1D:
    """Which of the (n, 2) or (n, 3) points lie in the shape or on its edge."""
    is_worthwhile = len(xy) > _FEW_POINTS and isinstance(shape, _AREAS)
    if is_worthwhile and len((rings := ring_corners(shape))[0]):
        is_inside, doubtful = containment.locate(*rings, as_table(xy))
    else:
        is_inside, doubtful = np.zeros(len(xy), bool), np.arange(len(xy))
    if len(doubtful):
        shapely.prepare(shape)
        is_inside[doubtful] = shapely.intersects_xy(shape, xy[doubtful, 0], xy[doubtful, 1])
    return is_inside


def ring_corners(shape: shapely.Geometry) -> tuple[Float2D, Int1D]:
    """The coordinates of all rings, and the number of the ring for each. Do not change them."""
    global _last_rings  # each step of a model asks for the same footprint's, and GEOS is slow
    last = _last_rings
    if last is None or last[0] is not shape:
        last = _last_rings = shape, _read_rings(shape)
    return last[1]


def _read_rings(shape: shapely.Geometry) -> tuple[Float2D, Int1D]:
    if isinstance(shape, shapely.Polygon) and not shapely.get_num_interior_rings(shape):
        xy = shapely.get_coordinates(shape)
        return xy, np.zeros(len(xy), np.intp)
    rings = shapely.get_rings(shapely.get_parts(shape))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    return xy, ring


def covers_cells(shape: shapely.Geometry, grid: Grid) -> Bool2D:
    """Which cells have their centre in the shape."""
    return cells_within(*ring_corners(shape), grid.layout)


@kernel
def cells_within(xy: XY, ring: Int1D, grid: Layout) -> Bool2D:
    """The same for the closed rings of `ring_corners`, by the even-odd rule."""
    rows, cols = grid.rows, grid.cols
    west, south = grid.x0 + grid.col0 * grid.dx, grid.y0 + grid.row0 * grid.dy
    inside = np.zeros((rows, cols), np.bool_)
    for n in range(len(xy) - 1):
        x1, x2 = (xy[n, 0] - west) / grid.dx - 0.5, (xy[n + 1, 0] - west) / grid.dx - 0.5
        y1, y2 = (xy[n, 1] - south) / grid.dy - 0.5, (xy[n + 1, 1] - south) / grid.dy - 0.5
        last = min(math.ceil(max(y1, y2)), rows) if ring[n] == ring[n + 1] else 0
        for row in range(max(math.ceil(min(y1, y2)), 0), last):
            col = max(math.ceil(x1 + (row - y1) * (x2 - x1) / (y2 - y1)), 0)
            if col < cols:
                inside[row, col] ^= True
    for row in range(rows):
        for col in range(1, cols):
            inside[row, col] ^= inside[row, col - 1]
    return inside


def touching_groups(shapes: Sequence[shapely.Geometry], within: float = 0) -> list[Array]:
    """The indices of each set of shapes that touch or overlap, in order of their first."""
    if not len(shapes):
        return []
    array = np.array(shapes, object)
    group = components(len(array), *shapely.STRtree(array).query(array, "dwithin", within))
    return members(group, group.max() + 1)


def straight_runs(chain: Array, tolerance: float) -> list[Array]:
    """The chain's points between each two vertices that Douglas-Peucker keeps, with both."""
    numbered = shapely.LineString(np.column_stack([chain, np.arange(len(chain))]))
    simple = numbered.simplify(tolerance, preserve_topology=False)
    kept = shapely.get_coordinates(simple, include_z=True)[:, 2]
    cuts = [0, *kept[1:-1].astype(int), len(chain) - 1]
    return [chain[first : last + 1] for first, last in pairwise(cuts)]
