"""A building's points, each with its roof plane."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lidar_buildings.core.array_types import XYZ, Array, Bool1D, Float2D, Int1D, PlaneRows
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.plane_detection.settings import PLANES


@dataclass(frozen=True)
class Segmentation:
    """The points are (n, 3), in metres from an origin near the building."""

    xyz: XYZ
    labels: Int1D  # each point's plane, or -1
    planes: PlaneRows  # (n, 3)
    on_wall: Bool1D
    is_made_up: Bool1D  # for each point: whether it only stands in for a gap in the scan
    is_fitted: Bool1D  # for each plane; the others are level, and their points are rough
    noise: float  # m
    tolerance: float  # m from a plane, within which a point lies on it
    spacing: float

    @classmethod
    def exact(cls, xyz: XYZ, labels: Int1D, fitted: PlaneRows, spacing: float) -> Segmentation:
        none, every = np.zeros(len(xyz), bool), np.ones(len(fitted), bool)
        return cls(
            xyz, labels, fitted, none, none, every, PLANES.min_noise, PLANES.min_tolerance, spacing
        )

    def ranges(self) -> tuple[Float2D, Float2D]:
        """The minimum and the maximum x, y and z of each plane's points."""
        return _ranges(self.xyz, self.labels, len(self.planes))

    def without(self, is_dropped: Bool1D) -> Segmentation:
        """The points of the dropped planes count as lying on walls."""
        if not is_dropped.any():
            return self
        dropped = np.append(is_dropped, False)[self.labels]
        return replace(
            self,
            labels=renumbered(self.labels, ~is_dropped),
            planes=self.planes[~is_dropped],
            on_wall=self.on_wall | dropped,
            is_fitted=self.is_fitted[~is_dropped],
        )

    def part(self, points: Int1D) -> tuple[Segmentation, Int1D]:
        """Those points alone, and for each of their planes its number in the whole."""
        labels = self.labels[points]
        kept = np.unique(labels[labels >= 0])
        of_points = self.on_wall[points], self.is_made_up[points]
        own = self.xyz[points], renumbered(labels), self.planes[kept], *of_points
        return Segmentation(
            *own, self.is_fitted[kept], self.noise, self.tolerance, self.spacing
        ), kept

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
            is_fitted=np.append(self.is_fitted, [False] * len(patches)),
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


def renumbered(labels: Int1D, is_kept: Bool1D | None = None) -> Int1D:
    """With no number unused. -1 stays, and takes the place of the labels that are not kept."""
    is_kept = np.ones(labels.max(initial=-1) + 1, bool) if is_kept is None else is_kept
    return _renumbered(labels, is_kept)


@kernel
def _renumbered(labels: Int1D, is_kept: Bool1D) -> Int1D:
    number, count = np.full(len(is_kept) + 1, -1), 0
    for label in labels:
        number[label] = 0 if label >= 0 and is_kept[label] else -1
    for label in range(len(is_kept)):
        if number[label] == 0:
            number[label] = count
            count += 1
    result = np.empty_like(labels)
    for n, label in enumerate(labels):
        result[n] = number[label]
    return result


@kernel
def _ranges(xyz: XYZ, labels: Int1D, count: int) -> tuple[Float2D, Float2D]:
    low, high = np.full((count + 1, 3), np.inf), np.full((count + 1, 3), -np.inf)
    for n, label in enumerate(labels):
        for axis in range(3):
            low[label, axis] = min(low[label, axis], xyz[n, axis])
            high[label, axis] = max(high[label, axis], xyz[n, axis])
    return low[:-1], high[:-1]
