"""Takes out the planes that belong to a facade or to a neighbour, and not to the roof."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import cKDTree

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XYZ, Float2D
from lidar_buildings.core.arrays import group_mean
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.nearness import nearest_line
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.plane_detection.settings import PLANES


def without_rim_strips(roof: Segmentation, footprint: shapely.Polygon, others: XYZ) -> Segmentation:
    """Balconies lie under the roof behind them. A neighbour's roof lies over it, and runs on
    beyond the footprint, among the `others`.
    """
    on_plane = roof.labels >= 0
    xyz, label, count = roof.xyz[on_plane], roof.labels[on_plane], len(roof.planes)
    on_rim = nearest_line(shapes.sides(footprint), xyz, PLANES.neighbour_depth) >= 0
    is_strip = group_mean(label, on_rim, count) >= PLANES.rim_strip_share
    in_strip = is_strip[label]
    if in_strip.all() or not in_strip.any():
        return roof
    own, rest = xyz.compress(in_strip, axis=0), xyz.compress(~in_strip, axis=0)
    tree = cKDTree(rest[:, :2], balanced_tree=False, compact_nodes=False)
    away, behind = tree.query(own[:, :2])
    behind = rest[behind]
    rise, is_near = own[:, 2] - behind[:, 2], away < PLANES.neighbour_depth + roof.spacing
    is_shallow = group_mean(label[in_strip], away < PLANES.balcony_depth + roof.spacing / 2, count)
    # A steep face falls far from the roof behind it too, but meets it with no step.
    step = planes.heights(roof.planes[label[in_strip]], behind) - behind[:, 2]
    step = np.where(np.abs(step) < np.abs(rise), step, rise) * (step * rise > 0) * is_near
    is_balcony = group_mean(label[in_strip], step < -PLANES.rim_step, count) > PLANES.stepped_share
    is_balcony &= is_shallow >= PLANES.rim_strip_share
    is_higher = group_mean(label[in_strip], step > PLANES.rim_step, count) > PLANES.stepped_share
    for plane in np.flatnonzero(is_higher).tolist():
        is_higher[plane] = _runs_on(roof, plane, footprint, others)
    for plane in np.flatnonzero(is_balcony).tolist():
        is_balcony[plane] = _is_notch(xyz[label == plane], rest, tree)
    return roof.without(is_balcony | is_higher)


def _is_notch(strip: Float2D, roof: XYZ, tree: cKDTree) -> bool:
    """Whether the higher roof reaches the wall beside the strip. If not, the strip is a porch."""
    middle = strip.mean(axis=0)
    reach = np.hypot(*(strip - middle)[:, :2].T).max() + 2 * PLANES.balcony_depth
    near = roof[tree.query_ball_point(middle[:2], reach)]
    near = near[near[:, 2] > middle[2] + PLANES.rim_step]
    return bool(shapely.intersects_xy(shapely.multipoints(near[:, :2]).convex_hull, *middle[:2]))


def _runs_on(roof: Segmentation, plane: int, footprint: shapely.Polygon, others: XYZ) -> bool:
    own, fitted = roof.xyz[roof.labels == plane], roof.planes[plane]
    miss = np.abs(others[:, 2] - planes.heights(fitted, others)) / planes.secant(fitted)
    beyond = others[miss < 2 * roof.tolerance]
    beyond = beyond[~shapes.contains(footprint, beyond)]
    away = cKDTree(own).query(beyond, distance_upper_bound=2 * PLANES.neighbour_depth)[0]
    return bool(np.isfinite(away).sum() > PLANES.continued_share * len(own))
