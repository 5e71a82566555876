"""What roof points and step-edge points say of the adjustment's unknowns (8.3.3.2 and 8.3.4)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import (
    XY,
    XYZ,
    Bool1D,
    Float1D,
    Float2D,
    Float3D,
    Int1D,
    PlaneRows,
)
from lidar_buildings.core.arrays import as_table
from lidar_buildings.core.geometry import secant_of
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs.adjusting.settings import ADJUSTMENT
from lidar_buildings.roofs.adjusting.walls import Walls, in_frame
from lidar_buildings.roofs.nearness import nearest_line
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.planes import add_point, best_plane
from lidar_buildings.roofs.uncertainty import fill_normal_matrix, invert

_FIXED_WEIGHT = 1e12  # of what must not move: a standard deviation of a micrometre
_DAMPING = 1e-3  # keeps a wall of no length solvable


class RoofPoints(NamedTuple):
    xyz: XYZ
    plane: Int1D  # each one's row of `planes`, or -1
    planes: PlaneRows  # before the adjustment
    noise: float
    tolerance: float

    @classmethod
    def of(cls, points: Segmentation, used: Int1D, planes: PlaneRows) -> RoofPoints:
        """`used` has the number that each of the planes has among those of the points."""
        plane = _on_used_planes(points.labels, points.is_fitted, used)
        noise = max(points.noise, ADJUSTMENT.min_noise)
        return cls(points.xyz, plane, planes, float(noise), float(points.tolerance))


class StepPoints(NamedTuple):
    wall: Int1D  # of each
    places: XY  # u and v in that wall's frame
    sigma: float
    length: Float1D  # of each wall
    is_fixed: Bool1D

    @classmethod
    def of(
        cls, xy: XY, spacing: float, roof: Partition, walls: Walls, are_given: bool
    ) -> StepPoints:
        """Those of the places that lie beside a wall. Outer walls that `are_given` stay."""
        is_step, xy = walls.of_edge >= 0, as_table(xy)
        edge = nearest_line(roof.lines[is_step], xy, float(ADJUSTMENT.edge_reach * spacing))
        beside = _beside_walls(xy, edge, walls.of_edge[is_step], walls.frames)
        sigma = float(ADJUSTMENT.edge_sigma * spacing)
        return cls(*beside, sigma, walls.length, walls.is_outer & are_given)


@kernel
def _on_used_planes(labels: Int1D, is_fitted: Bool1D, used: Int1D) -> Int1D:
    place, plane = np.full(len(is_fitted) + 1, -1), np.empty_like(labels)
    for row, label in enumerate(used):
        if label < len(is_fitted) and is_fitted[label]:
            place[label] = row
    for n, label in enumerate(labels):
        plane[n] = place[label]
    return plane


@kernel
def _beside_walls(xy: XY, edge: Int1D, of_edge: Int1D, frames: Float2D) -> tuple[Int1D, XY]:
    wall, places, count = np.empty_like(edge), np.empty((len(xy), 2)), 0
    for n in range(len(xy)):
        if edge[n] >= 0:
            wall[count] = of_edge[edge[n]]
            places[count, 0], places[count, 1] = in_frame(frames, wall[count], xy[n, 0], xy[n, 1])
            count += 1
    return wall[:count], places[:count]


@subkernel
def robust_weight(residual: float) -> float:
    """For a residual in standard deviations."""
    return 1 / (1 + (residual / ADJUSTMENT.rejection) ** 4)


@kernel
def of_points(
    on_roofs: RoofPoints,
    on_steps: StepPoints,
    xy: XY,
    current: Float1D,
    is_held: Bool1D,
    is_pinned: Bool1D,
) -> tuple[Float1D, Float1D]:
    """The blocks of the normal matrix in a row, and the unknowns that fit the points best.

    Each point is weighed by its residual at the `current` unknowns. A vertex is drawn to its first
    place `xy`. Held vertices and pinned planes stay.
    """
    first_vertex, of_planes = on_roofs.planes.size, 3 * on_roofs.planes.size
    first_wall = first_vertex + xy.size
    entries = np.zeros(of_planes + xy.size + 4 * len(on_steps.length))
    best = np.zeros(len(current))
    _fit_planes(on_roofs, current, is_pinned, entries, best)
    for n in range(xy.size):
        entries[of_planes + n] = _FIXED_WEIGHT if is_held[n // 2] else ADJUSTMENT.vertex_sigma**-2
        best[first_vertex + n] = xy[n // 2, n % 2]
    _fit_walls(on_steps, current[first_wall:], entries[of_planes + xy.size :], best[first_wall:])
    return entries, best


@kernel
def wall_covariances(on_steps: StepPoints) -> Float3D:
    """(walls, 2, 2): of the slope and the offset of each, in its first place."""
    walls = len(on_steps.length)
    normal = np.zeros((walls, 2, 2))
    _fit_walls(on_steps, np.zeros(2 * walls), normal.ravel(), np.zeros(2 * walls))
    for wall in range(walls):
        invert(normal[wall])
    return normal


@subkernel
def _fit_planes(
    points: RoofPoints, current: Float1D, is_pinned: Bool1D, normal: Float1D, best: Float1D
) -> None:
    xyz, first = points.xyz, points.planes
    sums, scale = np.zeros((len(first), 4, 4)), np.empty(len(first))
    for p in range(len(first)):
        scale[p] = ADJUSTMENT.rejection / (points.tolerance * secant_of(first, p))
    for n, p in enumerate(points.plane):
        if p >= 0:
            z = current[3 * p] * xyz[n, 0] + current[3 * p + 1] * xyz[n, 1] + current[3 * p + 2]
            add_point(sums, p, xyz, n, robust_weight((z - xyz[n, 2]) * scale[p]))
    for p in range(len(first)):
        if is_pinned[p] or sums[p, 2, 2] < 3:  # a level patch has no points of its own
            for axis in range(3):
                sigma = ADJUSTMENT.patch_height_sigma if axis == 2 else ADJUSTMENT.patch_slope_sigma
                normal[9 * p + 4 * axis] = _FIXED_WEIGHT if is_pinned[p] else 1 / sigma**2
                best[3 * p + axis] = first[p, axis]
        else:
            fill_normal_matrix(normal[9 * p :], sums[p], points.noise * secant_of(first, p))
            best[3 * p], best[3 * p + 1], best[3 * p + 2], _ = best_plane(sums[p])


@subkernel
def _fit_walls(points: StepPoints, lines: Float1D, normal: Float1D, best: Float1D) -> None:
    """Each wall has two places in `lines` and `best`, and four in `normal`. Both start as zeros."""
    for n, w in enumerate(points.wall):
        u, v = points.places[n, 0], points.places[n, 1]
        residual = (lines[2 * w] * u + lines[2 * w + 1] - v) / points.sigma
        weight = robust_weight(residual) / points.sigma**2
        for i, first in enumerate((weight * u, weight)):
            best[2 * w + i] += first * v
            normal[4 * w + 2 * i] += first * u
            normal[4 * w + 2 * i + 1] += first
    for w, length in enumerate(points.length):
        # With no points, a wall is known as well as its two ends are.
        a = normal[4 * w] + length**2 / 2 / ADJUSTMENT.vertex_sigma**2 + _DAMPING
        b, c = normal[4 * w + 1], normal[4 * w + 3] + 2 / ADJUSTMENT.vertex_sigma**2
        if points.is_fixed[w]:
            a, b, c = _FIXED_WEIGHT, 0.0, _FIXED_WEIGHT
        normal[4 * w], normal[4 * w + 1], normal[4 * w + 2], normal[4 * w + 3] = a, b, b, c
        first, second, det = best[2 * w], best[2 * w + 1], a * c - b * b
        best[2 * w], best[2 * w + 1] = (
            (c * first - b * second) / det,
            (a * second - b * first) / det,
        )
