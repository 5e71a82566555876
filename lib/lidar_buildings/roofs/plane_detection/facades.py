"""Takes out the planes that belong to a facade or to a neighbour, and not to the roof."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import cKDTree

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array, group_mean
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation

_BALCONY_DEPTH = 0.9  # m from the outer wall
_NEIGHBOUR_DEPTH = 1.2  # m; a cadastre is seldom farther off
_IN_THE_STRIP = 0.9  # of a plane's points
_MOSTLY = 0.6  # of a strip's points
_STEP = 1.0  # m between the strip and the roof behind it
_CONTINUED = 0.5  # points on its plane beyond the footprint, for each within


def without_rim_strips(
    roof: Segmentation, footprint: shapely.Polygon, others: Array
) -> Segmentation:
    """Balconies lie under the roof behind them. A neighbour's roof lies over it, and runs on
    beyond the footprint, among the `others`.
    """
    on_plane = roof.labels >= 0
    xyz, label, count = roof.xyz[on_plane], roof.labels[on_plane], len(roof.planes)
    in_core = shapes.contains(footprint.buffer(-_NEIGHBOUR_DEPTH, quad_segs=2), xyz)
    is_strip = group_mean(label, ~in_core, count) >= _IN_THE_STRIP
    in_strip = is_strip[label]
    if in_strip.all() or not in_strip.any():
        return roof
    own, rest = xyz.compress(in_strip, axis=0), xyz.compress(~in_strip, axis=0)
    away, behind = cKDTree(rest[:, :2], balanced_tree=False).query(own[:, :2])
    behind = rest[behind]
    rise, is_near = own[:, 2] - behind[:, 2], away < _NEIGHBOUR_DEPTH + roof.spacing
    is_shallow = group_mean(label[in_strip], away < _BALCONY_DEPTH + roof.spacing / 2, count)
    # A steep face falls far from the roof behind it too, but meets it with no step.
    step = planes.heights(roof.planes[label[in_strip]], behind) - behind[:, 2]
    step = np.where(np.abs(step) < np.abs(rise), step, rise) * (step * rise > 0) * is_near
    is_balcony = group_mean(label[in_strip], step < -_STEP, count) > _MOSTLY
    is_balcony &= is_shallow >= _IN_THE_STRIP
    is_higher = group_mean(label[in_strip], step > _STEP, count) > _MOSTLY
    for plane in np.flatnonzero(is_higher).tolist():
        is_higher[plane] = _runs_on(roof, plane, footprint, others)
    for plane in np.flatnonzero(is_balcony).tolist():
        is_balcony[plane] = _is_notch(xyz[label == plane], rest)
    return roof.without(is_balcony | is_higher)


def _is_notch(strip: Array, roof: Array) -> bool:
    """Whether the higher roof reaches the wall beside the strip. If not, the strip is a porch."""
    middle = strip.mean(axis=0)
    reach = np.hypot(*(strip - middle)[:, :2].T).max() + 2 * _BALCONY_DEPTH
    near = roof[(np.hypot(*(roof - middle)[:, :2].T) < reach) & (roof[:, 2] > middle[2] + _STEP)]
    return bool(shapely.intersects_xy(shapely.multipoints(near[:, :2]).convex_hull, *middle[:2]))


def _runs_on(roof: Segmentation, plane: int, footprint: shapely.Polygon, others: Array) -> bool:
    own, fitted = roof.xyz[roof.labels == plane], roof.planes[plane]
    miss = np.abs(others[:, 2] - planes.heights(fitted, others)) / planes.secant(fitted)
    beyond = others[miss < 2 * roof.tolerance]
    beyond = beyond[~shapes.contains(footprint, beyond)]
    away = cKDTree(own).query(beyond, distance_upper_bound=2 * _NEIGHBOUR_DEPTH)[0]
    return bool(np.isfinite(away).sum() > _CONTINUED * len(own))
