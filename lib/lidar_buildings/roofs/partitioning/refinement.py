"""Improves the segmentation with the roof's faces (Rottensteiner 2008, 7.3.3.3)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lidar_buildings.features.points.neighbours import nearest
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.settings import FACES
from lidar_buildings.roofs.plane_detection import reassignment
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.plane_detection.settings import PLANES


def refined(points: Segmentation, roof: Partition) -> Segmentation | None:
    """Each plane keeps only the points in its own faces, and grows again: first within them, and
    then beyond. A plane with too few points left is dropped. None if no plane is left.
    """
    xyz, count = points.xyz, len(points.planes)
    face = roof.locate(xyz)
    plane = roof.plane_of[face]
    miss = np.abs(planes.heights(roof.planes[plane], xyz) - xyz[:, 2]) / planes.secant(
        roof.planes[plane]
    )
    fits = (plane == points.labels) | (miss < FACES.refining_slack * points.tolerance)
    labels = np.where((face >= 0) & (plane < count) & fits, plane, -1)
    is_dropped = np.bincount(labels + 1, minlength=count + 1)[1:] < FACES.min_plane_points
    if is_dropped.all():
        return None
    kept = replace(points, labels=labels).without(is_dropped)
    fitted = planes.solve(planes.moments(xyz, kept.labels, len(kept.planes)))[0]
    fitted = np.where(kept.is_fitted[:, None], fitted, kept.planes)
    # Fitted to fewer points, a steep plane may turn into a wall.
    fitted = np.where((planes.slope(fitted) < PLANES.steepest)[:, None], fitted, kept.planes)
    near = nearest(
        xyz, FACES.refining_neighbours, points.spacing, FACES.refining_reach * points.spacing
    )
    beyond = reassignment.reassign(
        xyz, near, kept.labels, fitted, FACES.refining_slack * points.tolerance
    )
    labels = np.where(kept.labels < 0, beyond, kept.labels)
    return replace(kept, labels=labels, planes=fitted, on_wall=points.on_wall & (labels < 0))
