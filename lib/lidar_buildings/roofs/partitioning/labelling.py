"""Chooses a plane for each cell of an arrangement: fit against edges, by graph cuts."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.arrays import Array, by_label
from lidar_buildings.core.graph import components
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs.partitioning.arrangement import OUTSIDE, RIGHT, SIDES, Arrangement
from lidar_buildings.roofs.partitioning.min_cut import best_subset

_WORST_MISS = 3.0  # m: a point farther from a plane costs no more
_RIDGE_SHARE = 0.25  # of the cost of a step, which a ridge has too
_FULL_STEP = 0.3  # m of height, from which an edge costs as a step does
_WALL_COST = 0.1  # m; a part that is thinner than twice this cannot pay for its two walls
_CROOKED_COST = 2.5  # times that of a step which lines up with the building's walls
_TOO_HIGH = 30.0  # cubic metres for each metre by which a cell rises over the ceiling
_THINNEST_FACE = 0.5  # m; a thinner face looks like a fin or a slot
_FORBIDDEN = 1e3  # cubic metres: more than any fit can gain
_FLOOR, _LOWEST, _HIGHEST = range(3)  # the columns of `limits`
_SWEEPS = 2  # over all planes; a third seldom changes a cell
_SMALL_FACE = 8.0  # square metres; a larger face always pays for itself
_ABSORBING_ROUNDS = 4  # at most; in each, the neighbours of an absorbed region wait
_EXCESS_COST = 0.5  # cubic metres for each squared metre by which a plane leaves its range


class _Fit(NamedTuple):
    """What a plane's cost for a cell is made from. Each table is sorted by cell."""

    samples: Array
    starts: Array
    corners: Array
    corner_starts: Array
    planes: Array
    limits: Array


class _Graph(NamedTuple):
    """What an edge's cost is made from."""

    xy: Array
    edges: Array
    weights: Array
    planes: Array


class _Regions(NamedTuple):
    """Groups of adjoining cells with one plane. Their cells and rims are sorted by region."""

    members: Array
    starts: Array
    rims: Array
    rim_starts: Array
    of_cell: Array
    size: Array


class Labelling:
    """The costs of giving planes to cells. Each row of `samples` is x, y, z and its area."""

    def __init__(
        self,
        cells: Arrangement,
        planes: Array,
        samples: Array,
        limits: Array,
        ceiling: Array,
        is_aligned: Array,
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

    def solve(self, first: Array, reach: Array) -> Array:
        """Alpha expansion from the labels `first`; plane p may spread over the box reach[p]."""
        labels, cells, graph = first.copy(), self._cells, self._graph
        cost = _costs(np.arange(cells.cells), labels, self._fit)
        offers = [_offer(plane, reach, self._boxes, self._fit) for plane in range(len(reach))]
        node = np.full(cells.cells, -1)
        for _ in range(_SWEEPS):
            has_changed = False
            for plane, (near, offer) in enumerate(offers):
                if cut := _expansion(plane, near, offer, labels, cost, graph, self._sides, node):
                    active, *problem = cut
                    if len(switched := active[best_subset(*problem)]):
                        labels[near[switched]], cost[near[switched]] = plane, offer[switched]
                        has_changed = True
            if not has_changed:
                break
        return labels

    def absorb(self, labels: Array, min_area: float, face_cost: float) -> Array:
        """Give to a neighbour each region that is too small, or gains too little, for a face."""
        labels, cells, graph = labels.copy(), self._cells, self._graph
        area, (left, right) = cells.areas(), cells.edges[:, SIDES].T
        for _ in range(_ABSORBING_ROUNDS):
            same = (labels[left] == labels[right]) & (right != OUTSIDE)
            region = components(len(labels), left[same], right[same])
            size = np.bincount(region, area)
            # Each edge between two regions is listed for both, as twice its number plus its side.
            beside = np.append(region, OUTSIDE)[cells.edges[:, SIDES]]
            beside[same] = OUTSIDE
            rims, rim_starts = by_label(beside.ravel(), len(size))
            members, starts = by_label(region, len(size))
            regions = _Regions(members, starts, rims, rim_starts, region, size)
            order, limits = np.argsort(size, kind="stable"), (float(min_area), float(face_cost))
            if not _absorb(labels, order, regions, cells.lengths, graph, self._fit, limits):
                break
        return labels


@kernel
def _corners(
    xy: Array, edges: Array, ceiling: Array, order: Array, starts: Array
) -> tuple[Array, Array]:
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
def _weights(lengths: Array, is_aligned: Array, edge_cost: float) -> Array:
    """For each edge its cost as any edge, as a step, and for each metre of its wall's height."""
    weights = np.empty((len(lengths), 3))
    for e in range(len(lengths)):
        wall = lengths[e] * (1 if is_aligned[e] else _CROOKED_COST)
        weights[e, 0] = edge_cost * _RIDGE_SHARE * lengths[e]
        weights[e, 1], weights[e, 2] = edge_cost * (1 - _RIDGE_SHARE) * wall, _WALL_COST * wall
    return weights


@kernel
def _offer(plane: int, reach: Array, boxes: Array, fit: _Fit) -> tuple[Array, Array]:
    """The cells that the plane may reach, and its cost for each."""
    near, count = np.empty(len(boxes), np.int64), 0
    for cell in range(len(boxes)):
        across = (boxes[cell, 0] <= reach[plane, 2]) & (boxes[cell, 2] >= reach[plane, 0])
        near[count] = cell
        count += across & (boxes[cell, 1] <= reach[plane, 3]) & (boxes[cell, 3] >= reach[plane, 1])
    return near[:count].copy(), _costs(near[:count], np.full(count, plane), fit)


@kernel
def _absorb(
    labels: Array,
    order: Array,
    regions: _Regions,
    lengths: Array,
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
        must_go = size[small] < min_area or width < _THINNEST_FACE
        if is_settled[small] or not (must_go or size[small] < _SMALL_FACE):
            continue
        inside = members[starts[small] : starts[small + 1]].astype(np.int64)
        least, best = np.inf, -1
        for side in rim:
            other = edges[side // 2, RIGHT - side % 2]
            if other != OUTSIDE and tried_for[labels[other]] != small:
                tried_for[labels[other]] = small
                cost = _region_cost(labels[other], inside, rim, labels, graph, fit)
                if cost < least or (cost == least and labels[other] < best):
                    least, best = cost, labels[other]
        loss = least - _region_cost(labels[inside[0]], inside, rim, labels, graph, fit)
        if loss < face_cost or (must_go and loss < _TOO_HIGH):
            has_changed = True
            for cell in inside:
                labels[cell] = best
            for side in rim:
                if edges[side // 2, RIGHT] != OUTSIDE:
                    is_settled[region[edges[side // 2, RIGHT - side % 2]]] = True
    return has_changed


@kernel
def _region_cost(
    plane: int, inside: Array, rim: Array, labels: Array, graph: _Graph, fit: _Fit
) -> float:
    """Of its cells and its edges, if it had the plane."""
    (xy, edges, weights, planes), total = graph, 0.0
    for cost in _costs(inside, np.full(len(inside), plane), fit):
        total += cost
    for side in rim:
        e, other = side // 2, edges[side // 2, RIGHT - side % 2]
        if other != OUTSIDE:
            total += _jump(planes, plane, labels[other], xy, edges[e], weights[e])
    return total


@kernel
def _costs(cells: Array, labels: Array, fit: _Fit) -> Array:
    """About the volume between each cell's points and the plane given for it."""
    samples, starts, corners, corner_starts, planes, limits = fit
    cost = np.zeros(len(cells))
    for n in range(len(cells)):
        cell, plane = cells[n], labels[n]
        a, b, c = planes[plane, 0], planes[plane, 1], planes[plane, 2]
        cos = 1 / math.sqrt(1 + a * a + b * b)
        for m in range(starts[cell], starts[cell + 1]):
            miss = abs(a * samples[m, 0] + b * samples[m, 1] + c - samples[m, 2]) * cos
            cost[n] += min(miss, _WORST_MISS) * samples[m, 3]
        excess = over_ceiling = 0.0
        for m in range(corner_starts[cell], corner_starts[cell + 1]):
            z = a * corners[m, 0] + b * corners[m, 1] + c
            excess = max(excess, z - limits[plane, _HIGHEST], limits[plane, _LOWEST] - z)
            over_ceiling = max(over_ceiling, z - corners[m, 2])
            if z < limits[plane, _FLOOR]:
                cost[n] += _FORBIDDEN
        cost[n] += _EXCESS_COST * excess * excess + min(_TOO_HIGH * over_ceiling, _FORBIDDEN / 4)
    return cost


@kernel
def _jump(planes: Array, p: int, q: int, xy: Array, edge: Array, weights: Array) -> float:
    """The cost of an edge between two planes: of any edge, of a step, and of its wall's area.

    It is a metric, as the graph cuts need.
    """
    if p == q:
        return 0.0
    total = 0.0
    for end in range(2):
        x, y = xy[edge[end], 0], xy[edge[end], 1]
        step = (planes[p, 0] - planes[q, 0]) * x + (planes[p, 1] - planes[q, 1]) * y
        total += abs(step + planes[p, 2] - planes[q, 2])
    step = total / 2
    of_edge, of_step, of_wall = weights[0], weights[1], weights[2]
    return of_edge + of_step * min(step / _FULL_STEP, 1.0) + of_wall * min(step, _WORST_MISS)


@kernel
def _expansion(
    plane: int,
    near: Array,
    offer: Array,
    labels: Array,
    cost: Array,
    graph: _Graph,
    sides: tuple[Array, Array],
    node: Array,
) -> tuple[Array, Array, Array, Array, Array] | None:
    """The cut in which cells may switch to `plane` (Kolmogorov and Zabih 2004, table 3).

    None if no cell could gain by it. `sides` lists each cell's edges, and `node` is all -1.
    """
    active, gain, nodes = np.empty(len(near), np.int64), np.empty(len(near)), 0
    (xy, edges, weights, planes), (side, starts), most = graph, sides, 0
    for n, cell in enumerate(near):
        if labels[cell] != plane and offer[n] < cost[cell] + _FORBIDDEN / 2:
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
        return None
    return active[:nodes], gain[:nodes], tails[:count], heads[:count], penalty[:count]
