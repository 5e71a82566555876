"""Surfaces and normals from a triangulated irregular network."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.grid import Grid
from lidar_buildings.core.parameters import parameter
from lidar_buildings.features.points.neighbours import nearest, thin
from lidar_buildings.features.points.normals import local_planes

_NEIGHBOURS = 16  # at most, of a normal; twice the spacing holds about twelve
_RADIUS = 2.0  # spacings: Kim and Shan's distance for the normals
_FINEST = 0.5  # m between points; smaller triangles tilt with the noise


def max_angle() -> Any:
    """The parameter of the test for planar points, which detection and outline share."""
    meaning = "Maximum mean angle between neighbouring normals"
    return parameter(10, "degrees", meaning, "Kim and Shan", limits=(0, 90))


def _triangulated(xy: Array) -> scipy.spatial.Delaunay | None:
    try:
        return scipy.spatial.Delaunay(xy)
    except (scipy.spatial.QhullError, ValueError):  # too few points, or all in a line
        return None


def tin_surface(xyz: Array, grid: Grid, longest: float) -> Array:
    """Heights at the cells' centres; NaN in triangles with a side over `longest` metres."""
    surface, origin = np.full(grid.rows * grid.cols, np.nan, np.float32), grid.box[:2]
    if tin := _triangulated(xyz[:, :2] - origin):
        places = grid.centre_points() - origin
        triangle = tin.find_simplex(places)
        corners, affine = xyz[tin.simplices[triangle]], tin.transform[triangle]
        first_two = np.einsum("nij,nj->ni", affine[:, :2], places - affine[:, 2])
        shares = np.column_stack([first_two, 1 - first_two.sum(axis=1)])
        sides = np.linalg.norm((corners - np.roll(corners, 1, axis=1))[..., :2], axis=2)
        is_known = (triangle >= 0) & (sides.max(axis=1) <= longest)
        surface[is_known] = (shares * corners[..., 2]).sum(axis=1)[is_known].round(3)
    return surface.reshape(grid.shape)


def is_planar(xyz: Array, spacing: float, max_angle: float) -> Array:
    """Kim and Shan's test: whether the triangles at a point share its normal, within degrees."""
    if not len(xyz):
        return np.zeros(0, bool)
    kept, stand_in = thin(xyz, _FINEST)
    xyz, spacing = xyz[kept], max(spacing, _FINEST)
    if not (tin := _triangulated(xyz[:, :2] - xyz[0, :2])):
        return np.zeros(len(stand_in), bool)
    normal = local_planes(xyz, nearest(xyz, _NEIGHBOURS, spacing, _RADIUS * spacing)).normal
    corners = xyz[tin.simplices]
    across = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    area = np.maximum(np.linalg.norm(across, axis=1, keepdims=True), 1e-12)
    cosine = np.abs(np.einsum("tk,tck->tc", across / area, normal[tin.simplices]))
    # By area, since the direction of a sliver is noise.
    total, weight = (
        np.bincount(tin.simplices.ravel(), (area * values).ravel(), len(xyz))
        for values in (np.degrees(np.arccos(np.minimum(cosine, 1))), np.ones_like(cosine))
    )
    return ((total <= max_angle * weight) & (weight > 0))[stand_in]
