"""The minimum cut of a graph, by Dinic's blocking flows."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Bool1D, Float1D, Int1D
from lidar_buildings.core.kernel import subkernel

_EMPTY = 1e-12  # less than this is what rounding leaves of a capacity
_UNREACHED = -1


@subkernel
def best_subset(gain: Float1D, tails: Int1D, heads: Int1D, penalty: Float1D) -> Bool1D:
    """Choose the nodes whose gains, less the penalties, sum to the most.

    An edge's penalty, which must not be negative, is paid when its tail is chosen and its head
    is not. Of several best subsets the smallest is returned, as one boolean a node.

    A gain is a supply of flow, and a loss is a demand. When no more flow gets from one to the
    other, the nodes that the supplies still reach are the subset.
    """
    starts, target, twin, room = _arcs(len(gain), tails, heads, penalty)
    supply = gain.copy()
    while True:
        level, demand_reached = _levels(supply, starts, target, room)
        if not demand_reached:
            chosen = np.empty(len(gain), np.bool_)
            for node in range(len(gain)):
                chosen[node] = level[node] != _UNREACHED
            return chosen
        _push_blocking_flow(supply, level, starts, target, twin, room)


@subkernel
def _arcs(
    count: int, tails: Int1D, heads: Int1D, capacity: Float1D
) -> tuple[Int1D, Int1D, Int1D, Float1D]:
    """Each edge and its reverse, grouped by the node that they leave."""
    starts = np.zeros(count + 1, np.int64)
    for edge in range(len(tails)):
        starts[tails[edge] + 1] += 1
        starts[heads[edge] + 1] += 1
    for node in range(count):
        starts[node + 1] += starts[node]
    free = starts.copy()
    target, twin = np.empty(starts[-1], np.int64), np.empty(starts[-1], np.int64)
    room = np.zeros(starts[-1])
    for edge in range(len(tails)):
        forward = free[tails[edge]]
        free[tails[edge]] += 1
        backward = free[heads[edge]]
        free[heads[edge]] += 1
        target[forward], twin[forward] = heads[edge], backward
        target[backward], twin[backward] = tails[edge], forward
        room[forward] = capacity[edge]
    return starts, target, twin, room


@subkernel
def _levels(supply: Float1D, starts: Int1D, target: Int1D, room: Float1D) -> tuple[Int1D, bool]:
    """Each node's number of arcs from the nearest supply, and whether a demand was reached."""
    level, queue = np.full(len(supply), _UNREACHED), np.empty(len(supply), np.int64)
    done = queued = 0
    for node in range(len(supply)):
        if supply[node] > _EMPTY:
            level[node], queue[queued] = 0, node
            queued += 1
    demand_reached = False
    while done < queued:
        node = queue[done]
        done += 1
        if supply[node] < -_EMPTY:
            demand_reached = True
            continue
        for arc in range(starts[node], starts[node + 1]):
            if room[arc] > _EMPTY and level[target[arc]] == _UNREACHED:
                level[target[arc]], queue[queued] = level[node] + 1, target[arc]
                queued += 1
    return level, demand_reached


@subkernel
def _push_blocking_flow(
    supply: Float1D, level: Int1D, starts: Int1D, target: Int1D, twin: Int1D, room: Float1D
) -> None:
    """Send flow along arcs that lead one level on, until every such path is full."""
    untried, path = starts.copy(), np.empty(len(supply), np.int64)
    for source in range(len(supply)):
        node, depth = source, 0
        while supply[source] > _EMPTY:
            arc = untried[node]
            if supply[node] < -_EMPTY:
                flow = min(supply[source], -supply[node])
                for step in range(depth):
                    flow = min(flow, room[path[step]])
                for step in range(depth):
                    room[path[step]] -= flow
                    room[twin[path[step]]] += flow
                supply[source] -= flow
                supply[node] += flow
                node, depth = source, 0
            elif arc == starts[node + 1]:
                if depth == 0:
                    break
                depth -= 1
                node = target[twin[path[depth]]]
                untried[node] += 1
            elif room[arc] > _EMPTY and level[target[arc]] == level[node] + 1:
                path[depth] = arc
                node, depth = target[arc], depth + 1
            else:
                untried[node] += 1
