"""The walls of a partition, as unknowns of the adjustment (Rottensteiner 2008, 8.3.1 and 8.3.2).

A wall is a line in plan. In a frame along its first position it is v = slope * u + offset.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from lidar_buildings.core.arrays import Array, as_table
from lidar_buildings.core.graph import components
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs import directions, uncertainty
from lidar_buildings.roofs.arrangement import ENDS, OUTSIDE, RIGHT
from lidar_buildings.roofs.partition import Partition

_STRAIGHT = 1e-3  # the sine under which two edges are one wall already
_SWING = 0.7  # m by which one end of a wall may swing, to line up with another wall
_MIN_TURN = math.radians(5)  # any wall may turn by this much
_MAX_TURN = math.radians(32)
_OUTER_TURN = math.radians(3)  # the outline has weighed the outer walls' directions already
_MAX_GAP = 2.0  # m between walls that may be identical
_MAX_OFFSET = 0.3  # m across them


@dataclass(frozen=True)
class Walls:
    of_edge: Array  # for each edge of the partition its wall, or -1 for a ridge
    ends: Array  # (n, 2): each wall's first and last vertex
    centre: Array
    along: Array  # unit vectors
    length: Array
    is_outer: Array

    @classmethod
    def of(cls, roof: Partition, is_ridge: Array) -> Walls:
        """Edges that continue each other in a straight line are one wall."""
        steps = np.flatnonzero(~is_ridge)
        ends = roof.edges[steps, ENDS]
        way = roof.xy[ends[:, 1]] - roof.xy[ends[:, 0]]
        way /= np.hypot(*way.T)[:, None]
        order = np.argsort(ends.ravel(), kind="stable")
        vertex, edge = ends.ravel()[order], order // 2
        first, second = [], []
        for skip in range(1, 4):  # seldom do more than four walls meet
            a, b = edge[:-skip], edge[skip:]
            sine = way[a, 0] * way[b, 1] - way[a, 1] * way[b, 0]
            joined = (vertex[:-skip] == vertex[skip:]) & (np.abs(sine) < _STRAIGHT)
            first.append(a[joined])
            second.append(b[joined])
        wall = components(len(steps), np.concatenate(first), np.concatenate(second))

        along = way[np.unique(wall, return_index=True)[1]]
        owner, vertex = np.repeat(wall, 2), ends.ravel()
        order = np.lexsort(((roof.xy[vertex] * along[owner]).sum(axis=1), owner))
        bounds = np.searchsorted(owner[order], np.arange(len(along) + 1))
        tips = vertex[order][np.column_stack([bounds[:-1], bounds[1:] - 1])]
        span = roof.xy[tips[:, 1]] - roof.xy[tips[:, 0]]
        length, of_edge = np.hypot(*span.T), np.full(len(roof.edges), -1)
        of_edge[steps] = wall
        is_outer = np.bincount(wall, roof.edges[steps, RIGHT] == OUTSIDE) > 0
        return cls(
            of_edge, tips, roof.xy[tips].mean(axis=1), span / length[:, None], length, is_outer
        )

    @property
    def angle(self) -> Array:
        return np.arctan2(self.along[:, 1], self.along[:, 0])

    def in_frame(self, wall: Array, xy: Array) -> tuple[Array, Array]:
        """u and v of each place, in the frame of the wall given for it."""
        (x, y), (cos, sin) = (xy - self.centre[wall]).T, self.along[wall].T
        return x * cos + y * sin, y * cos - x * sin

    def nearest(self, roof: Partition, xy: Array, reach: float) -> Array:
        """The wall beside each place, or -1."""
        steps = np.flatnonzero(self.of_edge >= 0)
        lines = roof.xy[roof.edges[steps, ENDS]].reshape(-1, 4)
        return np.append(self.of_edge[steps], -1)[_nearest_line(lines, as_table(xy), float(reach))]

    def square_pairs(self) -> Array:
        """(n, 2): a wall, and a long outer wall to which it is nearly parallel or square."""
        outer = np.flatnonzero(self.is_outer)
        outer = outer[np.argsort(-self.length[outer], kind="stable")]
        leaders = outer[: max((self.length[outer] >= directions.LONG_WALL).sum(), 1)]
        off = np.abs(directions.off_square(self.angle[:, None] - self.angle[leaders]))
        maximum = np.clip(np.arctan(_SWING / self.length), _MIN_TURN, _MAX_TURN)
        # An outer wall follows the longest that fits, and a step the one that fits best.
        first_fitting = (off < _OUTER_TURN).argmax(axis=1)
        choice = np.where(self.is_outer, first_fitting, off.round(3).argmin(axis=1))
        own = np.arange(len(off))
        fits = off[own, choice] < np.where(self.is_outer, _OUTER_TURN, maximum)
        return np.column_stack([own, leaders[choice]])[fits & (own != leaders[choice])]

    def identical_pairs(self, roof: Partition, covariance: Array) -> Array:
        """(n, 2): a wall, and a longer one that it continues. `covariance` is each wall's."""
        tips = cKDTree(roof.xy[self.ends.ravel()])
        pairs = tips.query_pairs(_MAX_GAP, output_type="ndarray") // 2
        is_longer = self.length[pairs[:, 0]] > self.length[pairs[:, 1]]
        short, long = np.where(is_longer[:, None], pairs[:, ::-1], pairs).T
        u, v = self.in_frame(long, self.centre[short])
        turn = (self.angle[short] - self.angle[long] + math.pi / 2) % math.pi - math.pi / 2
        could_be = np.abs(u) > (self.length[long] + self.length[short]) / 2 - _MAX_OFFSET
        could_be &= np.abs(v) + np.abs(turn) * self.length[short] / 2 < _MAX_OFFSET
        could_be &= (np.abs(turn) < _MAX_TURN) & ~(self.is_outer[short] & self.is_outer[long])
        short, long, u, v, turn = (values[could_be] for values in (short, long, u, v, turn))
        # The long wall's line is carried to the middle of the short one.
        carry = np.tile(np.eye(2), (len(u), 1, 1))
        carry[:, 1, 0] = u
        joint = carry @ covariance[long] @ carry.transpose(0, 2, 1) + covariance[short]
        passed = uncertainty.identical_lines(np.column_stack([turn, v]), joint) < 1
        return np.unique(np.column_stack([short, long])[passed], axis=0)


@kernel
def _nearest_line(lines: Array, xy: Array, reach: float) -> Array:
    """For each place the nearest of the (n, 4) lines within the reach, or -1."""
    order = np.argsort(xy[:, 0])
    east, found = xy[:, 0][order], np.full(len(xy), -1, np.int64)
    least = np.full(len(xy), reach * reach, np.float64)
    for line in range(len(lines)):
        x0, y0, x1, y1 = lines[line]
        dx, dy = x1 - x0, y1 - y0
        first = np.searchsorted(east, min(x0, x1) - reach)
        for n in order[first : np.searchsorted(east, max(x0, x1) + reach)]:
            x, y = xy[n, 0] - x0, xy[n, 1] - y0
            share = min(max((x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0)
            squared = (x - share * dx) ** 2 + (y - share * dy) ** 2
            if squared < least[n]:
                found[n], least[n] = line, squared
    return found
