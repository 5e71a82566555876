"""How high a roof may rise: hardly above the points near it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XY, XYZ, Array, Float1D, PlaneRows
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.rasters.discs import disc_max, disc_sum, nearest_marked
from lidar_buildings.features.rasters.rasterize import cell_max, cell_sum
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partitioning.settings import FACES


@dataclass(frozen=True)
class Ceiling:
    """A raster of the greatest height that a roof may have at each place."""

    _grid: Grid
    _heights: Array

    @classmethod
    def over(
        cls, xyz: XYZ, others: XYZ, footprint: shapely.Polygon, spacing: float, lowest: float
    ) -> Ceiling:
        """Far from the roof's points `xyz`, the nearest ones count. But where pulses went down
        to the `others`, there is free air over those.
        """
        grid = Grid.over(
            Box(*footprint.bounds).grown(FACES.ceiling_reach), max(FACES.ceiling_cell, spacing / 2)
        )
        radius = max(FACES.ceiling_reach, FACES.ceiling_spacings * spacing) / grid.size

        def highest_near(points: Array) -> Array:
            return disc_max(cell_max(grid, points, points[:, 2]), radius)

        top = highest_near(xyz)
        nearest, squared = nearest_marked(cell_sum(grid, xyz) > 0)
        is_void, inside = (
            squared > (FACES.ceiling_void * radius) ** 2,
            shapes.covers_cells(footprint, grid),
        )
        if is_void.any() and disc_max(inside, FACES.ceiling_margin)[is_void].any():
            passed = disc_sum(cell_sum(grid, others[shapes.contains(footprint, others)]), radius)
            is_seen = (
                passed * spacing**2 > FACES.seen_through * disc_sum(inside, radius) * grid.size**2
            )
            free_air = np.where(is_seen, np.maximum(highest_near(others), lowest), np.inf)
            top = np.where(is_void, np.maximum(top, np.minimum(top.take(nearest), free_air)), top)
        return cls(grid, top + FACES.headroom)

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
