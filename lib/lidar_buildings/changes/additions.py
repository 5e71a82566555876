"""What stands outside a cadastre: new buildings, and extensions of its own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.changes.alignment import MAX_EAVES, edges_of, outer_wall_samples, overhangs
from lidar_buildings.core import shapes
from lidar_buildings.core.shapes import MILLIMETRE

NEW, EXTENSION = "new", "extension"
_OUTLINE_ERROR = 0.3  # m by which a found outline may pass the true eaves
_MIN_BEYOND = 1.1  # m of width that must be left beyond the eaves
_MIN_WIDTH = 1.7  # m of an addition; a thinner one is a rim or a balcony
_EAVES_SHARE = 0.4  # of a building's walls have at most its eaves; additions stand at the others
_MIN_SAMPLES = 8  # on the walls of a footprint, for eaves of its own
_SIMPLIFY = 0.15  # m
_TOUCHING = 0.1  # m
_MIN_CONTACT = 1.0  # m of wall that an extension shares with its building
_MAX_EXTENSION = 2.0  # times the area of a building; what is larger stands in its own right


@dataclass(frozen=True)
class Addition:
    shape: shapely.Polygon
    host: int | None  # the index of the footprint that it adjoins
    reach: float  # m from that footprint to its far end; 0 with none


def additions(
    roof: shapely.Geometry, given: Sequence[shapely.Geometry], usual_eaves: float, min_area: float
) -> Iterator[Addition]:
    """The parts of one found outline that the footprints near it lack. These lie on the scan."""
    cadastre, outline = shapely.STRtree(given), edges_of([roof])
    eaves = [_eaves(shape, cadastre, outline, usual_eaves) + _OUTLINE_ERROR for shape in given]
    rest = roof - shapely.union_all(given)
    beyond = roof - shapely.union_all(
        shapely.buffer(given, eaves, join_style="mitre", mitre_limit=2)
    )
    # What is left beyond the eaves grows back to the walls.
    grown = _grown(_opened(beyond, _MIN_BEYOND), max(eaves, default=0))
    for part in shapes.polygons(_opened(grown & rest, _MIN_WIDTH) & rest):
        plain = shapes.repaired(part.simplify(_SIMPLIFY))
        for shape in shapes.polygons(
            shapely.set_precision(shapely.set_precision(plain, MILLIMETRE), 0)
        ):
            if shape.area >= min_area and not shape.buffer(_SIMPLIFY / 2 - _MIN_WIDTH / 2).is_empty:
                host, corners = _host(shape, given), shapely.points(shape.exterior.coords)
                reach = 0.0 if host is None else shapely.distance(corners, given[host]).max()
                yield Addition(shape, host, float(reach))


def _eaves(
    shape: shapely.Geometry, cadastre: shapely.STRtree, outline: shapely.STRtree, usual: float
) -> float:
    own = overhangs(outer_wall_samples([shape], cadastre), outline)
    own = own[np.isfinite(own)]
    if len(own) < _MIN_SAMPLES:
        return usual
    return float(np.clip(np.quantile(own, _EAVES_SHARE), usual, MAX_EAVES))


def _grown(shape: shapely.Geometry, distance: float) -> shapely.Geometry:
    return shapes.repaired(shape.buffer(distance, join_style="mitre", mitre_limit=2))


def _opened(shape: shapely.Geometry, width: float) -> shapely.Geometry:
    """Without the parts that are thinner than the width. Corners stay sharp."""
    return _grown(_grown(shape, -width / 2), width / 2)


def _host(shape: shapely.Polygon, given: Sequence[shapely.Geometry]) -> int | None:
    near = shapely.buffer(given, _TOUCHING + _SIMPLIFY)
    contact = shapely.length(shapely.intersection(shape.boundary, near))
    contact *= shape.area <= _MAX_EXTENSION * shapely.area(given)
    return int(contact.argmax()) if contact.max(initial=0) >= _MIN_CONTACT else None
