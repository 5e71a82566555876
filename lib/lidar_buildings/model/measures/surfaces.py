"""The heights and areas of a building's roofs and walls, from its solids."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import Float2D, Int2D
from lidar_buildings.core.kernel import kernel
from lidar_buildings.core.solid import ROOF_SURFACE, WALL_SURFACE, Attributes, Polyhedron, Shell
from lidar_buildings.model.measures.roof_type import FLAT

_MINOR = 0.15  # of the largest face; a smaller one is a dormer, a chimney or a porch


class _Face(NamedTuple):
    low: float  # the height of its lowest corner
    high: float
    plan: float  # its area in plan
    area: float


def surface_measures(solids: Sequence[Polyhedron], *, has_roof_shape: bool) -> Attributes:
    """Flat tops that stand in for a roof have no ridge and no eave. All walls count as outer."""
    roofs: list[_Face] = []
    wall_area = 0.0
    for solid in solids:
        table, walls = _roofs_and_walls(solid.shell, solid.vertices)
        roofs += map(_Face._make, table.tolist())
        wall_area += walls
    is_flat = [face.plan >= face.area * math.cos(math.radians(FLAT)) for face in roofs]
    found: Attributes = {
        "roof_height_min": min(face.low for face in roofs),
        "roof_height_max": max(face.high for face in roofs),
        "flat_roof_area": math.fsum(f.area for f, flat in zip(roofs, is_flat, strict=True) if flat),
        "sloped_roof_area": math.fsum(
            f.area for f, flat in zip(roofs, is_flat, strict=True) if not flat
        ),
        "outer_wall_area": wall_area,
        "party_wall_area": 0.0,
    }
    if has_roof_shape:
        least = _MINOR * max(face.plan for face in roofs)
        main = sorted(face for face in roofs if face.plan >= least)
        so_far = list(accumulate(face.plan for face in main))
        eave = main[bisect_left(so_far, so_far[-1] / 2)].low
        found |= {"ridge_height": max(face.high for face in main), "eave_height": eave}
    return found


@kernel
def _roofs_and_walls(shell: Shell, vertices: Int2D) -> tuple[Float2D, float]:
    """A row of `_Face` for each roof face, and the area of all walls."""
    roofs, count, walls, areas = np.empty((len(shell.kinds), 4)), 0, 0.0, shell.areas
    for face, kind in enumerate(shell.kinds):
        low, high = np.inf, -np.inf
        for vertex in shell.vertex[shell.starts[face] : shell.starts[face + 1]]:
            low, high = min(low, vertices[vertex, 2] / 1000), max(high, vertices[vertex, 2] / 1000)
        area = math.sqrt(areas[face, 0] ** 2 + areas[face, 1] ** 2 + areas[face, 2] ** 2)
        for column, value in enumerate((low, high, areas[face, 2], area)):
            roofs[count, column] = value
        count += kind == ROOF_SURFACE
        walls += area if kind == WALL_SURFACE else 0.0
    return roofs[:count], walls
