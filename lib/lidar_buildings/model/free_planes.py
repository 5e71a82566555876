"""Roofs of any shape, from the planes found in the points."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.parameters import parameter
from lidar_buildings.features.neighbours import thin
from lidar_buildings.model.blocks import block
from lidar_buildings.model.roof import Roof, RoofMethod
from lidar_buildings.roofs.adjustment import adjusted
from lidar_buildings.roofs.delineation import LEAST_WALL, Delineation
from lidar_buildings.roofs.junctions import untangled
from lidar_buildings.roofs.segmentation import RoofParameters, segment_roof
from lidar_buildings.roofs.simplify import simplified

_FINEST, _MOST_POINTS = 0.12, 400_000  # with the limits on planes and lines, these bound the work
_LEVEL = 0.3  # m
_MISMATCH = 0.12  # m by which the adjustment is trusted to close a junction


@dataclass(frozen=True)
class FreePlanes(RoofParameters, RoofMethod):
    """Planes found in the points, for roofs of any shape"""

    adjustment: str = parameter(
        "yes",
        "",
        "Estimate planes and vertices together, with regularities",
        "Rottensteiner 8",
        choices=("yes", "no"),
    )

    def roofs(
        self, footprint: shapely.Polygon, xyz: Array, floor: float, spacing: float
    ) -> Iterator[Roof]:
        voxel = max(_FINEST, math.sqrt(footprint.area / _MOST_POINTS))
        kept, stand_in = thin(xyz, voxel)
        points = segment_roof(xyz[kept], max(spacing, voxel), self)
        labels = points.labels[stand_in]
        if not len(points.planes):
            # Too few points for a plane may still show that the roof is flat.
            top = float(np.median(xyz[:, 2]))
            level = np.abs(xyz[:, 2] - top) < _LEVEL
            if level.mean() > 0.5 and top > floor + LEAST_WALL:
                yield Roof(block(footprint, top), np.where(level, 0, -1))
            return
        cells = Delineation(points, footprint, floor)
        tolerance = min(0.15 + 0.5 * points.spacing, 0.6)
        # A sparser scan places edges less well, so it supports fewer of them.
        edge_cost = self.edge_cost or float(np.clip(2 * spacing**3, 0.05, 0.4))
        for coarseness in (1, 1.5, 3, 8):
            raw = cells.partition(edge_cost * coarseness, self.min_face_area / 2 * coarseness)
            if self.adjustment == "yes":
                roof = untangled(simplified(raw, tolerance, _MISMATCH))
                yield Roof(untangled(adjusted(roof, points)[0]), labels)
            yield Roof(untangled(simplified(raw, tolerance, 0)), labels)
