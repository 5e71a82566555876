"""The straight line through points in plan."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import XY, Array, Float1D

Line = tuple[Array, float]  # a point on it, and its angle


def best_line(xy: XY, weight: Float1D | None = None) -> Line:
    """The line of least squared distances."""
    weight = np.ones(len(xy)) if weight is None else weight
    centre = weight @ xy / weight.sum()
    local = (xy - centre) @ np.array([1, 1j])
    return centre, float(np.angle(weight @ local**2)) / 2


def line_distances(xy: XY, line: Line) -> Float1D:
    return np.abs((xy - line[0]) @ [np.sin(line[1]), -np.cos(line[1])])
