"""Hierarchic robust interpolation (Rottensteiner 2008, 2.3; Kraus and Pfeifer 1998)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.array_types import Bool2D, Single2D
from lidar_buildings.core.grid import Grid
from lidar_buildings.core.parameters import parameter
from lidar_buildings.terrain.local_fit import plane_residuals
from lidar_buildings.terrain.lowest import Lowest, steepness, surface_through
from lidar_buildings.terrain.steps import heights_over_walls

_LEVELS = (32, 16, 8, 4, 2, 1)  # the cell of each level of the hierarchy, in cells of the finest
_ROUNDS = 4  # of weighting at each level
_WALLED_WAYS = 6  # of eight, in which a roof is reached over a wall
_FINEST_BAND = 0.5  # of band=, to which each level adds
_BAND_GROWTH = 0.15  # of it for each cell of the level, whose surface is coarser
_WIDTH_GROWTH = 0.35  # the same for half_width=
_PLANE_RADIUS = 3  # cells of a level
_CUT_OFF = 3  # half widths, beyond which a point has no weight
_MIN_WEIGHT = 1e-4  # keeps a plane solvable where all points are rejected
_GROUND_WEIGHT = 0.1  # from which a point is ground


@dataclass(frozen=True)
class RobustInterpolation:
    """Hierarchic robust interpolation (Rottensteiner 2.3)

    Departures:
    - Weighted moving planes stand in for linear prediction. They need no covariance function.
    - The pyramid has six levels, and cells that walls enclose stay out. Otherwise no level has
      ground under a very wide roof.
    - The filter only chooses points. The terrain is a membrane through them, which keeps banks
      and ditches sharp.
    """

    half_width: float = parameter(
        0.3,
        "m",
        "Height over the surface at which a point has half its weight",
        "Rottensteiner 2.3.1",
        limits=(0.01, 100),
    )
    band: float = parameter(
        1.0, "m", "Tolerance band around the coarser level's surface", "Rottensteiner 2.3.2"
    )

    def find_ground(self, lowest: Lowest) -> Bool2D:
        grid, at = lowest.grid, np.flatnonzero(lowest.known)
        offset = np.column_stack([lowest.east.ravel()[at], lowest.north.ravel()[at]])
        xyz = np.column_stack([grid.centre_points()[at] + offset, lowest.z.ravel()[at]])
        # No level has a good mixture on a roof wider than its planes, so walled cells stay out.
        walled = (heights_over_walls(lowest.z, grid.size) > 0).sum(axis=0).ravel()[
            at
        ] >= _WALLED_WAYS
        accepted = ~walled
        for level in _LEVELS:
            coarse = Grid.over(grid.box.grown(-grid.size / 2), level * grid.size)
            thinned = Lowest.of(xyz[accepted], coarse)
            surface = surface_through(thinned.only(self._trusted(thinned, level)))
            slope = coarse.nearest(steepness(surface, coarse.size), xyz)
            band = self.band * (_FINEST_BAND + _BAND_GROWTH * level) + 0.5 * slope * coarse.size
            accepted = (xyz[:, 2] - coarse.bilinear(surface, xyz) < band) & ~walled
        return self._trusted(thinned, 1) if thinned.z.shape == grid.shape else lowest.known

    def _trusted(self, points: Lowest, level: int) -> Bool2D:
        half_width, weight = (
            self.half_width * (1 + _WIDTH_GROWTH * (level - 1)),
            points.known.astype("f4"),
        )
        for _ in range(_ROUNDS):
            residual = plane_residuals(points, weight, _PLANE_RADIUS).residual
            weight = robust_weight(residual, half_width, _CUT_OFF * half_width) + _MIN_WEIGHT
        return points.known & (weight > _GROUND_WEIGHT)


def robust_weight(residual: Single2D, half_width: float, limit: float) -> Single2D:
    """Figure 2.2: 1 on and below the surface, 1/2 at the half width, and 0 beyond the limit."""
    return np.where(residual > limit, 0, 1 / (1 + (np.maximum(residual, 0) / half_width) ** 4))
