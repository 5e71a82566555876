"""What can be measured of a candidate as a whole."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import XY, XYZ, Single1D, Single2D
from lidar_buildings.core.arrays import FAR, order_statistic
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.detect.auto.features import RAISED
from lidar_buildings.detect.prediction import is_building
from lidar_buildings.features.points.normals import segment_planes
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.discs import nearest_marked
from lidar_buildings.features.rasters.rasterize import cell_max, cell_min, cell_sum
from lidar_buildings.features.rasters.rims import rim_of, squareness
from lidar_buildings.outline.candidate import ON_GROUND, Candidate

_TAIL = 0.1  # of the points, for the lowest and the highest of a measure
_FINEST_CELL = 0.5  # m; a smaller one may hold only the points of a gutter
_BEYOND = 1.5  # cells outward, where the foot of the wall is sought
_OFFSHORE = 2.5  # m beyond the rim, which is past a boat's gunwale
_EMPTY = 0.25  # of the usual density, under which a cell is water


def measure(candidate: Candidate) -> dict[str, float] | None:
    """Shares, and logarithms of lengths and areas. None if it holds no roof point."""
    cloud, height = candidate.points()
    prediction, mask, grid = candidate.predictions(), candidate.mask, candidate.grid
    inside, on_roof = grid.nearest(mask, cloud.xyz), is_building(prediction)
    roof = np.flatnonzero(inside & on_roof)
    if not len(roof):
        return None
    xyz, own, heights = cloud.xyz.take(roof, axis=0), prediction.take(roof), height[roof]
    plane, size = segment_planes(xyz, np.zeros(len(xyz), np.int64), 1), _cell_size(candidate)
    cells, outward = rim_of(mask, size / grid.size)
    x, y = grid.centres()
    places = np.column_stack([x[cells[:, 1]], y[cells[:, 0]]])
    jumps = _jumps(xyz, cloud.xyz.compress(~on_roof, axis=0), places, outward, size)
    raised = inside & (height > RAISED)
    sizes = {
        "area": mask.sum() * grid.dx * grid.dy,
        "rim": len(places) * grid.size,
        "width": (2 * math.sqrt(nearest_marked(~mask)[1].max()) - 1) * grid.size,
        "height": order_statistic(heights, 0.5),
        "eave": order_statistic(heights, _TAIL),
        "top": order_statistic(heights, 1 - _TAIL),
        "plane rms": plane.roughness[0] + candidate.noise,
        "spacing": candidate.spacing,
        "noise": candidate.noise,
        "points": len(roof),
    }
    shares = {
        "chance": own["chance"].mean() / 100,
        "best chance": order_statistic(own["chance"], 1 - _TAIL) / 100,
        "view": own["view"].mean() / 100,
        "best view": order_statistic(own["view"], 1 - _TAIL) / 100,
        "smooth": own["smooth"].mean(),
        "faces": own["on_face"].mean(),
        "passed": 1 - cloud.is_last[roof].mean(),
        "level": abs(plane.normal[0, 2]),
        "walled": np.mean(jumps > RAISED),
        "unseen rim": np.isnan(jumps).mean(),
        "square": squareness(outward),
        "foliage": (raised & ~on_roof).sum() / max(raised.sum(), 1),
        "ground": (inside & (np.abs(height) < ON_GROUND)).sum() / inside.sum(),
        "echoing": _echoing(candidate, xyz),
        "afloat": _afloat(cloud.xyz, places, outward, candidate.spacing),
    }
    logarithms = {name: math.log(max(value, 1e-3)) for name, value in sizes.items()}
    return logarithms | {name: float(value) for name, value in shares.items()}


def _cell_size(candidate: Candidate) -> float:
    return max(_FINEST_CELL, candidate.spacing)


def _jumps(roof: XYZ, others: XYZ, places: XY, outward: Single2D, size: float) -> Single1D:
    """At each place on the rim, how far the roof stands over what is beyond; NaN for nothing."""
    grid = Grid.over(Box.around(places).grown((_BEYOND + 2) * size), size)
    top = np.fmax(cell_max(grid, roof, roof[:, 2]), -FAR)
    low = np.fmin(cell_min(grid, others, others[:, 2]), FAR)
    inner = grid.nearest(filters.dilate(top, 1), places)
    outer = grid.nearest(filters.erode(low, 1), places + _BEYOND * size * outward)
    return np.where((inner > -FAR) & (outer < FAR), inner - outer, np.nan)


def _afloat(xyz: XYZ, places: XY, outward: Single2D, spacing: float) -> float:
    """Water sends back almost nothing. So does a shadow or the scan's edge, but on one side."""
    beyond = places + _OFFSHORE * outward
    grid = Grid.over(Box.around(beyond), max(1.0, 2 * spacing))
    is_empty = grid.nearest(cell_sum(grid, xyz), beyond) < _EMPTY * (grid.size / spacing) ** 2
    return float((is_empty.sum() - np.hypot(*outward[is_empty].sum(axis=0))) / len(places))


def _echoing(candidate: Candidate, roof: XYZ) -> float:
    """The share of its area that has roof points, in cells that should each hold several."""
    grid = Grid.over(candidate.grid.box, 2 * _cell_size(candidate))
    is_inside = candidate.grid.nearest(candidate.mask, grid.centre_points())
    has_points = cell_sum(grid, roof).ravel()[is_inside] > 0
    return float(has_points.mean()) if len(has_points) else 1.0
