"""An outline from split pulses alone (Wang, Weinacker and Koch 2006, 5.1 and 5.2)."""

from __future__ import annotations

import math

import numpy as np
import shapely

from lidar_buildings.core.array_types import XY
from lidar_buildings.core.line_fit import line_distances
from lidar_buildings.outline.simplified import sides
from lidar_buildings.outline.weighted import MIN_EDGE_ECHOES, weighted_line

_REACH = 1.5  # m from the region's edge, which the smoothing has rounded, to the eave
_MAX_GAP = 5.0  # m between the ends of two lines that are joined; a longer one may hide a wall


def ring_of_pulses(edge: XY, pulses: XY, spacing: float, merge_angle: float) -> shapely.Polygon:
    """From the pulses along one ring of a region. It is empty if their lines do not close."""
    ring, places = shapely.LinearRing(edge), shapely.points(pulses)
    is_near = shapely.dwithin(ring, places, _REACH + spacing)
    if np.count_nonzero(is_near) < 3 * MIN_EDGE_ECHOES:
        return shapely.Polygon()
    order = np.argsort(shapely.line_locate_point(ring, places[is_near]), kind="stable")
    groups = [
        own for own in sides(pulses[is_near][order], 2 * spacing) if len(own) >= MIN_EDGE_ECHOES
    ]
    ends = np.array([_segment(own, spacing) for own in _combined(groups, spacing, merge_angle)])
    if len(ends) < 3 or np.hypot(*(np.roll(ends[:, 0], -1, 0) - ends[:, 1]).T).max() > _MAX_GAP:
        return shapely.Polygon()
    # Lines that overshoot a corner cross there, and leave a small loop outside it.
    cells = shapely.polygonize([shapely.node(shapely.LinearRing(ends.reshape(-1, 2)))])
    return max(shapely.get_parts(cells), key=shapely.area, default=shapely.Polygon())


def _combined(groups: list[XY], spacing: float, merge_angle: float) -> list[XY]:
    """Neighbours become one line where their ends are near, and their directions alike."""
    kept: list[XY] = []
    for group in groups:
        if kept and math.dist(kept[-1][-1], group[0]) <= _MAX_GAP:
            before, own = (weighted_line(xy, spacing / 2) for xy in (kept[-1], group))
            is_alike = abs(math.sin(before[1] - own[1])) < math.sin(math.radians(merge_angle))
            if is_alike and line_distances(group[:1], before)[0] < 2 * spacing:
                group = np.vstack([kept.pop(), group])
        kept.append(group)
    return kept


def _segment(xy: XY, spacing: float) -> XY:
    """The start and the end of the pulses' line."""
    centre, angle = weighted_line(xy, spacing / 2)
    along = np.array([math.cos(angle), math.sin(angle)])
    return centre + np.outer((xy[[0, -1]] - centre) @ along, along)
