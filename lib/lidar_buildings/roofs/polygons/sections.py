"""Cuts the borders between planes into intersections and steps (Rottensteiner 2008, 7.3.2)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import XY, Bool1D, Float1D, Float3D, Int2D
from lidar_buildings.core.arrays import across_borders, run_starts
from lidar_buildings.core.graph import components
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.borders import label_borders
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.line_detection.roof_lines import Voronoi, on_intersections
from lidar_buildings.roofs.line_detection.settings import LINES
from lidar_buildings.roofs.line_detection.step_profiles import Surface
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.plane_detection.merging import coplanarity
from lidar_buildings.roofs.polygons.settings import POLYGONS


@dataclass(frozen=True)
class Section:
    """A stretch of border of one kind. The two planes share it."""

    pair: tuple[int, int]
    approximate: XY  # from the Voronoi diagram; sections that meet have the same end
    step_points: XY | None  # in their order; None for an intersection


def without_specks(roof: Segmentation, cells: Voronoi, min_area: float) -> Int2D:
    """The point of each cell, after the patches under that area went to their neighbours."""
    labels = roof.labels[cells.point]
    one, other = across_borders(np.arange(labels.size).reshape(labels.shape))
    is_same = np.equal(*across_borders(labels))
    patch = components(labels.size, one[is_same], other[is_same])
    area = np.bincount(patch, cells.inside.ravel()) * cells.grid.size**2
    is_speck = (area < min(min_area, area.max()))[patch].reshape(labels.shape)
    nearest = ndimage.distance_transform_edt(is_speck, return_distances=False, return_indices=True)
    return cells.point[tuple(nearest)]


def sections(
    roof: Segmentation, cells: Voronoi, point: Int2D, covariances: Float3D
) -> list[Section]:
    """`point` is that of `without_specks`."""
    grid, beyond = cells.grid, POLYGONS.beyond_the_walls
    point = np.pad(point, beyond, "edge")
    is_near = filters.dilate(np.pad(cells.inside, beyond), beyond)
    surface, found = Surface.of(roof.xyz, grid), list[Section]()
    for corners in label_borders((roof.labels[point] + 1) * is_near):
        middles = (corners[1:] + corners[:-1]) / 2
        beside = np.stack([point[tuple(f(middles).astype(int).T)] for f in (np.floor, np.ceil)])
        beside = np.take_along_axis(beside, roof.labels[beside].argsort(axis=0), axis=0)
        xy = (corners[:, ::-1] + 0.5 - beyond) * grid.size + grid.box[:2]
        found += _Border(roof, xy, beside).sections(covariances, surface)
    return found


@dataclass(frozen=True)
class _Border:
    roof: Segmentation
    xy: XY  # its vertices
    beside: Int2D  # (2, sides): the nearest point of the first plane, and that of the second

    @property
    def pair(self) -> tuple[int, int]:
        first, second = self.roof.labels[self.beside[:, 0]].tolist()
        return first, second

    @property
    def middles(self) -> XY:
        return (self.xy[1:] + self.xy[:-1]) / 2

    @property
    def difference(self) -> Float1D:
        """The first plane less the second."""
        return np.subtract(*self.roof.planes[list(self.pair)])

    def sections(self, covariances: Float3D, surface: Surface) -> Iterator[Section]:
        gap = np.hypot(*(self.roof.xyz[self.beside, :2] - self.middles).T).mean(axis=1)
        a, b = self.roof.labels[self.beside]
        meets = on_intersections(self.roof, covariances, a, b, self.middles, gap)
        meets = self._without_short_runs(meets, POLYGONS.shortest_section * surface.grid.size)
        for first, last in _runs(meets):
            meets[first:last] &= meets[first] and self._part(first, last)._may_intersect()
        for first, last in _runs(meets):
            part = self._part(first, last)
            yield Section(self.pair, part.xy, None if meets[first] else part._step_points(surface))

    def _part(self, first: int, last: int) -> _Border:
        return _Border(self.roof, self.xy[first : last + 1], self.beside[:, first:last])

    def _without_short_runs(self, meets: Bool1D, shortest: float) -> Bool1D:
        meets = meets.copy()
        while len(runs := _runs(meets)) > 1:
            lengths = [math.hypot(*np.ptp(self.xy[a : b + 1], axis=0)) for a, b in runs]
            if min(lengths) > shortest:
                break
            meets[slice(*runs[int(np.argmin(lengths))])] ^= True
        return meets

    def _may_intersect(self) -> bool:
        """Whether the line lies near, and the points that it cuts off fit the other plane."""
        roof, tilt = self.roof, math.hypot(*self.difference[:2])
        if not tilt:
            return False
        line = self.difference / tilt
        along = np.array([line[1], -line[0]])
        away, span = np.abs(planes.heights(line, self.middles)), self.xy @ along
        if away.mean() > np.ptp(span):
            return False
        own = {plane: roof.labels == plane for plane in self.pair}
        first_side = np.sign(np.subtract(*planes.heights(line, roof.xyz[self.beside])).sum())
        for side, plane, other in ((first_side, *self.pair), (-first_side, *self.pair[::-1])):
            xyz = roof.xyz[own[plane]]
            beyond, place = -side * planes.heights(line, xyz), xyz[:, :2] @ along
            is_cut = (beyond > 0) & (beyond < away.max())
            is_cut &= (place > span.min()) & (place < span.max())
            if np.count_nonzero(is_cut) >= LINES.min_cut_off_points:
                parts = (_moments(part) for part in (xyz[is_cut], roof.xyz[own[other]]))
                if coplanarity(next(parts)[0], next(parts)[0], roof.tolerance) >= 1:
                    return False
        return True

    def _step_points(self, surface: Surface) -> XY:
        """By the profiles of 7.3.3.1."""
        roof, is_second_upper = self.roof, planes.heights(self.difference, self.middles) < 0
        upper, lower = np.where(is_second_upper, self.beside[::-1], self.beside)
        # Neighbouring sides of cells often lie between the same two points.
        new = run_starts(upper * len(roof.xyz) + lower)
        starts, ends = roof.xyz[upper[new], :2], roof.xyz[lower[new], :2]
        top = roof.planes[roof.labels[upper[new]]]
        seen = surface.step_points(starts, ends, top, roof.tolerance, roof.spacing)
        return seen[np.isfinite(seen[:, 0])]


def _runs(flags: Bool1D) -> list[tuple[int, int]]:
    return list(pairwise([*run_starts(flags).tolist(), len(flags)]))


def _moments(xyz: XY) -> Float3D:
    return planes.moments(xyz, np.zeros(len(xyz), np.int64), 1)
