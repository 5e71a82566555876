"""Splits a building's points into roof planes."""

from __future__ import annotations

import math
from collections.abc import Sequence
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

_NEIGHBOURS, _LEAST_POINTS, _MOST_PLANES = 10, 5, 2000
_LEAST_NOISE = 0.005  # m
_LEAST_TOLERANCE = 0.05  # m; tiles are no flatter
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


@dataclass(frozen=True)
class Segmentation:
    xyz: Array
    labels: Array  # each point's plane, or -1
    planes: Array  # (n, 3)
    on_wall: Array
    is_made_up: Array  # for each point: whether it only stands in for a gap in the scan
    is_fitted: Array  # for each plane; the others are level, and their points are rough
    noise: float  # m
    tolerance: float  # m from a plane, within which a point lies on it
    spacing: float

    @classmethod
    def exact(cls, xyz: Array, labels: Array, fitted: Array, spacing: float) -> Segmentation:
        none, every = np.zeros(len(xyz), bool), np.ones(len(fitted), bool)
        return cls(xyz, labels, fitted, none, none, every, _LEAST_NOISE, _LEAST_TOLERANCE, spacing)

    def ranges(self) -> tuple[Array, Array]:
        """The least and the greatest x, y and z of each plane's points."""
        order = np.argsort(self.labels, kind="stable")
        starts = np.searchsorted(self.labels[order], np.arange(len(self.planes)))
        ordered = self.xyz[order]
        return np.minimum.reduceat(ordered, starts), np.maximum.reduceat(ordered, starts)

    def without(self, is_dropped: Array) -> Segmentation:
        """The points of the dropped planes count as lying on walls."""
        if not is_dropped.any():
            return self
        dropped = np.append(is_dropped, False)[self.labels]
        return replace(
            self,
            labels=_renumbered(np.where(dropped, -1, self.labels)),
            planes=self.planes[~is_dropped],
            on_wall=self.on_wall | dropped,
            is_fitted=self.is_fitted[~is_dropped],
        )

    def with_levels(self, patches: Sequence[Array], heights: Sequence[float]) -> Segmentation:
        """Each patch holds the indices of points, which get a level plane at its height."""
        if not patches:
            return self
        labels = self.labels.copy()
        for label, own in enumerate(patches, len(self.planes)):
            labels[own] = label
        return replace(
            self,
            labels=labels,
            planes=np.vstack([self.planes, planes.level_planes(np.array(heights))]),
            is_fitted=np.pad(self.is_fitted, (0, len(patches))),
        )

    def with_made_up_points(
        self, places: Sequence[Array], heights: Sequence[float]
    ) -> Segmentation:
        """Each set of places gets points on a level plane at its height."""
        sizes = [len(xy) for xy in places]
        added = np.column_stack([np.vstack(places), np.repeat(heights, sizes)])
        grown = replace(
            self,
            xyz=np.vstack([self.xyz, added]),
            labels=np.pad(self.labels, (0, len(added))),
            on_wall=np.pad(self.on_wall, (0, len(added))),
            is_made_up=np.pad(self.is_made_up, (0, len(added)), constant_values=True),
        )
        patches = np.split(len(self.xyz) + np.arange(len(added)), np.cumsum(sizes)[:-1])
        return grown.with_levels(patches, heights)


def segment_roof(xyz: Array, spacing: float, parameters: RoofParameters) -> Segmentation:
    """`xyz` should be near the origin, for precision."""
    near = nearest(xyz, _NEIGHBOURS, spacing, max(2.0, 5 * spacing))
    local = local_planes(xyz, near)
    facet = facets(xyz, near, local)
    spacing = float(np.clip(order_statistic(facet.reach, 0.5) / 1.8, spacing / 3, 3 * spacing))
    noise = float(np.clip(order_statistic(local.roughness, 0.3) * 1.35, _LEAST_NOISE, 0.1))
    tolerance = parameters.plane_tolerance or min(_LEAST_TOLERANCE + 2.5 * noise, 0.25)
    least = max(round(parameters.min_face_area / spacing**2), _LEAST_POINTS)
    on_wall = (facet.normal[:, 2] < _WALL_NORMAL) & (facet.roughness < 0.15)
    order = np.argsort(local.roughness, kind="stable")
    seeds = order[facet.normal[order, 2] > _SPIRE_NORMAL]

    def tidy(labels: Array, tolerance: float) -> Array:
        labels = _keep_roofs(xyz, labels, least)
        if labels.max() < 0:
            return labels
        labels = _renumbered(merge_coplanar(xyz, labels, near, _HARMLESS + noise / 2))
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
    labels = _renumbered(
        np.where(np.append(planes.slope(_fit(xyz, labels)[0]), 0)[labels] < STEEPEST, labels, -1)
    )
    fitted = _fit(xyz, labels)[0]
    found = Segmentation.exact(xyz, labels, fitted, spacing)
    return replace(found, on_wall=on_wall & (labels < 0), noise=noise, tolerance=tolerance)


def _fit(xyz: Array, labels: Array) -> tuple[Array, Array]:
    sums = planes.moments(xyz, labels, labels.max() + 1)
    return planes.solve(sums)[0], sums[:, 2, 2].copy()


def _keep_roofs(xyz: Array, labels: Array, least: int) -> Array:
    fits = segment_planes(xyz, labels, labels.max() + 1)
    keep = (fits.count >= least) & (fits.spread[:, 1] > _MIN_SPREAD)
    up = fits.normal[:, 2]
    is_steep = up <= _STEEP_NORMAL
    if (keep & is_steep).any():  # a wall covers no ground, but the face of a spire does
        _, depth, length = segment_planes(xyz * [1, 1, 0], labels, len(keep)).spread.T
        is_spire = (up > _SPIRE_NORMAL) & (length < _MAX_SPIRE_ELONGATION * depth)
        keep &= ~is_steep | ((depth > _MIN_STEEP_DEPTH) & (is_spire | (up > _WALL_NORMAL)))
    keep[np.argsort(-fits.count, kind="stable")[_MOST_PLANES:]] = False
    return _renumbered(np.where(np.append(keep, False)[labels], labels, -1))


def _renumbered(labels: Array) -> Array:
    used = np.bincount(labels + 1)[1:] > 0
    return np.append(np.cumsum(used) - 1, -1)[labels]
