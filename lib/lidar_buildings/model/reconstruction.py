"""From one crop to one building: its measures, its solids and its roof faces, or a reason."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Int1D
from lidar_buildings.core.errors import one_line
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.json_text import as_json
from lidar_buildings.core.solid import Attributes, Model
from lidar_buildings.model.bare_ground import Clipping
from lidar_buildings.model.building import GEOMETRY_ERRORS, MIN_POINTS, Modeller, PrismParameters
from lidar_buildings.model.crop import Crop
from lidar_buildings.model.measures import description
from lidar_buildings.model.measures.roof_faces import roof_faces


@dataclass(frozen=True)
class Reconstruction:
    """All that was made of one footprint, in metres."""

    footprint: Footprint  # the walls of a found one may have moved
    model: Model  # its attributes are there with or without solids

    @property
    def row(self) -> Attributes:
        """The building as a row of a table."""
        return self.model.attributes | {"building_id": self.model.name}

    def face_rows(self) -> Iterator[tuple[shapely.Geometry, Attributes]]:
        """Each roof face, with the columns that came with the footprint."""
        shared: Attributes = {"building": self.model.number, "building_id": self.model.name}
        for face in self.model.planes:
            yield face.shape, self.footprint.columns | shared | face.attributes


@dataclass(frozen=True)
class ModelOptions:
    """What to make of each footprint."""

    modeller: Modeller | None = None  # with none, the building is only measured
    prisms: PrismParameters = field(default_factory=PrismParameters)
    planes: bool = False  # whether the shape and the points of each roof face are wanted
    clipping: Clipping = field(default_factory=Clipping)


def reconstruct(
    footprint: Footprint, crop: Crop, is_scanned: bool, options: ModelOptions
) -> tuple[Reconstruction, Int1D]:
    """The building or the reason for none, and for each of its points the face or -1."""
    if not is_scanned:
        reason = "no points in the footprint"
    elif len(crop.xyz) < MIN_POINTS:
        reason = "no roof points in the footprint: demolished, hidden or newer than the scan"
    elif math.isnan(crop.floor):
        reason = "there is no terrain here"
    else:
        try:
            if not (built := options.clipping.built_part(crop)).footprint.is_empty:
                return _building(footprint, built, options)
            reason = (
                "the scan shows bare ground in the footprint: demolished, or newer than the scan"
            )
        except GEOMETRY_ERRORS as error:
            reason = f"the footprint could not be modelled ({one_line(error)})"
    found: Attributes = {"point_count": len(crop.xyz), "reason": reason}
    return Reconstruction(footprint, without_solids(footprint, found)), np.full(len(crop.xyz), -1)


def without_solids(footprint: Footprint, found: Attributes) -> Model:
    """A model with what the footprint itself says, and the attributes that were `found`."""
    known: Attributes = {"area": footprint.shape.area, "confidence": footprint.confidence}
    return Model(footprint.number, footprint.name, {}, footprint.columns | known | found)


def _building(
    footprint: Footprint, crop: Crop, options: ModelOptions
) -> tuple[Reconstruction, Int1D]:
    """The crop's footprint is the part that is built on."""
    model = without_solids(footprint, description.measures(crop, options.prisms))
    if not options.modeller:
        return Reconstruction(footprint, model), np.full(len(crop.xyz), -1)
    parts, levels = options.modeller.parts(crop), options.modeller.levels
    if not parts:
        model.attributes["reason"] = "the footprint is too thin for a solid"
    elif levels:
        model.solids.update({level: [part.solids[level] for part in parts] for level in levels})
        bare_share = 1 - crop.footprint.area / footprint.shape.area
        model.attributes.update(description.quality(parts, levels, crop, bare_share))
        if primitives := [p for part in parts if part.roof for p in part.roof.primitives]:
            model.attributes["primitives"] = as_json(primitives, compact=False)
    if crop.max_shift and len(parts) == 1:
        footprint = replace(footprint, shape=shapes.moved(parts[0].polygon, parts[0].origin[:2]))
        model.attributes["area"] = footprint.shape.area
        model.attributes["point_density"] = len(crop.xyz) / footprint.shape.area
    found = roof_faces(parts, crop.xyz, in_full=options.planes)
    model.attributes["plane_count"] = len(found.faces) or None
    model = replace(model, planes=found.faces, plane_of_face=found.of_solids)
    return Reconstruction(footprint, model), found.of_points
