"""Splits a building's points into roof planes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from lidar_buildings.core.arrays import Array, order_statistic
from lidar_buildings.core.parameters import parameter
from lidar_buildings.features.neighbours import nearest
from lidar_buildings.features.normals import local_planes, segment_planes
from lidar_buildings.features.surfaces import facets
from lidar_buildings.roofs import borders, planes
from lidar_buildings.roofs.growing import grow_planes
from lidar_buildings.roofs.merging import adjacent_pairs, join_across_neighbours, merge_coplanar
from lidar_buildings.roofs.segments import MIN_NOISE, MIN_TOLERANCE, Segmentation, renumbered

_NEIGHBOURS, _MIN_POINTS, _MAX_PLANES = 10, 5, 2000
_HARMLESS = 0.04  # m, RMS; no draughtsman draws a crease that moves the roof by less
_MIN_SPREAD = 0.08  # m across a plane, as a standard deviation; less is a line of points
STEEPEST = 83.0  # degrees; the solid's validator allows no roof over 84
_SPIRE_NORMAL = math.cos(math.radians(STEEPEST))
_STEEP_NORMAL = 0.4  # 66 degrees; a steeper plane may be wall points and a gutter
_MIN_STEEP_DEPTH = 0.25  # m in plan, as a standard deviation
_MAX_SPIRE_ELONGATION = 3.0  # in plan; what is longer runs along a facade
_WALL_NORMAL = 0.26  # steeper than 75 degrees


@dataclass(frozen=True)
class RoofParameters:
    plane_tolerance: float | None = parameter(
        None,
        "m",
        "Largest distance of a point from its roof plane; by default from each roof's noise",
        "Rottensteiner 7.3.1",
        limits=(0.005, 5),
    )
    min_face_area: float = parameter(1.5, "m2", "Smallest roof plane; smaller things become boxes")
    edge_cost: float | None = parameter(
        None,
        "m2",
        "Misfit that a metre of roof edge must remove, so more gives simpler roofs; "
        "by default from the point spacing",
        limits=(0.001, 100),
    )


def segment_roof(xyz: Array, spacing: float, parameters: RoofParameters) -> Segmentation:
    """`xyz` should be near the origin, for precision."""
    near = nearest(xyz, _NEIGHBOURS, spacing, max(2.0, 5 * spacing))
    local = local_planes(xyz, near)
    facet = facets(xyz, near, local)
    spacing = float(np.clip(order_statistic(facet.reach, 0.5) / 1.8, spacing / 3, 3 * spacing))
    noise = float(np.clip(order_statistic(local.roughness, 0.3) * 1.35, MIN_NOISE, 0.1))
    tolerance = parameters.plane_tolerance or min(MIN_TOLERANCE + 2.5 * noise, 0.25)
    minimum = max(round(parameters.min_face_area / spacing**2), _MIN_POINTS)
    on_wall = (facet.normal[:, 2] < _WALL_NORMAL) & (facet.roughness < 0.15)
    order = np.argsort(local.roughness, kind="stable")
    seeds = order[facet.normal[order, 2] > _SPIRE_NORMAL]

    def tidy(labels: Array, tolerance: float) -> Array:
        labels = _keep_roofs(xyz, labels, minimum)
        if labels.max() < 0:
            return labels
        labels = renumbered(merge_coplanar(xyz, labels, near, _HARMLESS + noise / 2))
        fitted, sizes = _fit(xyz, labels)
        pairs = adjacent_pairs(labels, near)
        spare = borders.explained_by_others(xyz, labels, fitted, pairs, sizes, tolerance) > 0.8
        # A strip along a ridge or an eave is its cap or gutter.
        narrow = segment_planes(xyz, labels, len(fitted)).spread[:, 1] < 0.1 + 0.2 * spacing
        spare |= narrow & (
            borders.explained_by_others(xyz, labels, fitted, pairs, sizes, 0.3) > 0.7
        )
        labels = np.where(spare[labels], -1, labels)
        for _ in range(3):
            labels = borders.reassign(xyz, near, labels, fitted, 1.5 * tolerance)
        return _keep_roofs(xyz, labels, minimum)

    labels = tidy(grow_planes(xyz, near, facet.normal, seeds, tolerance, minimum, 20), tolerance)
    # What is left is too small or too rough for its normals to be trusted (6.4).
    labels = grow_planes(xyz, near, facet.normal, seeds, 1.5 * tolerance, minimum, 70, labels)
    labels = tidy(labels, tolerance)
    if labels.max() > 1:
        labels = renumbered(join_across_neighbours(xyz, labels, near, 0.03 + noise))
    fitted = _fit(xyz, labels)[0]
    labels = borders.reassign(xyz, near, labels, fitted, 2 * tolerance) if len(fitted) else labels
    is_roof = np.append(planes.slope(_fit(xyz, labels)[0]) < STEEPEST, False)
    labels = renumbered(np.where(is_roof[labels], labels, -1))
    fitted = _fit(xyz, labels)[0]
    found = Segmentation.exact(xyz, labels, fitted, spacing)
    return replace(found, on_wall=on_wall & (labels < 0), noise=noise, tolerance=tolerance)


def _fit(xyz: Array, labels: Array) -> tuple[Array, Array]:
    sums = planes.moments(xyz, labels, labels.max() + 1)
    return planes.solve(sums)[0], sums[:, 2, 2].copy()


def _keep_roofs(xyz: Array, labels: Array, minimum: int) -> Array:
    fits = segment_planes(xyz, labels, labels.max() + 1)
    keep = (fits.count >= minimum) & (fits.spread[:, 1] > _MIN_SPREAD)
    up = fits.normal[:, 2]
    is_steep = up <= _STEEP_NORMAL
    if (keep & is_steep).any():  # a wall covers no ground, but the face of a spire does
        _, depth, length = segment_planes(xyz * [1, 1, 0], labels, len(keep)).spread.T
        is_spire = (up > _SPIRE_NORMAL) & (length < _MAX_SPIRE_ELONGATION * depth)
        keep &= ~is_steep | ((depth > _MIN_STEEP_DEPTH) & (is_spire | (up > _WALL_NORMAL)))
    keep[np.argsort(-fits.count, kind="stable")[_MAX_PLANES:]] = False
    return renumbered(np.where(np.append(keep, False)[labels], labels, -1))
