"""The walls of a partition, as unknowns of the adjustment (Rottensteiner 2008, 8.3.1 and 8.3.2).

A wall is a line in plan. In a frame along its first position it is v = slope * u + offset.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.array_types import (
    XY,
    Bool1D,
    EdgeRows,
    Float1D,
    Float2D,
    Float3D,
    Int1D,
    Int2D,
)
from lidar_buildings.core.arrays import as_table
from lidar_buildings.core.geometry import offset
from lidar_buildings.core.graph import join_sets, number_sets, single_sets
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs import uncertainty
from lidar_buildings.roofs.adjusting.settings import ADJUSTMENT
from lidar_buildings.roofs.line_detection import directions
from lidar_buildings.roofs.line_detection.settings import LINES
from lidar_buildings.roofs.nearness import nearest_line, pairs_within
from lidar_buildings.roofs.partitioning.arrangement import END, ENDS, OUTSIDE, RIGHT, START
from lidar_buildings.roofs.partitioning.partition import Partition


@dataclass(frozen=True)
class Walls:
    of_edge: Int1D  # for each edge of the partition its wall, or -1 for a ridge
    ends: Int2D  # (n, 2): each wall's first and last vertex
    centre: Float2D
    along: Float2D  # unit vectors
    length: Float1D
    is_outer: Bool1D

    @classmethod
    def of(cls, roof: Partition, is_ridge: Bool1D) -> Walls:
        """Edges that continue each other in a straight line are one wall."""
        steps = np.flatnonzero(~is_ridge)
        edges = roof.edges.take(steps, axis=0)
        wall = _straight_runs(roof.xy, edges)
        tips, is_outer = _tips(roof.xy, edges, wall)
        first, last = roof.xy.take(tips.T, axis=0)
        length, of_edge = np.hypot(*(last - first).T), np.full(len(roof.edges), -1)
        of_edge[steps] = wall
        return cls(
            of_edge, tips, (first + last) / 2, (last - first) / length[:, None], length, is_outer
        )

    @property
    def angle(self) -> Float1D:
        return np.arctan2(self.along[:, 1], self.along[:, 0])

    def in_frame(self, wall: Int1D, xy: XY) -> tuple[Float1D, Float1D]:
        """u and v of each place, in the frame of the wall given for it."""
        (x, y), (cos, sin) = (xy - self.centre[wall]).T, self.along[wall].T
        return x * cos + y * sin, y * cos - x * sin

    def nearest(self, roof: Partition, xy: XY, reach: float) -> Int1D:
        """The wall beside each place, or -1."""
        steps = np.flatnonzero(self.of_edge >= 0)
        lines = roof.xy[roof.edges[steps, ENDS]].reshape(-1, 4)
        return np.append(self.of_edge[steps], -1)[nearest_line(lines, as_table(xy), float(reach))]

    def square_pairs(self) -> Int2D:
        """(n, 2): a wall, and a long outer wall to which it is nearly parallel or square."""
        outer = np.flatnonzero(self.is_outer)
        outer = outer[np.argsort(-self.length[outer], kind="stable")]
        leaders = outer[: max((self.length[outer] >= LINES.long_wall).sum(), 1)]
        off = np.abs(directions.off_square(self.angle[:, None] - self.angle[leaders]))
        maximum = np.clip(
            np.arctan(ADJUSTMENT.wall_swing / self.length), ADJUSTMENT.min_turn, ADJUSTMENT.max_turn
        )
        # An outer wall follows the longest that fits, and a step the one that fits best.
        first_fitting = (off < ADJUSTMENT.outer_turn).argmax(axis=1)
        choice = np.where(self.is_outer, first_fitting, off.round(3).argmin(axis=1))
        own = np.arange(len(off))
        fits = off[own, choice] < np.where(self.is_outer, ADJUSTMENT.outer_turn, maximum)
        return np.column_stack([own, leaders[choice]])[fits & (own != leaders[choice])]

    def identical_pairs(self, roof: Partition, covariance: Float3D) -> Int2D:
        """(n, 2): a wall, and a longer one that it continues. `covariance` is each wall's."""
        tips, frames = roof.xy.take(self.ends.ravel(), axis=0), (self.centre, self.along)
        pairs, places = _nearly_in_line(tips, *frames, self.length, self.is_outer)
        if not len(pairs):
            return pairs
        (short, long), (u, turn, v) = pairs.T, places.T
        # The long wall's line is carried to the middle of the short one.
        carry = np.tile(np.eye(2), (len(u), 1, 1))
        carry[:, 1, 0] = u
        joint = carry @ covariance[long] @ carry.transpose(0, 2, 1) + covariance[short]
        passed = uncertainty.identical_lines(np.column_stack([turn, v]), joint) < 1
        return np.array(sorted(set(map(tuple, pairs[passed].tolist()))), np.int64).reshape(-1, 2)


@subkernel
def _way(xy: XY, edges: EdgeRows, e: int) -> tuple[float, float]:
    """The unit vector along an edge."""
    dx, dy = offset(xy, edges[e, START], edges[e, END])
    return dx / math.hypot(dx, dy), dy / math.hypot(dx, dy)


@kernel
def _straight_runs(xy: XY, edges: EdgeRows) -> Int1D:
    """A number for each edge, which those share that meet at a vertex and lie in one line."""
    last, before = np.full(len(xy), -1, np.int64), np.empty(2 * len(edges), np.int64)
    wall = single_sets(len(edges))
    for end in range(2 * len(edges)):
        vertex, (x, y) = edges[end // 2, end % 2], _way(xy, edges, end // 2)
        other = before[end] = last[vertex]
        last[vertex] = end
        while other >= 0:
            cos, sin = _way(xy, edges, other // 2)
            if abs(x * sin - y * cos) < ADJUSTMENT.straight_sine:
                join_sets(wall, end // 2, other // 2)
            other = before[other]
    number_sets(wall)
    return wall


@kernel
def _tips(xy: XY, edges: EdgeRows, wall: Int1D) -> tuple[Int2D, Bool1D]:
    """Each wall's first and last vertex in the way of its first edge, and whether it is outer."""
    tips, is_outer = np.empty((len(edges), 2), np.int64), np.zeros(len(edges), np.bool_)
    leader, count = np.empty(len(edges), np.int64), 0
    for e, own in enumerate(wall):
        if own == count:  # walls are numbered in the order of their first edges
            leader[own], tips[own, 0], tips[own, 1] = e, edges[e, START], edges[e, END]
            count += 1
        is_outer[own] |= edges[e, RIGHT] == OUTSIDE
        cos, sin = _way(xy, edges, leader[own])
        for end in range(2):
            for tip in range(2):
                dx, dy = offset(xy, tips[own, tip], edges[e, end])
                if (2 * tip - 1) * (dx * cos + dy * sin) > 0:
                    tips[own, tip] = edges[e, end]
    return tips[:count], is_outer[:count]


@kernel
def _nearly_in_line(
    tips: XY, centre: Float2D, along: Float2D, length: Float1D, is_outer: Bool1D
) -> tuple[Int2D, Float2D]:
    """The pairs that could be one wall, the shorter first, with its u, its turn and its v in the
    frame of the longer. `tips` has the two ends of each wall in turn.
    """
    pairs = pairs_within(tips, ADJUSTMENT.max_wall_gap)
    kept, places, count = np.empty((len(pairs), 2), np.int64), np.empty((len(pairs), 3)), 0
    for n in range(len(pairs)):
        short, long = pairs[n, 0] // 2, pairs[n, 1] // 2
        if length[short] > length[long]:
            short, long = long, short
        x, y = centre[short, 0] - centre[long, 0], centre[short, 1] - centre[long, 1]
        cos, sin = along[long, 0], along[long, 1]
        u, v = x * cos + y * sin, y * cos - x * sin
        across = along[short, 1] * cos - along[short, 0] * sin
        turn = math.atan(across / (along[short, 0] * cos + along[short, 1] * sin))
        kept[count, 0], kept[count, 1] = short, long
        places[count, 0], places[count, 1], places[count, 2] = u, turn, v
        count += (
            abs(u) > (length[long] + length[short]) / 2 - ADJUSTMENT.max_wall_offset
            and abs(v) + abs(turn) * length[short] / 2 < ADJUSTMENT.max_wall_offset
            and abs(turn) < ADJUSTMENT.max_turn
            and not (is_outer[short] and is_outer[long])
        )
    return kept[:count], places[:count]
