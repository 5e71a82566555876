"""Finds the faces of a large block in rectangles that overlap, side by side, and joins them.

All parts have the same planes, so their ridges agree exactly. Their steps differ by a few
centimetres at a seam, which the simplification takes out.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely

from lidar_buildings.core import shapes, threads
from lidar_buildings.core.array_types import XY, Int1D, Segments
from lidar_buildings.core.grid import Box
from lidar_buildings.roofs.line_detection import roof_lines
from lidar_buildings.roofs.partitioning.arrangement import OUTSIDE, RIGHT, arrange
from lidar_buildings.roofs.partitioning.delineation import Bounds, Delineation, with_level_plane
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.settings import FACES
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation


def delineated(
    roof: Segmentation, bounds: Bounds, voronoi: roof_lines.Voronoi | None = None
) -> Delineation | InParts:
    """The Voronoi diagram is made if it is needed and not given."""
    if len(roof.planes) > FACES.most_planes:
        return InParts(roof, bounds)
    return Delineation(roof, voronoi or roof_lines.voronoi(roof, bounds.footprint), bounds)


@dataclass(frozen=True)
class _Part:
    share: Box  # within which its faces count
    cells: Delineation
    planes: Int1D  # the number of each in the whole

    @classmethod
    def of(cls, roof: Segmentation, bounds: Bounds, share: Box) -> _Part:
        box = share.grown(FACES.part_margin)
        own, planes = roof.part(np.flatnonzero(box.holds(roof.xyz)))
        plan = shapely.MultiPolygon(shapes.polygons(bounds.footprint & shapely.box(*box)))
        plan = shapely.orient_polygons(plan)
        cells = Delineation(own, roof_lines.voronoi(own, plan), replace(bounds, footprint=plan))
        return cls(share, cells, np.append(planes, len(roof.planes)))

    def faces(self, edge_cost: float, min_area: float) -> Partition:
        faces = self.cells.draft(edge_cost, min_area).dissolved()
        return replace(faces, plane_of=self.planes[faces.plane_of])


class InParts:
    """It is used as a `Delineation` is."""

    def __init__(self, roof: Segmentation, bounds: Bounds) -> None:
        self.points, self._footprint = roof, bounds.footprint
        self._planes, centres = with_level_plane(roof, bounds.floor), np.mean(roof.ranges(), axis=0)
        splits = list(_halved(Box(*bounds.footprint.bounds).grown(1), centres[:, :2]))
        self._seams = np.array([own for own, is_seam in splits if is_seam])
        shares = [own for own, is_seam in splits if not is_seam]
        self._parts = threads.each(partial(_Part.of, roof, bounds), shares)
        seen = [(part.share, part.cells.step_points) for part in self._parts]
        self.step_points = np.vstack([xy[share.holds(xy)] for share, xy in seen])

    def partition(self, edge_cost: float, min_area: float) -> Partition:
        draft = self.draft(edge_cost, min_area)
        return Partition.of(draft.cells, draft.plane_of, self._planes, self._footprint)

    def draft(self, edge_cost: float, min_area: float) -> Partition:
        found = threads.each(lambda part: part.faces(edge_cost, min_area), self._parts)
        shares = list(zip((part.share for part in self._parts), found, strict=True))
        edges = [_inner_edges(faces, share) for share, faces in shares]
        cells = arrange(self._footprint, np.vstack([*edges, self._seams]))
        places, labels = cells.inner_points(), np.empty(cells.cells, np.int64)
        for share, faces in shares:
            is_own = share.holds(places)
            labels[is_own] = faces.plane_of[faces.locate(places[is_own])]
        return Partition.of_cells(cells, labels, self._planes)


def _halved(box: Box, centres: XY) -> Iterator[tuple[Box, bool]]:
    """Boxes that each hold few enough centres of planes, and the seams: boxes with no width."""
    axis = int(np.ptp(centres, axis=0).argmax())
    middle = float(np.median(centres[:, axis]))
    is_low = centres[:, axis] < middle
    if len(centres) <= FACES.most_planes or not is_low.any():
        yield box, False
        return
    low, high = ({side: middle} for side in Box._fields[axis::2])
    yield box._replace(**low, **high), True
    yield from _halved(box._replace(**high), centres[is_low])
    yield from _halved(box._replace(**low), centres[~is_low])


def _inner_edges(faces: Partition, share: Box) -> Segments:
    """The edges between the faces, as far as they lie in the box."""
    ends = faces.lines[faces.edges[:, RIGHT] != OUTSIDE].reshape(-1, 2, 2)
    clipped = shapely.clip_by_rect(shapely.linestrings(ends), *share)
    return shapely.get_coordinates(clipped).reshape(-1, 4)
