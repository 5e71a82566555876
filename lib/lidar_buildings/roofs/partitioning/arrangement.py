"""Cuts a footprint into cells with lines."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XY, EdgeRows, Float1D, Float2D, Int1D, Segments
from lidar_buildings.core.arrays import as_table
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs.nearness import in_bands
from lidar_buildings.roofs.partitioning.noding import noded
from lidar_buildings.roofs.partitioning.settings import FACES

OUTSIDE = -1  # in place of a cell or a face, beyond the footprint
# The columns of a table of edges: the two vertices, and the cell or face on each side.
START, END, LEFT, RIGHT = range(4)
ENDS = slice(START, END + 1)
SIDES = slice(LEFT, RIGHT + 1)
_JUST_INSIDE = 1e-5  # m; thinner cells than this do not survive the noding


@dataclass(frozen=True)
class Arrangement:
    """A planar graph. Each edge is (from, to, left cell, right cell); the left is never OUTSIDE."""

    xy: XY
    edges: EdgeRows
    cells: int

    @cached_property
    def lines(self) -> Segments:
        """The two ends of each edge."""
        return self.xy.take(self.edges[:, ENDS], axis=0).reshape(-1, 4)

    @cached_property
    def lengths(self) -> Float1D:
        return shapes.lengths_of(self.lines)

    def areas(self) -> Float1D:
        return _areas(self.xy, self.edges, self.cells)

    def perimeters(self) -> Float1D:
        return _perimeters(self.xy, self.edges, self.cells)

    def inner_points(self) -> Float2D:
        """A point in each cell: just off the middle of its longest edge."""
        return _inner_points(self.xy, self.edges, self.cells)

    def locate(self, xy: Float2D) -> Int1D:
        """The cell of each point."""
        return faces_at(self.xy, self.edges, as_table(xy))


def extended(lines: Segments) -> Float2D:
    """Lengthen each line until it has crossed others, so that borders close without every
    line cutting the whole of a large building.
    """
    return _extend(np.ascontiguousarray(lines, float))


def arrange(footprint: shapely.Polygon, lines: Segments) -> Arrangement:
    """The cells into which the (n, 4) lines, each given by its two ends, cut the footprint."""
    return arrange_within(shapes.sides(shapely.orient_polygons(footprint)), lines)


def arrange_within(walls: Segments, lines: Segments) -> Arrangement:
    """The same, for the sides of a footprint that lies on their left."""
    return Arrangement(*noded(walls, lines))


@kernel
def _areas(xy: XY, edges: EdgeRows, cells: int) -> Float1D:
    areas = np.zeros(cells + 1)  # the last is that of OUTSIDE
    for e in range(len(edges)):
        a, b = edges[e, START], edges[e, END]
        swept = (xy[a, 0] * xy[b, 1] - xy[a, 1] * xy[b, 0]) / 2
        areas[edges[e, LEFT]] += swept
        areas[edges[e, RIGHT]] -= swept
    return areas[:-1]


@kernel
def _perimeters(xy: XY, edges: EdgeRows, cells: int) -> Float1D:
    around = np.zeros(cells + 1)
    for e in range(len(edges)):
        a, b = edges[e, START], edges[e, END]
        length = math.sqrt((xy[a, 0] - xy[b, 0]) ** 2 + (xy[a, 1] - xy[b, 1]) ** 2)
        around[edges[e, LEFT]] += length
        around[edges[e, RIGHT]] += length
    return around[:-1]


@kernel
def _inner_points(xy: XY, edges: EdgeRows, cells: int) -> Float2D:
    points, longest = np.zeros((cells + 1, 2)), np.zeros(cells + 1)
    for e in range(len(edges)):
        a, b = edges[e, START], edges[e, END]
        dx, dy = xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1]
        length = math.sqrt(dx * dx + dy * dy)
        for cell, inward in ((edges[e, LEFT], _JUST_INSIDE), (edges[e, RIGHT], -_JUST_INSIDE)):
            if length > longest[cell]:
                longest[cell] = length
                points[cell, 0] = xy[a, 0] + dx / 2 - inward * dy / length
                points[cell, 1] = xy[a, 1] + dy / 2 + inward * dx / length
    return points[:-1]


@kernel
def _extend(lines: Segments) -> Float2D:
    result, ahead = lines.copy(), np.empty((2, FACES.crossings))
    for n in range(len(lines)):
        x, y = lines[n, 0], lines[n, 1]
        length = math.hypot(lines[n, 2] - x, lines[n, 3] - y)
        cos, sin = (lines[n, 2] - x) / length, (lines[n, 3] - y) / length
        middle, reach = (
            (x + lines[n, 2]) / 2,
            length / 2 + FACES.longest_extension + FACES.crossing_reach,
        )
        ahead[:] = FACES.longest_extension
        for m in range(len(lines)):
            dx, dy = lines[m, 2] - lines[m, 0], lines[m, 3] - lines[m, 1]
            turn = cos * dy - sin * dx
            away = abs(lines[m, 0] + dx / 2 - middle) - abs(dx) / 2
            if away > reach or abs(turn) < 1e-9:
                continue
            along = ((lines[m, 0] - x) * dy - (lines[m, 1] - y) * dx) / turn
            share = ((lines[m, 0] - x) * sin - (lines[m, 1] - y) * cos) / turn
            if (abs(share - 0.5) - 0.5) * math.sqrt(dx * dx + dy * dy) > FACES.crossing_reach:
                continue
            end, beyond = (0, -along) if along < 0 else (1, along - length)
            for k in range(FACES.crossings if beyond > 0 else 0):
                if beyond < ahead[end, k]:
                    ahead[end, k], beyond = beyond, ahead[end, k]
        back = max(ahead[0, -1], FACES.crossing_reach) + FACES.crossing_overlap
        forth = length + max(ahead[1, -1], FACES.crossing_reach) + FACES.crossing_overlap
        result[n, 0], result[n, 1] = x - cos * back, y - sin * back
        result[n, 2], result[n, 3] = x + cos * forth, y + sin * forth
    return result


@kernel
def faces_at(xy: XY, edges: EdgeRows, points: Float2D) -> Int1D:
    """The cell or face of each point: that under the nearest edge above it."""
    west, east = np.inf, -np.inf
    for vertex in range(len(xy)):
        west, east = min(west, xy[vertex, 0]), max(east, xy[vertex, 0])
    order, starts, scale = in_bands(points, west, east)
    x, y = np.empty(len(order)), np.empty(len(order))
    for n in range(len(order)):
        x[n], y[n] = points[order[n], 0], points[order[n], 1]
    cell, gap = np.full(len(x), OUTSIDE, np.int64), np.full(len(x), np.inf)
    for e in range(len(edges) if len(order) else 0):
        a, b, below = edges[e, START], edges[e, END], edges[e, RIGHT]
        if xy[a, 0] > xy[b, 0]:
            a, b, below = b, a, edges[e, LEFT]
        x0, y0, x1 = xy[a, 0], xy[a, 1], xy[b, 0]
        slope = (xy[b, 1] - y0) / (x1 - x0)
        first, last = starts[int((x0 - west) * scale)], starts[int((x1 - west) * scale) + 1]
        for n in range(np.uint64(first), np.uint64(last)):
            up = y0 + slope * (x[n] - x0) - y[n]
            is_nearer = (x[n] >= x0) & (x[n] < x1) & (up >= 0) & (up < gap[n])
            cell[n], gap[n] = below if is_nearer else cell[n], up if is_nearer else gap[n]
    found = np.full(len(points), OUTSIDE, np.int64)
    for n in range(len(order)):
        found[order[n]] = cell[n]
    return found
