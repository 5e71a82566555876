"""What the adjustment observes besides the points: topology, walls and regularities (8.3)."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs.arrangement import OUTSIDE
from lidar_buildings.roofs.partition import Partition

# A row of the table is (kind, four indices, sigma). p and q are planes; u, v and w vertices.
ON_LINE = 0  # u stays on the line that it first had with v
MEET = 1  # p and q have one height at u
LEVEL_EDGE = 2  # p has one height at u and v: a ridge or an eave
EQUAL_SLOPES = 3  # of p and q
LEVEL_PLANE = 4  # p has no slope along an axis
RIGHT_ANGLE = 5  # at v, between u and w
FIRST_DOUBTFUL, FIRST_REGULARITY = MEET, LEVEL_EDGE

_MEET_WITHIN = 0.13  # m
_NEARLY_LEVEL, _NEARLY_FLAT, _NEARLY_EQUAL, _NEARLY_SQUARE = 0.035, 0.012, 0.06, 0.14
# The sigma of each kind while it is on trial, and once it is accepted.
_TRIAL = np.array([0.1, 0.015, 0.003, 0.004, 0.002, 0.02])
_FIRM = np.array([0.1, 0.0002, 0.0005, 0.001, 0.0003, 0.003])
_RIM_SIGMA = 1e-5


def firm_weight(kind: Array) -> Array:
    return _FIRM[kind.astype(int)] ** -2.0


def propose(roof: Partition) -> Array:
    """The observations that hold nearly already."""
    rows: list[tuple[int, int, int, int, int]] = []
    rim: list[int] = []
    slopes = np.hypot(roof.planes[:, 0], roof.planes[:, 1]).tolist()
    xy, gradients, plane_of = roof.xy.tolist(), roof.planes.tolist(), roof.plane_of.tolist()
    walls_at: dict[int, list[tuple[int, float, float]]] = {}
    for (u, v, left, right), step in zip(
        roof.edges.tolist(), np.abs(roof.steps()).tolist(), strict=True
    ):
        p, q = plane_of[left], plane_of[right]
        dx, dy = xy[v][0] - xy[u][0], xy[v][1] - xy[u][1]
        length = math.hypot(dx, dy)
        is_ridge = max(step) < _MEET_WITHIN
        rows += [
            (MEET, p, q, end, 0) for end, s in zip((u, v), step, strict=True) if s < _MEET_WITHIN
        ]
        if not is_ridge:
            rim += [len(rows), len(rows) + 1] if right == OUTSIDE else []
            rows += [(ON_LINE, u, v, 0, 0), (ON_LINE, v, u, 0, 0)]
        if length < 1:
            continue
        if not is_ridge:
            walls_at.setdefault(u, []).append((v, dx / length, dy / length))
            walls_at.setdefault(v, []).append((u, -dx / length, -dy / length))
        upper = [p] if right == OUTSIDE else [p, q]
        for plane in upper:
            rise = (gradients[plane][0] * dx + gradients[plane][1] * dy) / length
            if slopes[plane] > 0.1 and abs(rise) < _NEARLY_LEVEL * min(2 * slopes[plane], 1):
                rows.append((LEVEL_EDGE, plane, u, v, 0))
        if (
            is_ridge
            and min(slopes[p], slopes[q]) > 0.1
            and abs(slopes[p] - slopes[q]) < _NEARLY_EQUAL
        ):
            rows.append((EQUAL_SLOPES, p, q, 0, 0))
    for plane in (p for p, slope in enumerate(slopes) if slope < _NEARLY_FLAT):
        rows += [(LEVEL_PLANE, plane, 0, 0, 0), (LEVEL_PLANE, plane, 1, 0, 0)]
    for v, walls in walls_at.items():
        pairs = ((a, b) for n, a in enumerate(walls) for b in walls[:n])
        for (u, ux, uy), (w, wx, wy) in pairs:
            if abs(ux * wx + uy * wy) < _NEARLY_SQUARE and not roof.is_corner[[u, v, w]].all():
                rows.append((RIGHT_ANGLE, u, v, w, 0))
    table = np.array(rows, float)
    sigma = _TRIAL[table[:, 0].astype(int)]
    sigma[rim] = _RIM_SIGMA
    return np.column_stack([table, sigma])


@kernel
def linearise(
    table: Array, x: Array, start: Array, first_vertex: int
) -> tuple[Array, Array, Array]:
    """Each observation's misfit at the unknowns `x`, and its derivatives by up to eight of them."""
    misfit = np.zeros(len(table))
    columns, slopes = np.zeros((len(table), 8), np.int64), np.zeros((len(table), 8))
    for n in range(len(table)):
        kind, i, j, k = int(table[n, 0]), int(table[n, 1]), int(table[n, 2]), int(table[n, 3])
        p, q, column, slope = 3 * i, 3 * j, columns[n], slopes[n]
        u, v, w = first_vertex + 2 * i, first_vertex + 2 * j, first_vertex + 2 * k
        if kind == ON_LINE:
            length = math.hypot(start[v] - start[u], start[v + 1] - start[u + 1])
            column[0], column[1] = u, u + 1
            slope[0], slope[1] = (
                (start[u + 1] - start[v + 1]) / length,
                (start[v] - start[u]) / length,
            )
            misfit[n] = slope[0] * (x[u] - start[u]) + slope[1] * (x[u + 1] - start[u + 1])
        elif kind == MEET:
            for axis, value in enumerate((x[w], x[w + 1], 1.0)):
                column[axis], slope[axis] = p + axis, value
                column[3 + axis], slope[3 + axis] = q + axis, -value
                misfit[n] += (x[p + axis] - x[q + axis]) * value
            for axis in range(2):
                column[6 + axis], slope[6 + axis] = w + axis, x[p + axis] - x[q + axis]
        elif kind == LEVEL_EDGE:
            length = math.hypot(start[w] - start[v], start[w + 1] - start[v + 1])
            for axis in range(2):
                column[axis], slope[axis] = p + axis, (x[w + axis] - x[v + axis]) / length
                column[2 + axis], slope[2 + axis] = w + axis, x[p + axis] / length
                column[4 + axis], slope[4 + axis] = v + axis, -x[p + axis] / length
                misfit[n] += x[p + axis] * slope[axis]
        elif kind == EQUAL_SLOPES:
            first, second = math.hypot(x[p], x[p + 1]), math.hypot(x[q], x[q + 1])
            misfit[n] = first - second
            for axis in range(2):
                column[axis], slope[axis] = p + axis, x[p + axis] / first
                column[2 + axis], slope[2 + axis] = q + axis, -x[q + axis] / second
        elif kind == LEVEL_PLANE:
            column[0], slope[0], misfit[n] = p + j, 1.0, x[p + j]
        else:
            scale = math.hypot(start[u] - start[v], start[u + 1] - start[v + 1])
            scale *= math.hypot(start[w] - start[v], start[w + 1] - start[v + 1])
            for axis in range(2):
                a, b = x[u + axis] - x[v + axis], x[w + axis] - x[v + axis]
                misfit[n] += a * b / scale
                column[axis], slope[axis] = u + axis, b / scale
                column[2 + axis], slope[2 + axis] = w + axis, a / scale
                column[4 + axis], slope[4 + axis] = v + axis, -(a + b) / scale
    return misfit, columns, slopes
