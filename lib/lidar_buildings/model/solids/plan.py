"""Prepares a footprint for extrusion."""

from __future__ import annotations

import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XY
from lidar_buildings.core.shapes import MILLIMETRE

_SIMPLIFY = 0.04  # m: a kink smaller than this is not worth a wall
_CLEARANCE = 0.01  # m between a vertex and another edge, so that rounding keeps them apart
_MIN_AREA = 0.05  # square metres; a smaller part or hole is an error of digitising


def parts(footprint: shapely.Geometry) -> list[shapely.Polygon]:
    """Polygons on the millimetre grid, none of which touches itself."""
    found = []
    for polygon in shapes.polygons(footprint, _MIN_AREA):
        shape = shapes.repaired(polygon.simplify(_SIMPLIFY))
        if _is_plain(shape):  # as most are, and rounding with repairs takes much longer
            found.append(shapely.orient_polygons(shapely.transform(shape, _rounded)))
            continue
        shape = shapely.set_precision(shape, MILLIMETRE)
        if shape.minimum_clearance < _CLEARANCE or _pinched(shape):
            shape = shape.buffer(_CLEARANCE, join_style="mitre")
            shape = shape.buffer(-2 * _CLEARANCE, join_style="mitre").simplify(_SIMPLIFY)
            shape = shapely.set_precision(shapes.repaired(shape), MILLIMETRE)
        for part in shapes.polygons(shape, _MIN_AREA):
            holes = [ring for ring in part.interiors if shapely.Polygon(ring).area > _MIN_AREA]
            found.append(shapely.orient_polygons(shapely.Polygon(part.exterior, holes)))
    return found


def _rounded(xy: XY) -> XY:
    return xy.round(3)


def _is_plain(shape: shapely.Geometry) -> bool:
    """Whether it is one ring, which stays clear of itself when it is rounded."""
    is_one_ring = isinstance(shape, shapely.Polygon) and not shapely.get_num_interior_rings(shape)
    return is_one_ring and shape.area > _MIN_AREA and shape.minimum_clearance > 2 * _CLEARANCE


def _pinched(shape: shapely.Geometry) -> bool:
    return not shape.is_empty and not shape.boundary.is_simple
