"""From one plot to one building: its measures, its solids and its roof faces, or a reason."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.errors import one_line
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.solid import Attributes, Model
from lidar_buildings.model import description
from lidar_buildings.model.bare_ground import Clipping
from lidar_buildings.model.building import GEOMETRY_ERRORS, MIN_POINTS, BlockParameters, Modeller
from lidar_buildings.model.description import RoofFace
from lidar_buildings.model.plot import Plot


@dataclass(frozen=True)
class Reconstruction:
    """All that was made of one footprint, in metres."""

    model: Model  # its attributes are there with or without solids
    faces: list[RoofFace] = field(default_factory=list)
    outline: shapely.Geometry | None = None  # in place of a found footprint, whose walls moved

    @property
    def row(self) -> Attributes:
        """The building as a row of a table."""
        return self.model.attributes | {"building_id": self.model.name}

    def face_rows(
        self, first: int, carried: Sequence[str]
    ) -> Iterator[tuple[int, shapely.Geometry, Attributes]]:
        """Each roof face with its number, counted from `first`, and the `carried` columns."""
        model = self.model
        shared: Attributes = {"building": model.number, "building_id": model.name}
        shared |= {name: model.attributes[name] for name in carried}
        for number, face in enumerate(self.faces, first):
            yield number, face.shape, shared | face.attributes | {"plane_id": number}


@dataclass(frozen=True)
class ModelOptions:
    """What to make of each footprint."""

    modeller: Modeller | None = None  # with none, the building is only measured
    blocks: BlockParameters = field(default_factory=BlockParameters)
    planes: bool = False  # whether roof faces are wanted
    clipping: Clipping = field(default_factory=Clipping)


def reconstruct(
    footprint: Footprint, plot: Plot, is_scanned: bool, options: ModelOptions
) -> tuple[Reconstruction, Array]:
    """The building or the reason for none, and for each of its points the face or -1."""
    if not is_scanned:
        reason = "no points in the footprint"
    elif len(plot.xyz) < MIN_POINTS:
        reason = "no roof points in the footprint: demolished, hidden or newer than the scan"
    elif math.isnan(plot.floor):
        reason = "there is no terrain here"
    else:
        try:
            if not (built := options.clipping.built_part(plot)).footprint.is_empty:
                return _building(footprint, built, options)
            reason = (
                "the scan shows bare ground in the footprint: demolished, or newer than the scan"
            )
        except GEOMETRY_ERRORS as error:
            reason = f"the footprint could not be modelled ({one_line(error)})"
    found: Attributes = {"point_count": len(plot.xyz), "reason": reason}
    return Reconstruction(without_solids(footprint, found)), np.full(len(plot.xyz), -1)


def without_solids(footprint: Footprint, found: Attributes) -> Model:
    """A model with what the footprint itself says, and the attributes that were `found`."""
    known: Attributes = {"area": footprint.shape.area, "confidence": footprint.confidence}
    return Model(footprint.number, footprint.name, {}, footprint.columns | known | found)


def _building(
    footprint: Footprint, plot: Plot, options: ModelOptions
) -> tuple[Reconstruction, Array]:
    """The plot's footprint is the part that is built on."""
    model = without_solids(footprint, description.measures(plot, options.blocks))
    no_faces = np.full(len(plot.xyz), -1)
    if not options.modeller:
        return Reconstruction(model), no_faces
    parts, levels = options.modeller.parts(plot), options.modeller.levels
    if not parts:
        model.attributes["reason"] = "the footprint is too thin for a solid"
    elif levels:
        model.solids.update({level: [part.solids[level] for part in parts] for level in levels})
        bare_share = 1 - plot.footprint.area / footprint.shape.area
        model.attributes.update(description.quality(parts, levels, plot, bare_share))
        if primitives := [p for part in parts if part.roof for p in part.roof.primitives]:
            model.attributes["primitives"] = json.dumps(primitives)
    outline = None
    if plot.leeway and len(parts) == 1:
        outline = shapes.moved(parts[0].polygon, parts[0].origin[:2])
        model.attributes["area"] = outline.area
    faces, face = description.roof_faces(parts, plot.xyz) if options.planes else ([], no_faces)
    return Reconstruction(model, faces, outline), face
