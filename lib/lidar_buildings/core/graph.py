"""Connected components, for graphs too small or too many for scipy's overhead."""

from __future__ import annotations

from typing import Any

import numpy as np

from lidar_buildings.core.array_types import Array, Index1D, Int1D
from lidar_buildings.core.kernel import kernel, subkernel


def components(count: int, first: Array, second: Array) -> Int1D:
    """Label `count` nodes joined by the edges (first, second), in order of their lowest node."""
    return _components(
        count, np.ascontiguousarray(first, np.int32), np.ascontiguousarray(second, np.int32)
    )


@kernel
def _components(count: int, first: Index1D, second: Index1D) -> Int1D:
    sets = single_sets(count)
    for edge in range(len(first)):
        join_sets(sets, np.int64(first[edge]), np.int64(second[edge]))
    number_sets(sets)
    return sets


@subkernel
def single_sets(count: int) -> Int1D:
    """Each node's parent, which at first is the node itself."""
    sets = np.empty(count, np.int64)
    for node in range(count):
        sets[node] = node
    return sets


@subkernel
def join_sets(parent: Int1D, a: Any, b: Any) -> None:
    """The lowest node of a set is its root."""
    while parent[a] != a:
        parent[a] = parent[parent[a]]
        a = parent[a]
    while parent[b] != b:
        parent[b] = parent[parent[b]]
        b = parent[b]
    parent[max(a, b)] = min(a, b)


@subkernel
def number_sets(parent: Int1D) -> int:
    """Each parent gives way to the number of its set. Returns how many there are."""
    found = 0
    for node in range(len(parent)):  # a parent precedes its child, so it already holds its number
        if parent[node] == node:
            parent[node] = found
            found += 1
        else:
            parent[node] = parent[parent[node]]
    return found
