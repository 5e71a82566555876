"""Splits a building's points into roof planes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.arrays import Array, order_statistic
from lidar_buildings.core.parameters import parameter
from lidar_buildings.features.neighbours import nearest
from lidar_buildings.features.normals import local_planes, segment_planes
from lidar_buildings.features.surfaces import facets
from lidar_buildings.roofs import borders, planes
from lidar_buildings.roofs.growing import grow_planes
from lidar_buildings.roofs.merging import adjacent_pairs, join_across_neighbours, merge_coplanar

_NEIGHBOURS, _LEAST_POINTS, _MOST_PLANES = 10, 5, 2000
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
    min_face_area: float = parameter(0.8, "m2", "Smallest roof face")
    edge_cost: float | None = parameter(
        None,
        "m2",
        "Misfit that a metre of roof edge must remove, so more gives simpler roofs; "
        "by default from the point spacing",
        limits=(0.001, 100),
    )


@dataclass(frozen=True)
class Segmentation:
    xyz: Array
    labels: Array  # each point's plane, or -1
    planes: Array  # (n, 3)
    on_wall: Array
    noise: float  # m
    spacing: float


def segment_roof(xyz: Array, spacing: float, parameters: RoofParameters) -> Segmentation:
    """`xyz` should be near the origin, for precision."""
    near = nearest(xyz, _NEIGHBOURS, spacing, max(2.0, 5 * spacing))
    local = local_planes(xyz, near)
    facet = facets(xyz, near, local)
    spacing = float(np.clip(order_statistic(facet.reach, 0.5) / 1.8, spacing / 3, 3 * spacing))
    noise = float(np.clip(order_statistic(local.roughness, 0.3) * 1.35, 0.005, 0.1))
    tolerance = parameters.plane_tolerance or min(0.05 + 2.5 * noise, 0.25)
    least = max(round(parameters.min_face_area / spacing**2), _LEAST_POINTS)
    on_wall = (facet.normal[:, 2] < _WALL_NORMAL) & (facet.roughness < 0.15)
    order = np.argsort(local.roughness, kind="stable")
    seeds = order[~on_wall[order]]

    def tidy(labels: Array, tolerance: float) -> Array:
        labels = _keep_roofs(xyz, labels, least)
        if labels.max() < 0:
            return labels
        labels = _renumbered(merge_coplanar(xyz, labels, near, 0.02 + noise / 2))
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
        return _keep_roofs(xyz, labels, least)

    labels = tidy(grow_planes(xyz, near, facet.normal, seeds, tolerance, least, 20), tolerance)
    # What is left is too small or too rough for its normals to be trusted (6.4).
    labels = grow_planes(xyz, near, facet.normal, seeds, 1.5 * tolerance, least, 70, labels)
    labels = tidy(labels, tolerance)
    if labels.max() > 1:
        labels = _renumbered(join_across_neighbours(xyz, labels, near, 0.03 + noise))
    fitted = _fit(xyz, labels)[0]
    labels = borders.reassign(xyz, near, labels, fitted, 2 * tolerance) if len(fitted) else labels
    labels = _renumbered(labels)
    fitted = _fit(xyz, labels)[0]
    return Segmentation(xyz, labels, fitted, on_wall & (labels < 0), noise, spacing)


def _fit(xyz: Array, labels: Array) -> tuple[Array, Array]:
    sums = planes.moments(xyz, labels, labels.max() + 1)
    return planes.solve(sums)[0], sums[:, 2, 2].copy()


def _keep_roofs(xyz: Array, labels: Array, least: int) -> Array:
    fits = segment_planes(xyz, labels, labels.max() + 1)
    keep = (fits.count >= least) & (fits.normal[:, 2] > _WALL_NORMAL) & (fits.spread[:, 1] > 0.08)
    keep[np.argsort(-fits.count, kind="stable")[_MOST_PLANES:]] = False
    return _renumbered(np.where(np.append(keep, False)[labels], labels, -1))


def _renumbered(labels: Array) -> Array:
    used = np.bincount(labels + 1)[1:] > 0
    return np.append(np.cumsum(used) - 1, -1)[labels]
