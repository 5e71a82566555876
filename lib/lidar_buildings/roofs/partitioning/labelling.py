"""Chooses a plane for each cell of an arrangement: fit against edges, by graph cuts."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import (
    XY,
    XYZ,
    Bool1D,
    EdgeRows,
    Float1D,
    Float2D,
    Index1D,
    Int1D,
    PlaneRows,
)
from lidar_buildings.core.arrays import by_label, label_count
from lidar_buildings.core.geometry import step_at
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs.line_detection.settings import LINES
from lidar_buildings.roofs.partitioning.arrangement import LEFT, OUTSIDE, RIGHT, SIDES, Arrangement
from lidar_buildings.roofs.partitioning.min_cut import best_subset
from lidar_buildings.roofs.partitioning.partition import joined_cells
from lidar_buildings.roofs.partitioning.settings import FACES

_FLOOR, _LOWEST, _HIGHEST = range(3)  # the columns of `limits`


class _Fit(NamedTuple):
    """What a plane's cost for a cell is made from. Each table is sorted by cell."""

    samples: Float2D
    starts: Index1D
    corners: XYZ
    corner_starts: Index1D
    planes: PlaneRows
    limits: Float2D


class _Graph(NamedTuple):
    """What an edge's cost is made from."""

    xy: XY
    edges: EdgeRows
    weights: Float2D
    planes: PlaneRows


class _Regions(NamedTuple):
    """Groups of adjoining cells with one plane. Their cells and rims are sorted by region."""

    members: Index1D
    starts: Index1D
    rims: Index1D
    rim_starts: Index1D
    of_cell: Int1D
    size: Float1D


class Labelling:
    """The costs of giving planes to cells. Each row of `samples` is x, y, z and its area."""

    def __init__(
        self,
        cells: Arrangement,
        planes: PlaneRows,
        samples: Float2D,
        limits: Float2D,
        ceiling: Float1D,
        is_aligned: Bool1D,
        edge_cost: float,
    ) -> None:
        """`limits` holds for each plane a height that it must stay above, and its usual range.

        `ceiling` has a height for each vertex. `is_aligned` says which edges line up with walls.
        """
        order, starts = by_label(cells.locate(samples), cells.cells)
        by_cell, corner_starts = by_label(cells.edges[:, SIDES].T.ravel(), cells.cells)
        corners, self._boxes = _corners(cells.xy, cells.edges, ceiling, by_cell, corner_starts)
        samples = samples.take(order, axis=0)
        self._fit = _Fit(samples, starts, corners, corner_starts, planes, limits)
        self._cells, self._sides = cells, (by_cell, corner_starts)
        weights = _weights(cells.lengths, is_aligned, float(edge_cost))
        self._graph = _Graph(cells.xy, cells.edges, weights, planes)

    def solve(self, first: Int1D, reach: Float2D) -> Int1D:
        """Alpha expansion from the labels `first`; plane p may spread over the box reach[p]."""
        labels, graph = first.copy(), self._graph
        cost = _costs(np.arange(len(labels)), labels, self._fit)
        near, plane, starts = _within_reach(reach, self._boxes)
        _expand((near, _costs(near, plane, self._fit), starts), labels, cost, graph, self._sides)
        return labels

    def absorb(self, labels: Int1D, min_area: float, face_cost: float) -> Int1D:
        """Give to a neighbour each region that is too small, or gains too little, for a face."""
        labels, cells, graph = labels.copy(), self._cells, self._graph
        area, limits = cells.areas(), (float(min_area), float(face_cost))
        for _ in range(FACES.absorbing_rounds):
            regions = _regions(cells.edges, labels, area)
            order = regions.size.argsort(kind="stable")
            if not _absorb(labels, order, regions, cells.lengths, graph, self._fit, limits):
                break
        return labels


@kernel
def _corners(
    xy: XY, edges: EdgeRows, ceiling: Float1D, order: Index1D, starts: Index1D
) -> tuple[Float2D, Float2D]:
    """(x, y, ceiling) for the corners of each cell in turn, and the box around each cell."""
    corners, boxes = np.empty((len(order), 3)), np.empty((len(starts) - 1, 4))
    for cell in range(len(boxes)):
        west = south = np.inf
        east = north = -np.inf
        for n in range(starts[cell], starts[cell + 1]):
            vertex = edges[order[n] % len(edges), order[n] // len(edges)]
            x, y = xy[vertex, 0], xy[vertex, 1]
            corners[n, 0], corners[n, 1], corners[n, 2] = x, y, ceiling[vertex]
            west, south, east, north = min(west, x), min(south, y), max(east, x), max(north, y)
        boxes[cell, 0], boxes[cell, 1], boxes[cell, 2], boxes[cell, 3] = west, south, east, north
    return corners, boxes


@kernel
def _weights(lengths: Float1D, is_aligned: Bool1D, edge_cost: float) -> Float2D:
    """For each edge its cost as any edge, as a step, and for each metre of its wall's height."""
    weights = np.empty((len(lengths), 3))
    for e in range(len(lengths)):
        wall = lengths[e] * (1 if is_aligned[e] else FACES.crooked_cost)
        weights[e, 0] = edge_cost * FACES.ridge_share * lengths[e]
        weights[e, 1], weights[e, 2] = (
            edge_cost * (1 - FACES.ridge_share) * wall,
            FACES.wall_cost * wall,
        )
    return weights


@kernel
def _regions(edges: EdgeRows, labels: Int1D, area: Float1D) -> _Regions:
    region = joined_cells(edges, labels)
    size, beside = np.zeros(label_count(region)), np.empty(2 * len(edges), np.int64)
    for cell, own in enumerate(region):
        size[own] += area[cell]
    # Each edge between two regions is listed for both, as twice its number plus its side.
    for e in range(len(edges)):
        left = region[edges[e, LEFT]]
        right = OUTSIDE if edges[e, RIGHT] == OUTSIDE else region[edges[e, RIGHT]]
        beside[2 * e], beside[2 * e + 1] = (OUTSIDE, OUTSIDE) if left == right else (left, right)
    (members, starts), (rims, rim_starts) = by_label(region, len(size)), by_label(beside, len(size))
    return _Regions(members, starts, rims, rim_starts, region, size)


@kernel
def _within_reach(reach: Float2D, boxes: Float2D) -> tuple[Int1D, Int1D, Int1D]:
    """The cells that each plane may reach, that plane beside each, and where each plane starts."""
    starts, near, planes = (
        np.zeros(len(reach) + 1, np.int64),
        np.empty(0, np.int64),
        np.empty(0, np.int64),
    )
    for _ in range(2):  # the first round only counts
        near, planes, count = np.empty(starts[-1], np.int64), np.empty(starts[-1], np.int64), 0
        for p in range(len(reach)):
            for cell in range(len(boxes)):
                across = (boxes[cell, 0] <= reach[p, 2]) & (boxes[cell, 2] >= reach[p, 0])
                if across & (boxes[cell, 1] <= reach[p, 3]) & (boxes[cell, 3] >= reach[p, 1]):
                    if count < len(near):
                        near[count], planes[count] = cell, p
                    count += 1
            starts[p + 1] = count
    return near, planes, starts


@kernel
def _expand(
    offers: tuple[Int1D, Float1D, Int1D],
    labels: Int1D,
    cost: Float1D,
    graph: _Graph,
    sides: tuple[Index1D, Index1D],
) -> None:
    """`offers` has the cells of each plane, its cost for each, and where each plane starts."""
    (cells, costs, starts), node = offers, np.full(len(labels), -1)
    for _ in range(FACES.sweeps):
        has_changed = False
        for plane in range(len(starts) - 1):
            near, offer = cells[starts[plane] : starts[plane + 1]], costs[starts[plane] :]
            has_changed |= _expansion(plane, near, offer, labels, cost, graph, sides, node)
        if not has_changed:
            break


@kernel
def _absorb(
    labels: Int1D,
    order: Int1D,
    regions: _Regions,
    lengths: Float1D,
    graph: _Graph,
    fit: _Fit,
    limits: tuple[float, float],
) -> bool:
    """One round, in the given order of the regions. Says whether any was absorbed."""
    (members, starts, rims, rim_starts, region, size), edges = regions, graph.edges
    (min_area, face_cost), is_settled = limits, np.zeros(len(size), np.bool_)
    has_changed, tried_for = False, np.full(len(graph.planes), -1)
    for small in order:
        rim, half = rims[rim_starts[small] : rim_starts[small + 1]], 0.0
        for side in rim:
            half += lengths[side // 2] / 2
        # That of the rectangle with the region's area and perimeter.
        width = (half - math.sqrt(max(half**2 - 4 * size[small], 0))) / 2
        must_go = size[small] < min_area or width < LINES.thinnest_part
        if is_settled[small] or not (must_go or size[small] < FACES.small_face):
            continue
        inside = members[starts[small] : starts[small + 1]]
        least, best = np.inf, -1
        for side in rim:
            other = edges[side // 2, RIGHT - side % 2]
            if other != OUTSIDE and tried_for[labels[other]] != small:
                tried_for[labels[other]] = small
                cost = _region_cost(labels[other], inside, rim, labels, graph, fit)
                if cost < least or (cost == least and labels[other] < best):
                    least, best = cost, labels[other]
        loss = least - _region_cost(labels[inside[0]], inside, rim, labels, graph, fit)
        if loss < face_cost or (must_go and loss < FACES.too_high_cost):
            has_changed = True
            for cell in inside:
                labels[cell] = best
            for side in rim:
                if edges[side // 2, RIGHT] != OUTSIDE:
                    is_settled[region[edges[side // 2, RIGHT - side % 2]]] = True
    return has_changed


@subkernel
def _region_cost(
    plane: int, inside: Index1D, rim: Index1D, labels: Int1D, graph: _Graph, fit: _Fit
) -> float:
    """Of its cells and its edges, if it had the plane."""
    (xy, edges, weights, planes), total = graph, 0.0
    for cell in inside:
        total += _cost(np.int64(cell), plane, fit)
    for side in rim:
        e, other = side // 2, edges[side // 2, RIGHT - side % 2]
        if other != OUTSIDE:
            total += _jump(planes, plane, labels[other], xy, edges[e], weights[e])
    return total


@kernel
def _costs(cells: Int1D, labels: Int1D, fit: _Fit) -> Float1D:
    costs = np.empty(len(cells))
    for n in range(len(cells)):
        costs[n] = _cost(cells[n], labels[n], fit)
    return costs


@subkernel
def _cost(cell: int | np.int64, plane: int, fit: _Fit) -> float:
    """About the volume between a cell's points and the plane."""
    samples, starts, corners, corner_starts, planes, limits = fit
    a, b, c = planes[plane, 0], planes[plane, 1], planes[plane, 2]
    cos, cost, excess, over_ceiling = 1 / math.sqrt(1 + a * a + b * b), 0.0, 0.0, 0.0
    for m in range(np.uint64(starts[cell]), np.uint64(starts[cell + 1])):
        miss = abs(a * samples[m, 0] + b * samples[m, 1] + c - samples[m, 2]) * cos
        cost += min(miss, FACES.worst_miss) * samples[m, 3]
    for m in range(np.uint64(corner_starts[cell]), np.uint64(corner_starts[cell + 1])):
        z = a * corners[m, 0] + b * corners[m, 1] + c
        excess = max(excess, max(z - limits[plane, _HIGHEST], limits[plane, _LOWEST] - z))
        over_ceiling = max(over_ceiling, z - corners[m, 2])
        if z < limits[plane, _FLOOR]:
            cost += FACES.forbidden_cost
    too_high = min(FACES.too_high_cost * over_ceiling, FACES.forbidden_cost / 4)
    return cost + (FACES.excess_cost * excess * excess + too_high)


@subkernel
def _jump(planes: PlaneRows, p: int, q: int, xy: XY, edge: Int1D, weights: Float1D) -> float:
    """The cost of an edge between two planes: of any edge, of a step, and of its wall's area.

    It is a metric, as the graph cuts need.
    """
    if p == q:
        return 0.0
    total = 0.0
    for end in range(2):
        total += abs(step_at(planes, p, q, xy[edge[end], 0], xy[edge[end], 1]))
    step = total / 2
    of_edge, of_step, of_wall = weights[0], weights[1], weights[2]
    return (
        of_edge + of_step * min(step / FACES.full_step, 1.0) + of_wall * min(step, FACES.worst_miss)
    )


@subkernel
def _expansion(
    plane: int,
    near: Int1D,
    offer: Float1D,
    labels: Int1D,
    cost: Float1D,
    graph: _Graph,
    sides: tuple[Index1D, Index1D],
    node: Int1D,
) -> bool:
    """Cells switch to `plane` by a graph cut (Kolmogorov and Zabih 2004, table 3).

    Says whether any did. `sides` lists each cell's edges, and `node` is all -1.
    """
    active, gain, nodes = np.empty(len(near), np.int64), np.empty(len(near)), 0
    (xy, edges, weights, planes), (side, starts), most = graph, sides, 0
    for n, cell in enumerate(near):
        if labels[cell] != plane and offer[n] < cost[cell] + FACES.forbidden_cost / 2:
            active[nodes], gain[nodes], node[cell] = n, cost[cell] - offer[n], nodes
            nodes, most = nodes + 1, most + starts[cell + 1] - starts[cell]
    tails, heads = np.empty(most, np.int64), np.empty(most, np.int64)
    penalty, count = np.empty(most), 0
    for i in range(nodes):
        cell = near[active[i]]
        for n in range(starts[cell], starts[cell + 1]):
            is_right, e = divmod(side[n], len(edges))
            other = edges[e, RIGHT - is_right]
            if other == OUTSIDE or (is_right and node[other] >= 0):
                continue
            p, q, edge = labels[cell], labels[other], edges[e]
            stay = _jump(planes, p, q, xy, edge, weights[e])
            own_moves = _jump(planes, plane, q, xy, edge, weights[e])
            gain[i] += stay - own_moves
            if node[other] >= 0:
                other_moves = _jump(planes, p, plane, xy, edge, weights[e])
                gain[node[other]] += own_moves
                tails[count], heads[count] = node[other], i
                penalty[count] = max(own_moves + other_moves - stay, 0.0)
                count += 1
    could_gain = False
    for i in range(nodes):
        node[near[active[i]]], could_gain = -1, could_gain or gain[i] > 0
    if not could_gain:
        return False
    chosen = best_subset(gain[:nodes], tails[:count], heads[:count], penalty[:count])
    has_changed = False
    for i in range(nodes):
        if chosen[i]:
            labels[near[active[i]]], cost[near[active[i]]] = plane, offer[active[i]]
            has_changed = True
    return has_changed
