"""The edge of a mask, as rings of points."""

from __future__ import annotations

import contourpy
import numpy as np

from lidar_buildings.core.array_types import Array, Bool2D
from lidar_buildings.core.grid import Grid

Contour = list[Array]  # the outer ring, anticlockwise, then the holes; rings are not closed


def contours(mask: Bool2D, grid: Grid) -> list[Contour]:
    """One contour for each set of cells joined at their edges."""
    generator = contourpy.contour_generator(
        z=np.pad(mask, 1).astype(float), fill_type="OuterOffset"
    )
    points, offsets, *_ = generator.filled(0.501, 2)  # over a half, so that corners do not join
    box = grid.box
    found = []
    for xy, starts in zip(points, offsets, strict=True):
        placed = (np.asarray(xy) - 0.5) * (grid.dx, grid.dy) + (box.west, box.south)
        found.append([ring[:-1] for ring in np.split(placed, np.asarray(starts)[1:-1])])
    return found
