"""Mends the vertices of a partition at which its solid would touch itself."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.arrangement import OUTSIDE
from lidar_buildings.roofs.partition import Partition

SAME_HEIGHT = 0.008  # m: faces this close at a vertex share it
_PULL, _ROUNDS = 0.04, 6

Spoke = tuple[float, int, int, int]  # angle, edge, which end is at the vertex, face to its left


def untangled(roof: Partition) -> Partition:
    """Where a face comes to a vertex twice, or high and low faces alternate around it, pull one
    face's corner back by a few centimetres.
    """
    for _ in range(_ROUNDS):
        crowded = np.flatnonzero(np.bincount(roof.edges[:, :2].ravel()) > 3)
        changed = False
        for vertex in crowded.tolist():
            spokes = _spokes(roof, vertex)
            if _touches_itself(roof, vertex, [spoke[3] for spoke in spokes]):
                roof, changed = _pulled_back(roof, vertex, spokes), True
        if not changed:
            break
        roof = roof.dissolved()
    return roof


def _spokes(roof: Partition, vertex: int) -> list[Spoke]:
    spokes = []
    for edge, end in zip(*np.nonzero(roof.edges[:, :2] == vertex), strict=True):
        dx, dy = roof.xy[roof.edges[edge, 1 - end]] - roof.xy[vertex]
        spokes.append((math.atan2(dy, dx), int(edge), int(end), int(roof.edges[edge, 2 + end])))
    return sorted(spokes)


def _touches_itself(roof: Partition, vertex: int, faces: list[int]) -> bool:
    if len(set(faces)) < len(faces):
        return True
    z = planes.heights(roof.planes[roof.plane_of[faces]], roof.xy[vertex]).tolist()
    z = [-1e9 if face == OUTSIDE else height for face, height in zip(faces, z, strict=True)]
    rises = [z[n] > z[n - 1] for n in range(len(z)) if abs(z[n] - z[n - 1]) > SAME_HEIGHT]
    return sum(rises[n] != rises[n - 1] for n in range(len(rises))) > 2


def _pulled_back(roof: Partition, vertex: int, spokes: list[Spoke]) -> Partition:
    steps, faces = np.abs(roof.steps()), [spoke[3] for spoke in spokes]

    def harm(n: int) -> tuple[bool, bool, bool, int, float]:
        pair = spokes[n - 1], spokes[n]
        opening = (pair[1][0] - pair[0][0]) % math.tau
        ridges = sum(steps[edge, end] < SAME_HEIGHT for _, edge, end, _ in pair)
        on_rim = OUTSIDE in (faces[n - 2], faces[n - 1], faces[n])
        return opening > 3, faces[n - 2] != faces[n], on_rim, ridges, abs(opening - 1.6)

    n = min(range(len(spokes)), key=harm)
    first, second = spokes[n - 1], spokes[n]
    middle = first[0] + (second[0] - first[0]) % math.tau / 2
    far: Array = roof.xy[[roof.edges[edge, 1 - end] for _, edge, end, _ in (first, second)]]
    pull = min(_PULL, 0.4 * np.hypot(*(far - roof.xy[vertex]).T).min())
    edges, new = roof.edges.copy(), len(roof.xy)
    edges[first[1], first[2]] = edges[second[1], second[2]] = new
    left, right = faces[n], faces[n - 2]
    if left != right:
        link = [vertex, new, left, right] if left != OUTSIDE else [new, vertex, right, left]
        edges = np.vstack([edges, link])
    place = roof.xy[vertex] + pull * np.array([math.cos(middle), math.sin(middle)])
    is_corner = np.append(roof.is_corner, True)  # so that nothing slides it back
    return replace(roof, xy=np.vstack([roof.xy, place]), edges=edges, is_corner=is_corner)
