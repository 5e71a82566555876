"""Takes out of a given footprint what the scan shows to be bare ground."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.parameters import parameter
from lidar_buildings.model import plan
from lidar_buildings.model.plot import Plot
from lidar_buildings.roofs.delineation import two_level_faces

_MIN_BARE_WIDTH = 1.6  # m; a cadastre that lies a metre off leaves a narrower strip
_MIN_BARE_AREA = 4.0  # square metres
_MIN_BUILT_WIDTH = 1.2  # m; a narrower rest is a garden wall or a neighbour's eave
# On a plot that is mostly bare, what is left must be more than a van or a neighbour's wall.
_MOSTLY_BARE = 0.6
_MIN_REMNANT_WIDTH = 2.6  # m


@dataclass(frozen=True)
class Clipping:
    clip_ground: str = parameter(
        "yes",
        "",
        "Leave out of the solid what the scan shows to be bare ground",
        choices=("yes", "no"),
    )

    def built_part(self, plot: Plot) -> shapely.Geometry:
        """The footprint itself if nothing is left out, and an empty shape for a cleared plot."""
        if self.clip_ground == "no" or len(plot.bare) * plot.spacing**2 < _MIN_BARE_AREA / 4:
            return plot.footprint
        origin = np.floor([*plot.footprint.centroid.coords[0], 0])
        local = plot.relative_to(origin)
        pieces = [p for part in plan.parts(local.footprint) for p in _built_pieces(part, local)]
        bare_share = 1 - sum(piece.area for piece in pieces) / plot.footprint.area
        if bare_share * plot.footprint.area < _MIN_BARE_AREA / 4:
            return plot.footprint
        width = _MIN_REMNANT_WIDTH if bare_share > _MOSTLY_BARE else _MIN_BUILT_WIDTH
        kept = [piece for piece in pieces if _is_wider(piece, width)]
        return shapes.moved(shapely.MultiPolygon(kept), origin[:2])


def _built_pieces(polygon: shapely.Polygon, plot: Plot) -> list[shapely.Polygon]:
    roof, bare = (xyz[shapes.contains(polygon, xyz)] for xyz in (plot.xyz, plot.bare))
    if not len(bare) or not len(roof):
        return [] if len(bare) else [polygon]
    faces, is_roof = two_level_faces(polygon, roof, bare, plot.spacing)
    built = shapely.union_all([face for face, own in zip(faces, is_roof, strict=True) if own])
    near_built = built.buffer(_MIN_BARE_WIDTH, quad_segs=2)

    def is_bare(face: shapely.Geometry) -> bool:
        is_wide = face.area >= _MIN_BARE_AREA and _is_wider(face, _MIN_BARE_WIDTH)
        return is_wide or not near_built.covers(face)

    kept = [face for face, own in zip(faces, is_roof, strict=True) if own or not is_bare(face)]
    return [polygon] if len(kept) == len(faces) else shapes.polygons(shapely.union_all(kept))


def _is_wider(shape: shapely.Geometry, width: float) -> bool:
    return not shape.buffer(-width / 2, quad_segs=2).is_empty
