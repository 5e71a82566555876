"""Connected components, for graphs too small or too many for scipy's overhead."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.kernel import kernel


def components(count: int, first: Array, second: Array) -> Array:
    """Label `count` nodes joined by the edges (first, second), in order of their lowest node."""
    return _components(
        count, np.ascontiguousarray(first, np.int32), np.ascontiguousarray(second, np.int32)
    )


@kernel
def _components(count: int, first: Array, second: Array) -> Array:
    parent = np.arange(count)
    for edge in range(len(first)):
        a, b = np.int64(first[edge]), np.int64(second[edge])
        while parent[a] != a:
            parent[a] = parent[parent[a]]
            a = parent[a]
        while parent[b] != b:
            parent[b] = parent[parent[b]]
            b = parent[b]
        parent[max(a, b)] = min(a, b)
    found = 0
    for node in range(count):  # a parent precedes its child, so it already holds its label
        if parent[node] == node:
            parent[node] = found
            found += 1
        else:
            parent[node] = parent[parent[node]]
    return parent
