"""Improves the segmentation with the roof's faces (Rottensteiner 2008, 7.3.3.3)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lidar_buildings.core.array_types import XYZ, Bool1D, Int1D, PlaneRows
from lidar_buildings.core.geometry import rise_over
from lidar_buildings.core.kernel import kernel
from lidar_buildings.features.points.neighbours import nearest
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partitioning.arrangement import OUTSIDE
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.settings import FACES
from lidar_buildings.roofs.plane_detection import reassignment
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.plane_detection.settings import PLANES


def refined(points: Segmentation, roof: Partition) -> Segmentation | None:
    """Each plane keeps only the points in its own faces, and grows again: first within them, and
    then beyond. A plane with too few points left is dropped. None if no plane is left.
    """
    xyz, count, slack = points.xyz, len(points.planes), FACES.refining_slack * points.tolerance
    faces = roof.locate(xyz), roof.plane_of, roof.planes
    labels, is_dropped = _in_own_faces(xyz, points.labels, count, *faces, slack)
    if is_dropped.all():
        return None
    kept = replace(points, labels=labels).without(is_dropped)
    fitted = planes.solve(planes.moments(xyz, kept.labels, len(kept.planes)))[0]
    fitted = np.where(kept.is_fitted[:, None], fitted, kept.planes)
    # Fitted to fewer points, a steep plane may turn into a wall.
    fitted = np.where((planes.slope(fitted) < PLANES.steepest)[:, None], fitted, kept.planes)
    reach, is_loose = FACES.refining_reach * points.spacing, kept.labels < 0
    near = nearest(xyz, FACES.refining_neighbours, points.spacing, reach, is_loose)
    labels = np.where(
        is_loose, reassignment.reassign(xyz, near, kept.labels, fitted, slack), kept.labels
    )
    return replace(kept, labels=labels, planes=fitted, on_wall=points.on_wall & (labels < 0))


@kernel
def _in_own_faces(
    xyz: XYZ,
    labels: Int1D,
    count: int,
    face: Int1D,
    plane_of: Int1D,
    fitted: PlaneRows,
    slack: float,
) -> tuple[Int1D, Bool1D]:
    """The plane of each point's face if that fits it, and which of the planes keep too few."""
    kept, sizes = np.full(len(xyz), -1), np.zeros(count, np.int64)
    for n in range(len(xyz)):
        plane = plane_of[face[n]]
        if (
            face[n] != OUTSIDE
            and plane < count
            and (plane == labels[n] or abs(rise_over(fitted, plane, xyz, n)) < slack)
        ):
            kept[n] = plane
            sizes[plane] += 1
    is_dropped = np.empty(count, np.bool_)
    for plane in range(count):
        is_dropped[plane] = sizes[plane] < FACES.min_plane_points
    return kept, is_dropped
