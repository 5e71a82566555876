"""How high a roof may rise: hardly above the points near it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XY, XYZ, Float1D, PlaneRows, Single2D
from lidar_buildings.core.grid import Grid
from lidar_buildings.features.rasters.discs import disc_max, disc_sum, nearest_marked
from lidar_buildings.features.rasters.rasterize import cell_max, cell_sum
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partitioning.settings import FACES


@dataclass(frozen=True)
class Ceiling:
    """A raster of the greatest height that a roof may have at each place."""

    _grid: Grid
    _heights: Single2D

    @classmethod
    def over(
        cls, xyz: XYZ, others: XYZ, footprint: shapely.Polygon, spacing: float, lowest: float
    ) -> Ceiling:
        """Far from the roof's points `xyz`, the nearest ones count. But where pulses went down
        to the `others`, there is free air over those.
        """
        box = shapes.box_around(footprint).grown(FACES.ceiling_reach)
        grid = Grid.over(box, max(FACES.ceiling_cell, spacing / 2))
        radius = max(FACES.ceiling_reach, FACES.ceiling_spacings * spacing) / grid.size
        own, inside = cell_max(grid, xyz, xyz[:, 2]), shapes.covers_cells(footprint, grid)
        top, is_void = disc_max(own, radius), disc_max(own, FACES.ceiling_void * radius) == -np.inf
        if disc_max(inside, FACES.ceiling_margin)[is_void].any():
            passed = disc_sum(cell_sum(grid, others[shapes.contains(footprint, others)]), radius)
            is_seen = (
                passed * spacing**2 > FACES.seen_through * disc_sum(inside, radius) * grid.size**2
            )
            highest = np.maximum(disc_max(cell_max(grid, others, others[:, 2]), radius), lowest)
            beside = top.take(nearest_marked(np.isfinite(own))[0])
            top = np.where(
                is_void,
                np.maximum(top, np.where(is_seen, np.minimum(beside, highest), beside)),
                top,
            )
        return cls(grid, np.add(top, FACES.headroom, dtype=np.float32))

    def at(self, xy: XY) -> Float1D:
        return self._grid.nearest(self._heights, xy, np.inf).astype(float)


def spire_tips(fitted: PlaneRows, others: XYZ, footprint: shapely.Geometry) -> XYZ:
    """The `others` that lie on very steep planes. The tip of a spire can pass for a crown."""
    steep = fitted[planes.secant(fitted) > FACES.spire_secant]
    if len(steep) < FACES.spire_faces:
        return others[:0]
    inside = others[shapes.contains(footprint, others)]
    misses = [np.abs(inside[:, 2] - planes.heights(own, inside)) for own in steep]
    return inside[(np.transpose(misses) < FACES.spire_tolerance * planes.secant(steep)).any(axis=1)]
