"""Outlines by weighted line fitting (Wang, Weinacker and Koch 2006, 5.1 and 5.2)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from lidar_buildings.core.array_types import XY, Array, Float2D
from lidar_buildings.core.line_fit import Line, best_line, line_distances
from lidar_buildings.core.parameters import parameter
from lidar_buildings.outline.candidate import Candidate, OutlineMethod
from lidar_buildings.outline.simplified import fitted_polygons, sides

_ROUNDS = 4  # of weighting; the line hardly moves after them
_EDGE_ECHO_HEIGHT = 2.0  # m above the terrain; a lower split pulse is on a hedge
MIN_EDGE_ECHOES = 5  # along one side; fewer may be of a tree
_TOLERANCE = 0.3  # m by which an eave wanders, beyond one spacing


@dataclass(frozen=True)
class WeightedLines(OutlineMethod):
    """Weighted least-squares lines through the edge and its split pulses (Wang et al.)

    Departures:
    - Few pulses split on eaves today. So the sides come from the region's edge, and are fitted to
      both that edge and the pulses.
    - Neighbouring lines meet at their intersection, so that corners are sharp.
    """

    merge_angle: float = parameter(
        15, "degrees", "Maximum angle between neighbouring lines that are joined", "Wang et al. 5.2"
    )

    def outline(self, candidate: Candidate) -> list[shapely.Polygon]:
        spacing = max(candidate.spacing, candidate.grid.size)
        fit = partial(_edge_line, echoes=split_pulses(candidate), spacing=spacing)
        merged = partial(self._merged_sides, spacing=spacing)
        return [p for c in candidate.contours() for p in fitted_polygons(c, merged, fit, spacing)]

    def _merged_sides(self, ring: Float2D, spacing: float) -> list[Array]:
        merged: list[Array] = []
        for side in sides(ring, _TOLERANCE + spacing):
            if merged:
                joined = np.vstack([merged[-1], side[1:]])
                turn = abs(math.sin(best_line(merged[-1])[1] - best_line(side)[1]))
                close = line_distances(joined, best_line(joined)).max() < 2 * spacing
                if close and turn < math.sin(math.radians(self.merge_angle)):
                    merged[-1] = joined
                    continue
            merged.append(side)
        return merged


def split_pulses(candidate: Candidate) -> XY:
    """The raised first echoes that have a later one; none if there are no points."""
    if candidate.cloud is None or candidate.height is None:
        return np.zeros((0, 2))
    cloud = candidate.cloud
    return cloud.xyz[cloud.is_first & ~cloud.is_last & (candidate.height > _EDGE_ECHO_HEIGHT), :2]


def weighted_line(xy: XY, scale: float) -> Line:
    """Least squares in which a point counts less the farther it lies from the last line."""
    line = best_line(xy)
    for _ in range(_ROUNDS):
        line = best_line(xy, 1 / (1 + (line_distances(xy, line) / scale) ** 2))
    return line


def _edge_line(side: Float2D, echoes: Float2D, spacing: float) -> Line:
    """A pulse that splits on an eave marks it; where too few do, the region's edge must serve."""
    line = weighted_line(side, spacing / 2)
    along = np.array([math.cos(line[1]), math.sin(line[1])])
    span, place = (side - line[0]) @ along, (echoes - line[0]) @ along
    near = (line_distances(echoes, line) < spacing) & (place > span.min()) & (place < span.max())
    if near.sum() < MIN_EDGE_ECHOES:
        return line
    return weighted_line(np.vstack([side, echoes[near]]), spacing / 2)
