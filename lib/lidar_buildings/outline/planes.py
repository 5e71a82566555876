"""Outlines from roof planes (Höfle et al. 2009, 3.3 and 3.4)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import shapely

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.parameters import parameter
from lidar_buildings.features.points import roughness
from lidar_buildings.features.points.neighbours import thin
from lidar_buildings.features.points.normals import Planes, segment_planes
from lidar_buildings.features.rasters import filters
from lidar_buildings.outline.candidate import ON_GROUND, Candidate, OutlineMethod
from lidar_buildings.outline.mean_shift import mean_shift_segments
from lidar_buildings.outline.regular import regularise
from lidar_buildings.roofs.plane_detection.region_growing import grow_planes

PAPER_LIMIT = 0.025  # m, for the paper's sensor
_SMOOTH_LIMITS = (0.6 * PAPER_LIMIT, 1.4 * PAPER_LIMIT)  # m, for cleaner and noisier ones
_MIN_ROOF_HEIGHT = 1.8  # m above the terrain; lower points are cars and fences
_WALL_NORMAL = 0.3  # the upward part of a normal, under which a plane is a wall: 73 degrees
_FINEST = 0.25  # m between points; in a denser scan, foliage would look smooth
_BESIDE = 10  # nearest neighbours, among which an eave point needs one on a plane
_NOISE_FACTOR = 1.5  # times the survey's noise: the roughness of a roof with chimneys
_SPACING_FACTOR = 0.2  # times the spacing, as wider neighbourhoods span more ridges
_MIN_POINTS = 6  # fewer fit some plane whatever they are
_MIN_TOLERANCE = 0.07  # m from its plane for a point of a clean scan; roofs sag
_MAX_TOLERANCE = 0.15  # m; with more, a plane grows into a crown


def roughness_limit(noise: float, spacing: float) -> float:
    """The mean roughness of what is surely vegetation; a roof under a tree must stay below it."""
    return _NOISE_FACTOR * noise + _SPACING_FACTOR * spacing


@dataclass(frozen=True)
class RoofPlaneOutline(OutlineMethod):
    """The projection of the roof planes in the points, regularised (Höfle et al.)

    Departures:
    - Roughness is taken on the raised points within 1 m of the region, thinned to 0.25 m. In a
      denser scan, foliage would look smooth.
    - Its limit follows from the survey's noise, since the paper's 0.025 m suits its own sensor.
    - Last echoes beside a plane count too, since eaves and ridges fit none.

    Where the paper is silent:
    - It takes the regularisation from another work. We use that of `regular`.
    """

    needs_points: ClassVar[bool] = True
    adds_eaves: ClassVar[bool] = True

    max_roughness: float | None = parameter(
        None,
        "m",
        "Maximum mean roughness of a building; by default from the survey's noise",
        "Höfle 3.3",
    )
    min_plane_area: float = parameter(3, "m2", "Minimum area of a roof plane", "Höfle 3.4")

    def outline(self, candidate: Candidate) -> list[shapely.Polygon]:
        cloud, height = candidate.points()
        grid, spacing = candidate.grid, candidate.spacing
        near = grid.nearest(filters.dilate(candidate.mask, grid.cells(1)), cloud.xyz)
        raised = np.flatnonzero(near & (height > ON_GROUND))
        raised = raised[thin(cloud.xyz[raised], _FINEST)[0]]
        xyz, height = cloud.xyz[raised], height[raised]
        if len(xyz) < _MIN_POINTS:
            return []
        fit, neighbours = roughness.robust_fit(xyz, spacing)
        limit = self.max_roughness or roughness_limit(candidate.noise, spacing)
        if self._mean_roughness(candidate, fit) > limit:
            return []
        smooth = fit.roughness < self._smooth_limit(candidate.noise)
        roof = np.zeros(len(xyz), bool)
        roof[smooth] = self._on_roof_planes(
            xyz[smooth], fit.normal[smooth], height[smooth], candidate
        )
        # Eaves, ridges and gutters fit no plane; unlike foliage, they stop the pulse.
        solid = cloud.is_last[raised] & (height > _MIN_ROOF_HEIGHT)
        roof |= self.adds_eaves & solid & roof[neighbours[:, :_BESIDE]].any(axis=1)
        return [p for c in candidate.contours_around(xyz[roof]) for p in regularise(c, spacing)]

    def _mean_roughness(self, candidate: Candidate, of_raised: Planes) -> float:
        return float(of_raised.roughness.mean())

    def _smooth_limit(self, noise: float) -> float:
        return float(np.clip(2 * noise, *_SMOOTH_LIMITS))

    def _on_roof_planes(
        self, xyz: Array, normal: Array, height: Array, candidate: Candidate
    ) -> Array:
        if len(xyz) < _MIN_POINTS:
            return np.zeros(len(xyz), bool)
        spacing = candidate.spacing
        part, neighbours = mean_shift_segments(xyz, normal, spacing)
        own = np.arange(len(xyz), dtype=np.int32)[:, None]
        within = np.where(part[neighbours] == part[:, None], neighbours, own)
        minimum = max(round(self.min_plane_area / max(spacing, _FINEST) ** 2), _MIN_POINTS)
        tolerance = min(_MIN_TOLERANCE + 2 * candidate.noise, _MAX_TOLERANCE)
        plane = grow_planes(xyz, within, normal, own[:, 0], tolerance, minimum)
        fits = segment_planes(xyz, plane, plane.max() + 1)
        mean_height = np.bincount(plane + 1, height)[1:] / fits.sizes
        is_roof = (fits.normal[:, 2] > _WALL_NORMAL) & (mean_height > _MIN_ROOF_HEIGHT)
        return np.append(is_roof, False)[plane]
