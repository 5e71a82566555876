"""The outline methods, by the name that method= takes."""

from __future__ import annotations

from dataclasses import dataclass

import shapely

from lidar_buildings.outline.alpha import AlphaShape
from lidar_buildings.outline.candidate import Candidate, OutlineMethod
from lidar_buildings.outline.planes import RoofPlaneOutline
from lidar_buildings.outline.published import PublishedAlpha, PublishedLines, PublishedPlanes
from lidar_buildings.outline.regular import regularise
from lidar_buildings.outline.weighted import WeightedLines


@dataclass(frozen=True)
class Regular(OutlineMethod):
    """Straight walls and right angles along the edge of the region"""

    def outline(self, candidate: Candidate) -> list[shapely.Polygon]:
        return [p for c in candidate.contours() for p in regularise(c, candidate.spacing)]


METHODS: dict[str, type[OutlineMethod]] = {
    "regular": Regular,
    "planes": RoofPlaneOutline,
    "alpha": AlphaShape,
    "lines": WeightedLines,
}
PUBLISHED: dict[str, type[OutlineMethod]] = {
    "planes": PublishedPlanes,
    "alpha": PublishedAlpha,
    "lines": PublishedLines,
}
