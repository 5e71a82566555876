"""Splits a building's points into roof planes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from lidar_buildings.core.array_types import (
    XYZ,
    Array,
    Bool1D,
    Int1D,
    Neighbours,
    PlaneRows,
)
from lidar_buildings.core.arrays import order_statistic
from lidar_buildings.core.geometry import sorted_order
from lidar_buildings.core.kernel import kernel
from lidar_buildings.core.parameters import parameter
from lidar_buildings.features.points.neighbours import nearest
from lidar_buildings.features.points.normals import Planes, local_planes, segment_planes
from lidar_buildings.features.points.surfaces import facets
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.plane_detection import reassignment
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation, renumbered
from lidar_buildings.roofs.plane_detection.merging import (
    adjacent_pairs,
    join_across_neighbours,
    merge_coplanar,
)
from lidar_buildings.roofs.plane_detection.region_growing import grow_planes
from lidar_buildings.roofs.plane_detection.settings import PLANES
from lidar_buildings.roofs.plane_detection.significance import planes_by_significance

_SPIRE_NORMAL = math.cos(math.radians(PLANES.steepest))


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


def segment_roof(xyz: XYZ, spacing: float, parameters: RoofParameters) -> Segmentation:
    """Find the planes in (n, 3) points, which should lie near the origin for precision."""
    near = nearest(
        xyz, PLANES.neighbours, spacing, max(PLANES.min_reach, PLANES.reach_spacings * spacing)
    )
    local = local_planes(xyz, near)
    facet = facets(xyz, near, local)
    own_spacing = order_statistic(facet.reach, 0.5) / PLANES.tenth_neighbour
    spacing = min(max(own_spacing, spacing / PLANES.spacing_range), PLANES.spacing_range * spacing)
    noise = min(
        max(
            order_statistic(local.roughness, PLANES.smooth_share) * PLANES.rms_to_noise,
            PLANES.min_noise,
        ),
        PLANES.max_noise,
    )
    tolerance = parameters.plane_tolerance or min(
        PLANES.min_tolerance + PLANES.tolerance_sigmas * noise, PLANES.max_tolerance
    )
    minimum = max(round(parameters.min_face_area / spacing**2), PLANES.min_plane_points)
    on_wall = (facet.normal[:, 2] < PLANES.wall_normal) & (facet.roughness < PLANES.wall_roughness)
    order = np.argsort(local.roughness, kind="stable")
    seeds = order[facet.normal[order, 2] > _SPIRE_NORMAL]

    def tidy(labels: Array) -> Array:
        labels = _keep_roofs(xyz, labels, minimum)
        if labels.max() < 0:
            return labels
        labels = renumbered(merge_coplanar(xyz, labels, near, PLANES.harmless_crease + noise / 2))
        fitted = _fit(xyz, labels)
        labels = _without_spare_planes(xyz, labels, near, fitted, tolerance, spacing)
        for _ in range(PLANES.border_rounds):
            labels = reassignment.reassign(
                xyz, near, labels, fitted, PLANES.border_slack * tolerance
            )
        return _keep_roofs(xyz, labels, minimum)

    if parameters.by_significance:
        labels = planes_by_significance(xyz, near, local, noise, tolerance, minimum)
    else:
        labels = grow_planes(
            xyz, near, facet.normal, seeds, tolerance, minimum, PLANES.strict_angle
        )
    labels = tidy(labels)
    # What is left is too small or too rough for its normals to be trusted (6.4).
    labels = grow_planes(
        xyz,
        near,
        facet.normal,
        seeds,
        PLANES.border_slack * tolerance,
        minimum,
        PLANES.loose_angle,
        labels,
    )
    labels = tidy(labels)
    if labels.max() > 1:
        labels = renumbered(
            join_across_neighbours(xyz, labels, near, PLANES.harmless_across + noise)
        )
    fitted = _fit(xyz, labels)
    labels = (
        reassignment.reassign(xyz, near, labels, fitted, 2 * tolerance) if len(fitted) else labels
    )
    labels = renumbered(labels, planes.slope(_fit(xyz, labels)) < PLANES.steepest)
    fitted = _fit(xyz, labels)
    found = Segmentation.exact(xyz, labels, fitted, spacing)
    return replace(found, on_wall=on_wall & (labels < 0), noise=noise, tolerance=tolerance)


def _fit(xyz: XYZ, labels: Int1D) -> PlaneRows:
    return planes.solve(planes.moments(xyz, labels, labels.max() + 1))[0]


def _without_spare_planes(
    xyz: XYZ, labels: Int1D, near: Neighbours, fitted: PlaneRows, tolerance: float, spacing: float
) -> Int1D:
    """Those whose points larger neighbours fit too."""
    fits = segment_planes(xyz, labels, len(fitted))
    given = xyz, labels, fitted, adjacent_pairs(labels, near), fits.sizes
    is_spare = reassignment.explained_by_others(*given, tolerance) > PLANES.explained_share
    # A strip along a ridge or an eave is its cap or gutter.
    is_narrow = fits.width < PLANES.cap_width + PLANES.cap_spacings * spacing
    if is_narrow.any():
        explained = reassignment.explained_by_others(*given, PLANES.cap_offset)
        is_spare |= is_narrow & (explained > PLANES.cap_explained)
    return np.where(is_spare[labels], -1, labels) if is_spare.any() else labels


def _keep_roofs(xyz: XYZ, labels: Int1D, minimum: int) -> Int1D:
    fits = segment_planes(xyz, labels, labels.max() + 1)
    return renumbered(labels, _are_roofs(xyz, labels, fits, minimum))


@kernel
def _are_roofs(xyz: XYZ, labels: Int1D, fits: Planes, minimum: int) -> Bool1D:
    is_roof, fewness = np.empty(len(fits.sizes), np.bool_), np.empty(len(fits.sizes))
    plan = np.zeros((len(fits.sizes), 3))  # the covariance of a steep plane's points in plan
    for n, p in enumerate(labels):
        if p >= 0 and fits.normal[p, 2] <= PLANES.steep_normal:
            x, y = xyz[n, 0] - fits.centre[p, 0], xyz[n, 1] - fits.centre[p, 1]
            for place, product in enumerate((x * x, x * y, y * y)):
                plan[p, place] += product / fits.sizes[p]
    for p, size in enumerate(fits.sizes):
        is_roof[p] = size >= minimum and fits.spread[p, 1] > PLANES.min_plane_spread
        up, fewness[p] = fits.normal[p, 2], -size
        if up <= PLANES.steep_normal:  # a wall covers no ground, but the face of a spire does
            mean, apart = (
                (plan[p, 0] + plan[p, 2]) / 2,
                math.hypot((plan[p, 0] - plan[p, 2]) / 2, plan[p, 1]),
            )
            depth, length = math.sqrt(max(mean - apart, 0.0)), math.sqrt(mean + apart)
            is_spire = up > _SPIRE_NORMAL and length < PLANES.max_spire_elongation * depth
            is_roof[p] &= depth > PLANES.min_steep_depth and (is_spire or up > PLANES.wall_normal)
    for p in sorted_order(fewness)[PLANES.max_planes :]:
        is_roof[p] = False
    return is_roof
