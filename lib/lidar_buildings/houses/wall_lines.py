"""Straight lines along the borders between the houses of a block."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XY, Float1D, Index2D, Segments, Single3D
from lidar_buildings.features.rasters.borders import label_borders
from lidar_buildings.houses.relief import CELL, Relief
from lidar_buildings.outline import lines
from lidar_buildings.roofs.line_detection import directions

_CORNER_COST = 1.6  # square metres of misses, summed over places half a metre apart
_NEARBY = 12.0  # m at which an outer wall has half its say in a party wall's direction
_VOTERS = 12  # the outer walls with the most say
_SAME_DIRECTION = np.radians(4)
_OWN_DIRECTION = 8.0  # m; a longer wall shows its direction better than the outer walls do
_OVERSHOOT = 2.0  # m by which a line passes its border, to meet the next
_SHORTEST = 3  # sides of cells


def wall_lines(relief: Relief, labels: Index2D, affinity: Single3D) -> Segments:
    walls = shapes.sides(relief.footprint)
    found = [
        _straight(xy, _usual_direction(walls, xy.mean(axis=0)))
        for xy in _borders(relief, labels, affinity)
    ]
    return np.vstack([np.zeros((0, 4)), *found])


def _borders(relief: Relief, labels: Index2D, affinity: Single3D) -> list[XY]:
    """Each unbroken border between two labels, as the places on it in their order."""
    chains = label_borders(labels)
    return [relief.places(*_on_the_wall(c, affinity).T) for c in chains if len(c) > _SHORTEST]


def _on_the_wall(corners: XY, affinity: Single3D) -> XY:
    """The middle of each side of a cell, moved across it to where the affinity is least."""
    middles = (corners[1:] + corners[:-1]) / 2
    axis = (corners[1:, 0] != corners[:-1, 0]).astype(int)
    across, offsets = np.eye(2)[axis], np.array([-1.5, -0.5, 0.5, 1.5])
    row, col = np.rint(middles + offsets[:, None, None] * across).astype(int).transpose(2, 0, 1)
    wall = (1 - affinity[axis, row, col]) ** 2 + 1e-6
    return middles + (offsets @ wall / wall.sum(axis=0))[:, None] * across


def _usual_direction(walls: Segments, place: Float1D) -> float:
    """The one that most of the outer walls nearby take, or are square to."""
    start, way = walls[:, :2] - place, walls[:, 2:] - walls[:, :2]
    length, angle = shapes.lengths_of(walls), directions.angles_of(walls)
    along = np.clip(-(start * way).sum(axis=1) / np.maximum(length**2, 1e-9), 0, 1)
    distance = np.hypot(*(start + along[:, None] * way).T)
    say = np.minimum(length, _NEARBY) ** 2 / (1 + (distance / _NEARBY) ** 4)
    near = np.argsort(-say, kind="stable")[:_VOTERS]
    agree = np.abs(directions.off_square(angle[near, None] - angle[near])) < _SAME_DIRECTION
    return float(angle[near[(agree @ say[near]).argmax()]])


def _straight(xy: XY, usual: float) -> Segments:
    offered = usual + np.array([0, np.pi / 2])
    pieces = lines.cut(xy, offered, _CORNER_COST)
    is_own = (pieces.kinds == lines.FREE) | (pieces.lengths > _OWN_DIRECTION)
    angles = np.where(is_own, pieces.angles, offered[pieces.kinds])
    ways = np.column_stack([np.cos(angles), np.sin(angles)])
    ends = (xy[cuts] - pieces.centres for cuts in (pieces.cuts[:-1], pieces.cuts[1:]))
    first, last = np.sort([(end * ways).sum(axis=1) for end in ends], axis=0)
    reach = (first - _OVERSHOOT - CELL, last + _OVERSHOOT + CELL)
    along = np.hstack([pieces.centres + own[:, None] * ways for own in reach])
    # A line that ends beside another wall would never meet it, so a short one crosses each end.
    tips = xy[[0, -1]] + ways[[0, -1]] * CELL * np.sign(
        ((xy[[0, -1]] - pieces.centres[[0, -1]]) * ways[[0, -1]]).sum(axis=1, keepdims=True)
    )
    across = ways[[0, -1], ::-1] * [-_OVERSHOOT, _OVERSHOOT]
    return np.vstack([along, np.hstack([tips - across, tips + across])])
