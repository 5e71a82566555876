"""Chooses a plane for each cell of an arrangement: fit against edges, by graph cuts."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.graph import components
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs.arrangement import END, LEFT, OUTSIDE, RIGHT, SIDES, START, Arrangement
from lidar_buildings.roofs.min_cut import best_subset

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
        cell = cells.locate(samples)
        order = np.argsort(cell, kind="stable")
        starts = np.searchsorted(cell[order], np.arange(cells.cells + 1))
        corner_cell = np.concatenate([cells.edges[:, LEFT], cells.edges[:, RIGHT]])
        by_cell = np.argsort(corner_cell, kind="stable")
        vertex = np.concatenate([cells.edges[:, START], cells.edges[:, END]])[by_cell]
        corners = np.column_stack([cells.xy, ceiling])[vertex]
        corner_starts = np.searchsorted(corner_cell[by_cell], np.arange(cells.cells + 1))
        self._data = (samples[order], starts, corners, corner_starts, planes, limits)
        self._cells, self._planes = cells, planes
        inner = cells.edges[:, RIGHT] != OUTSIDE
        self._edges, lengths = cells.edges[inner], cells.lengths[inner]
        walls = lengths * np.where(is_aligned[inner], 1, _CROOKED_COST)
        self._weights = np.column_stack(
            [
                edge_cost * _RIDGE_SHARE * lengths,
                edge_cost * (1 - _RIDGE_SHARE) * walls,
                _WALL_COST * walls,
            ]
        )
        self._boxes = np.hstack(
            [f.reduceat(corners[:, :2], corner_starts[:-1]) for f in (np.minimum, np.maximum)]
        )

    def solve(self, first: Array, reach: Array) -> Array:
        """Alpha expansion from the labels `first`; plane p may spread over the box reach[p]."""
        labels, everywhere = first.copy(), np.arange(self._cells.cells)
        cost = _costs(everywhere, labels, *self._data)
        offers = []
        for plane, box in enumerate(reach):
            near = _meeting(self._boxes, box)
            offers.append((near, _costs(near, np.full(len(near), plane), *self._data)))
        graph_data = (self._cells.xy, self._edges, self._weights, self._planes)
        for _ in range(_SWEEPS):
            before = labels.copy()
            for plane, (near, offer) in enumerate(offers):
                active, gain, tails, heads, penalty = _expansion(
                    plane, near, offer, labels, cost, *graph_data
                )
                if len(active) and gain.max() > 0:
                    switched = active[best_subset(gain, tails, heads, penalty)]
                    labels[near[switched]], cost[near[switched]] = plane, offer[switched]
            if (labels == before).all():
                break
        return labels

    def regions(self, labels: Array) -> Array:
        a, b = self._edges[:, LEFT], self._edges[:, RIGHT]
        same = labels[a] == labels[b]
        return components(len(labels), a[same], b[same])

    def _widths(self, region: Array, area: Array) -> Array:
        """Of the rectangle with each region's area and perimeter."""
        sides = np.append(region, OUTSIDE)[self._cells.edges[:, SIDES]]
        lengths = self._cells.lengths * (sides[:, 0] != sides[:, 1])
        half = np.bincount(sides.ravel() + 1, np.repeat(lengths, 2))[1:] / 2
        return (half - np.sqrt(np.maximum(half**2 - 4 * area, 0))) / 2

    def absorb(self, labels: Array, min_area: float, face_cost: float) -> Array:
        """Give to a neighbour each region that is too small, or gains too little, for a face."""
        labels, area = labels.copy(), self._cells.areas()
        for _ in range(_ABSORBING_ROUNDS):
            region = self.regions(labels)
            size = np.bincount(region, area)
            own = np.bincount(region, _costs(np.arange(len(labels)), labels, *self._data))
            border = region[self._edges[:, LEFT]] != region[self._edges[:, RIGHT]]
            sides = self._edges[border, SIDES]
            sides, edges = np.vstack([sides, sides[:, ::-1]]), np.tile(np.flatnonzero(border), 2)
            settled: set[int] = set()
            must_go = (size < min_area) | (self._widths(region, size) < _THINNEST_FACE)
            order = np.argsort(size, kind="stable")
            for small in order[(must_go | (size < _SMALL_FACE))[order]].tolist():
                rim = region[sides[:, 0]] == small
                if small in settled or not rim.any():
                    continue
                inside, others = np.flatnonzero(region == small), labels[sides[rim, 1]]
                around = self._cells.xy, self._edges[edges[rim]], self._weights[edges[rim]]
                loss, plane = min(
                    (
                        _costs(inside, np.full(len(inside), p), *self._data).sum()
                        + _rim_cost(self._planes, p, others, *around),
                        p,
                    )
                    for p in set(others.tolist())
                )
                loss -= own[small] + _rim_cost(self._planes, labels[inside[0]], others, *around)
                if loss < face_cost or (must_go[small] and loss < _TOO_HIGH):
                    labels[inside] = plane
                    settled.update(region[sides[rim, 1]].tolist())
            if not settled:
                break
        return labels


@kernel
def _meeting(boxes: Array, box: Array) -> Array:
    across = (boxes[:, 0] <= box[2]) & (boxes[:, 2] >= box[0])
    return np.flatnonzero(across & (boxes[:, 1] <= box[3]) & (boxes[:, 3] >= box[1]))


@kernel
def _costs(
    cells: Array,
    labels: Array,
    samples: Array,
    starts: Array,
    corners: Array,
    corner_starts: Array,
    planes: Array,
    limits: Array,
) -> Array:
    """About the volume between each cell's points and the plane given for it."""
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
def _rim_cost(
    planes: Array, p: int, others: Array, xy: Array, edges: Array, weights: Array
) -> float:
    total = 0.0
    for e in range(len(edges)):
        total += _jump(planes, p, others[e], xy, edges[e], weights[e])
    return total


@kernel
def _expansion(
    plane: int,
    near: Array,
    offer: Array,
    labels: Array,
    cost: Array,
    xy: Array,
    edges: Array,
    weights: Array,
    planes: Array,
) -> tuple[Array, Array, Array, Array, Array]:
    """The cut in which cells may switch to `plane` (Kolmogorov and Zabih 2004, table 3)."""
    active = np.flatnonzero((labels[near] != plane) & (offer < cost[near] + _FORBIDDEN / 2))
    node = np.full(len(labels), -1, np.int64)
    gain = np.empty(len(active))
    for n in range(len(active)):
        node[near[active[n]]], gain[n] = n, cost[near[active[n]]] - offer[active[n]]
    tails, heads = np.empty(len(edges), np.int64), np.empty(len(edges), np.int64)
    penalty, count = np.empty(len(edges)), 0
    for e in range(len(edges)):
        i, j = node[edges[e, LEFT]], node[edges[e, RIGHT]]
        if i < 0 and j < 0:
            continue
        p, q, edge = labels[edges[e, LEFT]], labels[edges[e, RIGHT]], edges[e]
        stay = _jump(planes, p, q, xy, edge, weights[e])
        left_moves = _jump(planes, plane, q, xy, edge, weights[e])
        right_moves = _jump(planes, p, plane, xy, edge, weights[e])
        if i < 0:
            gain[j] += stay - right_moves
            continue
        gain[i] += stay - left_moves
        if j >= 0:
            gain[j] += left_moves
            tails[count], heads[count] = j, i
            penalty[count] = max(left_moves + right_moves - stay, 0.0)
            count += 1
    return active, gain, tails[:count], heads[:count], penalty[:count]
