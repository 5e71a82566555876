"""Takes out the planes that belong to a facade or to a neighbour, and not to the roof."""

from __future__ import annotations

import math

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XYZ, Bool1D, Int1D, PlaneRows
from lidar_buildings.core.arrays import where_true
from lidar_buildings.core.geometry import IN_PLAN, height_at
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.nearness import nearest_line, nearest_of
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.plane_detection.settings import PLANES


def without_rim_strips(roof: Segmentation, footprint: shapely.Polygon, others: XYZ) -> Segmentation:
    """Balconies lie under the roof behind them. A neighbour's roof lies over it, and runs on
    beyond the footprint, among the `others`.
    """
    wall = nearest_line(shapes.sides(footprint), roof.xyz, PLANES.neighbour_depth)
    strips, rest = _strips_and_rest(roof.labels, wall, len(roof.planes))
    if not len(strips) or not len(rest):
        return roof
    own, label, main = (
        roof.xyz.take(strips, axis=0),
        roof.labels[strips],
        roof.xyz.take(rest, axis=0),
    )
    behind = nearest_of(main * IN_PLAN, own * IN_PLAN, PLANES.neighbour_depth + roof.spacing)
    is_balcony, is_higher = _stepped(own, label, main, behind, roof.planes, roof.spacing)
    for plane in is_higher.nonzero()[0].tolist():
        is_higher[plane] = _runs_on(roof, plane, footprint, others)
    for plane in is_balcony.nonzero()[0].tolist():
        is_balcony[plane] = _is_notch(own[label == plane], main)
    return roof.without(is_balcony | is_higher)


@kernel
def _strips_and_rest(labels: Int1D, wall: Int1D, count: int) -> tuple[Int1D, Int1D]:
    """The points of the planes that lie along the walls, and those of the other planes."""
    sizes, on_rim = np.zeros(count + 1), np.zeros(count + 1)
    for n, label in enumerate(labels):
        sizes[label] += 1
        on_rim[label] += wall[n] >= 0
    in_strip, in_rest = np.empty(len(labels), np.bool_), np.empty(len(labels), np.bool_)
    for n, label in enumerate(labels):
        in_strip[n] = label >= 0 and on_rim[label] / sizes[label] >= PLANES.rim_strip_share
        in_rest[n] = label >= 0 and not in_strip[n]
    return where_true(in_strip), where_true(in_rest)


@kernel
def _stepped(
    xyz: XYZ, labels: Int1D, rest: XYZ, behind: Int1D, fitted: PlaneRows, spacing: float
) -> tuple[Bool1D, Bool1D]:
    """Which planes are shallow and lie under the roof behind them, and which lie over it."""
    sizes, shallow = np.zeros(len(fitted)), np.zeros(len(fitted))
    lower, higher = np.zeros(len(fitted)), np.zeros(len(fitted))
    for n, p in enumerate(labels):
        sizes[p] += 1
        if behind[n] >= 0:
            x, y, z = rest[behind[n], 0], rest[behind[n], 1], rest[behind[n], 2]
            shallow[p] += (
                math.hypot(xyz[n, 0] - x, xyz[n, 1] - y) < PLANES.balcony_depth + spacing / 2
            )
            # A steep face falls far from the roof behind it too, but meets it with no step.
            rise, step = xyz[n, 2] - z, height_at(fitted, p, x, y) - z
            lower[p] += max(rise, step) < -PLANES.rim_step
            higher[p] += min(rise, step) > PLANES.rim_step
    is_balcony, is_higher = np.empty(len(fitted), np.bool_), np.empty(len(fitted), np.bool_)
    for p, size in enumerate(sizes):
        is_shallow = shallow[p] / size >= PLANES.rim_strip_share
        is_balcony[p] = is_shallow and lower[p] / size > PLANES.stepped_share
        is_higher[p] = higher[p] / size > PLANES.stepped_share
    return is_balcony, is_higher


@kernel
def _is_notch(strip: XYZ, roof: XYZ) -> bool:
    """Whether the higher roof reaches the wall beside the strip. If not, the strip is a porch.

    It does if it is seen from the strip's middle over more than half a turn.
    """
    x = y = z = reach = 0.0
    for n in range(len(strip)):
        x, y, z = x + strip[n, 0], y + strip[n, 1], z + strip[n, 2]
    x, y, z = x / len(strip), y / len(strip), z / len(strip)
    for n in range(len(strip)):
        reach = max(reach, math.hypot(strip[n, 0] - x, strip[n, 1] - y) + 2 * PLANES.balcony_depth)
    first, left, right = np.nan, 0.0, 0.0
    for n in range(len(roof)):
        dx, dy = roof[n, 0] - x, roof[n, 1] - y
        if dx * dx + dy * dy <= reach * reach and roof[n, 2] > z + PLANES.rim_step:
            angle = math.atan2(dy, dx)
            first = angle if math.isnan(first) else first
            turn = (angle - first + math.pi) % math.tau - math.pi
            left, right = max(left, turn), min(right, turn)
    return left - right >= math.pi


def _runs_on(roof: Segmentation, plane: int, footprint: shapely.Polygon, others: XYZ) -> bool:
    own, fitted = roof.xyz[roof.labels == plane], roof.planes[plane]
    miss = np.abs(others[:, 2] - planes.heights(fitted, others)) / planes.secant(fitted)
    beyond = others[miss < 2 * roof.tolerance]
    beyond = beyond[nearest_of(own, beyond, 2 * PLANES.neighbour_depth) >= 0]
    return bool((~shapes.contains(footprint, beyond)).sum() > PLANES.continued_share * len(own))
