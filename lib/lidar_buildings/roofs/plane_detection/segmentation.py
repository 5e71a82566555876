"""Splits a building's points into roof planes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from lidar_buildings.core.array_types import XYZ, Array, Float1D, Float2D, Int1D
from lidar_buildings.core.arrays import order_statistic
from lidar_buildings.core.parameters import parameter
from lidar_buildings.features.points.neighbours import nearest
from lidar_buildings.features.points.normals import local_planes, segment_planes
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

    def tidy(labels: Array, tolerance: float) -> Array:
        labels = _keep_roofs(xyz, labels, minimum)
        if labels.max() < 0:
            return labels
        labels = renumbered(merge_coplanar(xyz, labels, near, PLANES.harmless_crease + noise / 2))
        fitted, sizes = _fit(xyz, labels)
        pairs = adjacent_pairs(labels, near)
        spare = (
            reassignment.explained_by_others(xyz, labels, fitted, pairs, sizes, tolerance)
            > PLANES.explained_share
        )
        # A strip along a ridge or an eave is its cap or gutter.
        narrow = (
            segment_planes(xyz, labels, len(fitted)).width
            < PLANES.cap_width + PLANES.cap_spacings * spacing
        )
        if narrow.any():
            near_others = reassignment.explained_by_others(
                xyz, labels, fitted, pairs, sizes, PLANES.cap_offset
            )
            spare |= narrow & (near_others > PLANES.cap_explained)
        labels = np.where(spare[labels], -1, labels)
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
    labels = tidy(labels, tolerance)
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
    labels = tidy(labels, tolerance)
    if labels.max() > 1:
        labels = renumbered(
            join_across_neighbours(xyz, labels, near, PLANES.harmless_across + noise)
        )
    fitted = _fit(xyz, labels)[0]
    labels = (
        reassignment.reassign(xyz, near, labels, fitted, 2 * tolerance) if len(fitted) else labels
    )
    labels = renumbered(labels, planes.slope(_fit(xyz, labels)[0]) < PLANES.steepest)
    fitted = _fit(xyz, labels)[0]
    found = Segmentation.exact(xyz, labels, fitted, spacing)
    return replace(found, on_wall=on_wall & (labels < 0), noise=noise, tolerance=tolerance)


def _fit(xyz: XYZ, labels: Int1D) -> tuple[Float2D, Float1D]:
    sums = planes.moments(xyz, labels, labels.max() + 1)
    return planes.solve(sums)[0], sums[:, 2, 2].copy()


def _keep_roofs(xyz: XYZ, labels: Int1D, minimum: int) -> Int1D:
    fits = segment_planes(xyz, labels, labels.max() + 1)
    keep = (fits.sizes >= minimum) & (fits.width > PLANES.min_plane_spread)
    up = fits.normal[:, 2]
    is_steep = up <= PLANES.steep_normal
    if (keep & is_steep).any():  # a wall covers no ground, but the face of a spire does
        _, depth, length = segment_planes(xyz * [1, 1, 0], labels, len(keep)).spread.T
        is_spire = (up > _SPIRE_NORMAL) & (length < PLANES.max_spire_elongation * depth)
        keep &= ~is_steep | (
            (depth > PLANES.min_steep_depth) & (is_spire | (up > PLANES.wall_normal))
        )
    if len(keep) > PLANES.max_planes:
        keep[np.argsort(-fits.sizes, kind="stable")[PLANES.max_planes :]] = False
    return renumbered(labels, keep)
