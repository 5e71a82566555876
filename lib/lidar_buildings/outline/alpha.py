"""Outlines by alpha shape, Douglas-Peucker and RANSAC lines (Kim and Shan)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
import scipy
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.line_fit import Line, best_line, line_distances
from lidar_buildings.core.parameters import parameter
from lidar_buildings.features.points.neighbours import thin
from lidar_buildings.outline.candidate import Candidate, OutlineMethod
from lidar_buildings.outline.simplified import fitted_polygons, sides

_TRIALS = 40  # of RANSAC; a side has few outliers, so these are plenty
MIN_ROOF_HEIGHT = 1.8  # m above the terrain; lower points are cars and fences
_FINEST = 0.3  # m between points; a denser scan gets no finer outline
_THINNING = 0.2  # m between the points that are triangulated
_ALPHA = 2.5  # spacings, so that chance gaps between points stay closed
_TOLERANCE = 0.3  # m by which an eave wanders, beyond one spacing
_MIN_POINTS = 4  # that a part has room for


@dataclass(frozen=True)
class AlphaShape(OutlineMethod):
    """Alpha shape, Douglas-Peucker and RANSAC lines (Kim and Shan)

    Departures:
    - All raised points in the region count, not only the planar ones, so that eaves stay.

    Where the paper is silent:
    - The radius and the tolerance follow from the point spacing.
    """

    needs_points: ClassVar[bool] = True

    alpha: float | None = parameter(
        None, "m", "Radius of the alpha shape; by default from the point spacing", "Kim and Shan"
    )
    tolerance: float | None = parameter(
        None, "m", "Tolerance of Douglas-Peucker; by default from the point spacing", "Kim and Shan"
    )

    def outline(self, candidate: Candidate) -> list[shapely.Polygon]:
        cloud, height = candidate.points()
        is_inside = candidate.grid.nearest(candidate.mask, cloud.xyz)
        return self._around(cloud.xyz[is_inside & (height > MIN_ROOF_HEIGHT)], candidate.spacing)

    def _around(self, xyz: Array, spacing: float) -> list[shapely.Polygon]:
        flat, spacing = xyz * [1, 1, 0], max(spacing, _FINEST)
        shape = alpha_shape(flat[thin(flat, _THINNING)[0], :2], self.alpha or _ALPHA * spacing)
        split = partial(sides, tolerance=self.tolerance or _TOLERANCE + spacing)
        fit = partial(ransac_line, tolerance=spacing / 2)
        return [
            polygon
            for part in shapes.polygons(shape, _MIN_POINTS * spacing**2)
            for polygon in fitted_polygons(shapes.rings(part), split, fit, spacing)
        ]


def alpha_shape(xy: Array, alpha: float) -> shapely.Geometry:
    """The Delaunay triangles whose circumcircle is no larger than `alpha`, joined."""
    try:
        corners = xy[scipy.spatial.Delaunay(xy - xy[:1]).simplices]
    except (scipy.spatial.QhullError, ValueError):
        return shapely.Polygon()
    a, b, c = (corners[:, n] - corners[:, n - 1] for n in range(3))
    twice_area = np.abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])
    lengths = np.hypot(*a.T) * np.hypot(*b.T) * np.hypot(*c.T)
    triangles = shapely.polygons(corners[lengths < 2 * alpha * twice_area])
    return shapes.repaired(shapely.coverage_union_all(triangles))


def ransac_line(xy: Array, tolerance: float) -> Line:
    rng = np.random.default_rng(0)
    best = np.ones(len(xy), bool)
    support = 0
    for first, second in rng.integers(len(xy), size=(_TRIALS if len(xy) > 3 else 0, 2)):
        dx, dy = xy[second] - xy[first]
        close = line_distances(xy, (xy[first], np.arctan2(dy, dx))) <= tolerance
        if first != second and close.sum() > support:
            best, support = close, close.sum()
    return best_line(xy[best])
