"""Rings rebuilt from lines fitted between the vertices that Douglas-Peucker keeps."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array, Float2D
from lidar_buildings.core.line_fit import Line
from lidar_buildings.outline import lines
from lidar_buildings.outline.contours import Contour
from lidar_buildings.outline.regular import faithful, from_a_corner


def sides(ring: Float2D, tolerance: float) -> list[Array]:
    """The ring's points between each two vertices that Douglas-Peucker keeps."""
    return shapes.straight_runs(from_a_corner(ring), tolerance)


def fitted_polygons(
    contour: Contour,
    split: Callable[[Array], list[Array]],
    fit: Callable[[Array], Line],
    spacing: float,
) -> list[shapely.Polygon]:
    rings = []
    for ring in contour:
        parts = split(ring)
        if len(parts) >= 3:
            centres, angles = (np.array(v) for v in zip(*map(fit, parts), strict=True))
            ring = lines.corners(centres, angles, np.array([p[0] for p in parts]), 1 + 2 * spacing)
        rings.append(shapes.repaired(shapely.Polygon(ring)))
    return faithful(rings[0] - shapely.union_all(rings[1:]), contour, spacing)
