"""Buildings as files and as table rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from lidar_buildings.core.solid import Attributes
from lidar_buildings.formats import attributes, cityjson, mesh
from lidar_buildings.formats.crs import Frame
from lidar_buildings.formats.staging import StagedFiles
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.workflow.buildings import Buildings


@dataclass(frozen=True)
class ModelFiles:
    """Where the models are staged."""

    cityjson: Path | None
    sequence: bool
    obj: Path | None

    @classmethod
    def reserve(cls, files: StagedFiles, city: Path | None, obj: Path | None) -> ModelFiles:
        sequence = city is not None and city.suffix.lower() == ".jsonl"
        return cls(
            files.reserve(city) if city else None, sequence, files.reserve(obj) if obj else None
        )

    def write(self, engine: Engine, buildings: Buildings, frame: Frame) -> None:
        if self.cityjson:
            corners = [box[:2] for box in buildings.boxes] or [(0, 0)]
            origin = np.append(np.floor(np.min(corners, axis=0)), 0)
            names, columns = (
                {f.name for f in buildings.footprints},
                attributes.MODEL + buildings.carried,
            )
            city = cityjson.City(frame, origin, names, columns)
            with engine.stage("Writing CityJSON"):
                cityjson.write(
                    self.cityjson, (b.model for b in buildings), city, sequence=self.sequence
                )
        if self.obj:
            with engine.stage("Writing OBJ"):
                mesh.write_obj(self.obj, (b.model for b in buildings), frame.unit)


def building_rows(buildings: Buildings) -> dict[int, Attributes]:
    """By the footprint's number, in metres."""
    rows = {b.model.number: b.row for b in buildings}
    return dict(sorted(rows.items()))


def face_rows(buildings: Buildings) -> Iterator[tuple[int, shapely.Geometry, Attributes]]:
    """Roof faces, numbered as `plane_id` numbers their points."""
    first = 1
    for building in buildings:
        yield from building.face_rows(first, buildings.carried)
        first += len(building.faces)
