"""What an outline method is given."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XYZ, Array, Bool2D, Float1D
from lidar_buildings.core.cloud import Cloud
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.rasters import filters
from lidar_buildings.outline import cover
from lidar_buildings.outline.contours import Contour, contours

ON_GROUND = 0.5  # m above the terrain
_BETWEEN_PLANES = 2.5  # m: half the widest gap between two roof planes of one building
_THINNEST = 0.9  # m; a thinner strand is a garden wall or a wire
_MIN_COURTYARD = 3.0  # square metres; a smaller hole is a skylight or a chimney's shadow
_MARGIN = 3  # spacings of empty cells around the points
_FINEST = 0.25  # m between points, to which they were thinned
_COURTYARD_HEIGHT = 3 * ON_GROUND  # m; cars and garden furniture show a courtyard too
_MIN_SEEN = 0.02  # of the pulses in a hole, which must come down so far


@dataclass(frozen=True)
class Candidate:
    """One detected region, with the points in and around it if there are any."""

    mask: Bool2D
    grid: Grid
    spacing: float
    cloud: Cloud | None = None
    height: Float1D | None = None
    noise: float = 0.0  # m: the survey's roughness on smooth surfaces
    prediction: Array | None = None  # for each point, if the method worked on points

    def points(self) -> tuple[Cloud, Float1D]:
        if self.cloud is None or self.height is None:
            raise ValueError("this outline method needs points")
        return self.cloud, self.height

    def predictions(self) -> Array:
        if self.prediction is None:
            raise ValueError("no method has classified the points")
        return self.prediction

    def contours(self) -> list[Contour]:
        """The edge of the region, less strands too thin to be built: walls of gardens, wires."""
        solid = filters.opening(np.pad(self.mask, 1), int(_THINNEST / self.grid.size / 2))[
            1:-1, 1:-1
        ]
        return [self._with_courtyards(c) for c in contours(solid, self.grid)]

    def contours_around(self, roof: XYZ) -> list[Contour]:
        """The edge of what the given roof points cover."""
        if not len(roof):
            return []
        cloud, height = self.points()
        box = Box.around(roof).grown(_BETWEEN_PLANES + 1 + _MARGIN * self.spacing)
        grid = Grid.over(box, cover.cell_size(self.spacing))
        ground, spacing = cloud.xyz[height < ON_GROUND], max(self.spacing, _FINEST)
        mask = cover.cover(grid, roof, ground, spacing, minimum=_BETWEEN_PLANES) >= 0
        return [self._with_courtyards(c) for c in contours(mask, grid)]

    def _with_courtyards(self, contour: Contour) -> Contour:
        """A hole in which no ground shows is glass, wet roofing or a tree over the roof."""
        holes = [ring for ring in contour[1:] if -shapes.ring_area(ring) >= _MIN_COURTYARD]
        if not holes or self.cloud is None or self.height is None:
            return [contour[0], *holes]
        low = self.cloud.xyz.compress(self.height < _COURTYARD_HEIGHT, axis=0)
        courtyards = []
        for ring in holes:
            seen = shapes.contains(shapely.Polygon(ring), low).sum()
            if seen > max(_MIN_SEEN * -shapes.ring_area(ring) / self.spacing**2, 1):
                courtyards.append(ring)
        return [contour[0], *courtyards]


class OutlineMethod(ABC):
    """Subclasses are frozen dataclasses whose fields are their parameters."""

    needs_points: ClassVar[bool] = False

    @abstractmethod
    def outline(self, candidate: Candidate) -> list[shapely.Polygon]:
        """None, one or several footprints."""
