"""Splits a building's points into roof planes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from lidar_buildings.core.arrays import Array, order_statistic
from lidar_buildings.core.parameters import parameter
from lidar_buildings.features.points.neighbours import nearest
from lidar_buildings.features.points.normals import local_planes, segment_planes
from lidar_buildings.features.points.surfaces import facets
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.plane_detection import reassignment
from lidar_buildings.roofs.plane_detection.labelled_points import (
    MIN_NOISE,
    MIN_TOLERANCE,
    Segmentation,
    renumbered,
)
from lidar_buildings.roofs.plane_detection.merging import (
    adjacent_pairs,
    join_across_neighbours,
    merge_coplanar,
)
from lidar_buildings.roofs.plane_detection.region_growing import grow_planes
from lidar_buildings.roofs.plane_detection.significance import planes_by_significance

_NEIGHBOURS = 10  # of a local plane: enough for a fit, and few enough to stay on one face
_MIN_POINTS = 5  # of a plane; fewer fit some plane whatever they are
_MAX_PLANES = 2000  # of one building; it bounds the work
_HARMLESS = 0.04  # m, RMS; no draughtsman draws a crease that moves the roof by less
_MIN_SPREAD = 0.08  # m across a plane, as a standard deviation; less is a line of points
STEEPEST = 83.0  # degrees; the solid's validator allows no roof over 84
_SPIRE_NORMAL = math.cos(math.radians(STEEPEST))
_STEEP_NORMAL = 0.4  # 66 degrees; a steeper plane may be wall points and a gutter
_MIN_STEEP_DEPTH = 0.25  # m in plan, as a standard deviation
_MAX_SPIRE_ELONGATION = 3.0  # in plan; what is longer runs along a facade
_WALL_NORMAL = 0.26  # steeper than 75 degrees
_MIN_REACH = 2.0  # m within which neighbours are sought
_REACH = 5  # spacings, in a sparse scan
_TENTH_NEIGHBOUR = 1.8  # spacings to the farthest of ten neighbours: the root of 10 over pi
_SPACING_RANGE = 3  # a roof's own spacing is within this factor of the survey's
_SMOOTH_SHARE = 0.3  # of the points; at least so many lie away from edges
_TO_SIGMA = 1.35  # from that quantile of a local fit's RMS to the noise
_MAX_NOISE = 0.1  # m; a rougher roof is cluttered, not noisy
_TOLERANCE_SIGMAS = 2.5  # times the noise, which holds 99 % of a plane's points
_MAX_TOLERANCE = 0.25  # m; with more, low steps would be lost
_WALL_ROUGHNESS = 0.15  # m; a rougher, steep neighbourhood is an edge or a bough
_EXPLAINED = 0.8  # of a plane's points; if larger planes fit these, it is not needed
_STRIP_WIDTH = 0.1  # m across a narrow plane, as a standard deviation
_STRIP_SPACINGS = 0.2  # point spacings that are added to _STRIP_WIDTH
_STRIP_OFFSET = 0.3  # m by which a cap or a gutter may stand off its roof
_STRIP_EXPLAINED = 0.7  # of its points, which must lie so near
_BORDER_ROUNDS = 3  # in each, a border can move by one point
_SLACK = 1.5  # times the tolerance, for points at borders and on rough faces
_STRICT_ANGLE = 20  # degrees between a point's normal and its plane's
_LOOSE_ANGLE = 70  # the same for what is left, so that only walls stay out
_HARMLESS_ACROSS = 0.03  # m beyond the noise, for pieces of a plane that do not touch


@dataclass(frozen=True)
class RoofParameters:
    """The options with which roof planes and their edges are found."""

    by_significance: ClassVar[bool] = False  # or else from the smoothest points, with their normals

    plane_tolerance: float | None = parameter(
        None,
        "m",
        "Maximum distance of a point from its roof plane; by default from each roof's noise",
        "Rottensteiner 7.3.1",
        limits=(0.005, 5),
    )
    min_face_area: float = parameter(
        1.5, "m2", "Minimum area of a roof plane. Smaller things become boxes"
    )
    edge_cost: float | None = parameter(
        None,
        "m2",
        "Cost of a metre of roof edge. A higher cost gives simpler roofs; "
        "by default from the point spacing",
        limits=(0.001, 100),
    )


def segment_roof(xyz: Array, spacing: float, parameters: RoofParameters) -> Segmentation:
    """Find the planes in (n, 3) points, which should lie near the origin for precision."""
    near = nearest(xyz, _NEIGHBOURS, spacing, max(_MIN_REACH, _REACH * spacing))
    local = local_planes(xyz, near)
    facet = facets(xyz, near, local)
    own_spacing = order_statistic(facet.reach, 0.5) / _TENTH_NEIGHBOUR
    spacing = min(max(own_spacing, spacing / _SPACING_RANGE), _SPACING_RANGE * spacing)
    noise = min(
        max(order_statistic(local.roughness, _SMOOTH_SHARE) * _TO_SIGMA, MIN_NOISE), _MAX_NOISE
    )
    tolerance = parameters.plane_tolerance or min(
        MIN_TOLERANCE + _TOLERANCE_SIGMAS * noise, _MAX_TOLERANCE
    )
    minimum = max(round(parameters.min_face_area / spacing**2), _MIN_POINTS)
    on_wall = (facet.normal[:, 2] < _WALL_NORMAL) & (facet.roughness < _WALL_ROUGHNESS)
    order = np.argsort(local.roughness, kind="stable")
    seeds = order[facet.normal[order, 2] > _SPIRE_NORMAL]

    def tidy(labels: Array, tolerance: float) -> Array:
        labels = _keep_roofs(xyz, labels, minimum)
        if labels.max() < 0:
            return labels
        labels = renumbered(merge_coplanar(xyz, labels, near, _HARMLESS + noise / 2))
        fitted, sizes = _fit(xyz, labels)
        pairs = adjacent_pairs(labels, near)
        spare = (
            reassignment.explained_by_others(xyz, labels, fitted, pairs, sizes, tolerance)
            > _EXPLAINED
        )
        # A strip along a ridge or an eave is its cap or gutter.
        narrow = (
            segment_planes(xyz, labels, len(fitted)).width
            < _STRIP_WIDTH + _STRIP_SPACINGS * spacing
        )
        if narrow.any():
            near_others = reassignment.explained_by_others(
                xyz, labels, fitted, pairs, sizes, _STRIP_OFFSET
            )
            spare |= narrow & (near_others > _STRIP_EXPLAINED)
        labels = np.where(spare[labels], -1, labels)
        for _ in range(_BORDER_ROUNDS):
            labels = reassignment.reassign(xyz, near, labels, fitted, _SLACK * tolerance)
        return _keep_roofs(xyz, labels, minimum)

    if parameters.by_significance:
        labels = planes_by_significance(xyz, near, local, noise, tolerance, minimum)
    else:
        labels = grow_planes(xyz, near, facet.normal, seeds, tolerance, minimum, _STRICT_ANGLE)
    labels = tidy(labels, tolerance)
    # What is left is too small or too rough for its normals to be trusted (6.4).
    labels = grow_planes(
        xyz, near, facet.normal, seeds, _SLACK * tolerance, minimum, _LOOSE_ANGLE, labels
    )
    labels = tidy(labels, tolerance)
    if labels.max() > 1:
        labels = renumbered(join_across_neighbours(xyz, labels, near, _HARMLESS_ACROSS + noise))
    fitted = _fit(xyz, labels)[0]
    labels = (
        reassignment.reassign(xyz, near, labels, fitted, 2 * tolerance) if len(fitted) else labels
    )
    labels = renumbered(labels, planes.slope(_fit(xyz, labels)[0]) < STEEPEST)
    fitted = _fit(xyz, labels)[0]
    found = Segmentation.exact(xyz, labels, fitted, spacing)
    return replace(found, on_wall=on_wall & (labels < 0), noise=noise, tolerance=tolerance)


def _fit(xyz: Array, labels: Array) -> tuple[Array, Array]:
    sums = planes.moments(xyz, labels, labels.max() + 1)
    return planes.solve(sums)[0], sums[:, 2, 2].copy()


def _keep_roofs(xyz: Array, labels: Array, minimum: int) -> Array:
    fits = segment_planes(xyz, labels, labels.max() + 1)
    keep = (fits.count >= minimum) & (fits.width > _MIN_SPREAD)
    up = fits.normal[:, 2]
    is_steep = up <= _STEEP_NORMAL
    if (keep & is_steep).any():  # a wall covers no ground, but the face of a spire does
        _, depth, length = segment_planes(xyz * [1, 1, 0], labels, len(keep)).spread.T
        is_spire = (up > _SPIRE_NORMAL) & (length < _MAX_SPIRE_ELONGATION * depth)
        keep &= ~is_steep | ((depth > _MIN_STEEP_DEPTH) & (is_spire | (up > _WALL_NORMAL)))
    if len(keep) > _MAX_PLANES:
        keep[np.argsort(-fits.count, kind="stable")[_MAX_PLANES:]] = False
    return renumbered(labels, keep)
