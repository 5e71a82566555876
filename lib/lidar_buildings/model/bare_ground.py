"""Takes out of a given footprint what the scan shows to be bare ground."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.parameters import parameter
from lidar_buildings.features.points import coverage
from lidar_buildings.model.crop import Crop
from lidar_buildings.model.solids import plan
from lidar_buildings.roofs.partitioning.delineation import two_level_faces

_MIN_BARE_WIDTH = 1.6  # m; a cadastre that lies a metre off leaves a narrower strip
_MIN_BARE_AREA = 4.0  # square metres, for a courtyard
_MIN_CLIPPED_AREA = 1.0  # square metres; less is not worth a changed outline
_STOREY = 2.0  # m over the floor, under which a point is ground or stands on it
_MAX_UNSEEN = 0.5  # of a bare part, as in a tower's shadow; a roof that sent no echo has more
_MIN_BUILT_WIDTH = 1.2  # m; a narrower rest is a garden wall or a neighbour's eave
# On a footprint that is mostly bare, what is left must be more than a van or a neighbour's wall.
_MOSTLY_BARE = 0.6
_MIN_REMNANT_WIDTH = 2.6  # m: that of the widest vehicle


@dataclass(frozen=True)
class Clipping:
    """The option clip_ground=, and its work."""

    clip_ground: str = parameter(
        "yes",
        "",
        "Leave out of the solid what the scan shows to be bare ground",
        choices=("yes", "no"),
    )

    def built_part(self, crop: Crop) -> Crop:
        """The crop with the footprint that is to be modelled, which is empty for a cleared one."""
        if self.clip_ground == "no":  # nor must the ground then pull the roof down
            return replace(crop, others=crop.others[crop.others[:, 2] > crop.floor + _STOREY])
        if len(crop.bare) * crop.spacing**2 < _MIN_CLIPPED_AREA:
            return crop
        origin = np.floor([*crop.footprint.centroid.coords[0], 0])
        local = crop.relative_to(origin)
        parts = plan.parts(local.footprint)
        pieces = [piece for part in parts for piece in _built_pieces(part, local)]
        clipped = shapely.area(parts).sum() - shapely.area(pieces).sum()
        if clipped < _MIN_CLIPPED_AREA:
            return crop
        is_remnant = clipped > _MOSTLY_BARE * crop.footprint.area
        width = _MIN_REMNANT_WIDTH if is_remnant else _MIN_BUILT_WIDTH
        kept = shapely.MultiPolygon([piece for piece in pieces if _is_wider(piece, width)])
        return replace(crop, footprint=shapes.moved(kept, origin[:2]))


def _built_pieces(polygon: shapely.Polygon, crop: Crop) -> list[shapely.Polygon]:
    roof, bare = (xyz[shapes.contains(polygon, xyz)] for xyz in (crop.xyz, crop.bare))
    if not len(bare) or not len(roof):
        return [] if len(bare) else [polygon]
    faces, is_roof = two_level_faces(polygon, roof, bare, crop.spacing)
    built = shapely.union_all([face for face, own in zip(faces, is_roof, strict=True) if own])
    near_built = built.buffer(_MIN_BARE_WIDTH, quad_segs=2)

    def is_bare(face: shapely.Geometry) -> bool:
        is_wide = face.area >= _MIN_BARE_AREA and _is_wider(face, _MIN_BARE_WIDTH)
        if not is_wide and near_built.covers(face):
            return False
        return coverage.gap_share(face, bare, crop.spacing) < _MAX_UNSEEN

    kept = [face for face, own in zip(faces, is_roof, strict=True) if own or not is_bare(face)]
    return [polygon] if len(kept) == len(faces) else shapes.polygons(shapely.union_all(kept))


def _is_wider(shape: shapely.Geometry, width: float) -> bool:
    return not shape.buffer(-width / 2, quad_segs=2).is_empty
