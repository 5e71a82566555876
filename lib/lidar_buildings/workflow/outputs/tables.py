"""Buildings as the records and rows of vector maps."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import shapely

from lidar_buildings.core.solid import Attributes, Model
from lidar_buildings.formats.models import grass_ascii
from lidar_buildings.formats.tables import attributes
from lidar_buildings.workflow.modelling.buildings import Part


@dataclass(frozen=True)
class MapPart:
    """Some features of a map, in the project's unit."""

    records: str
    rows: list[tuple[object, ...]]  # each is a category, and the values of the columns

    @classmethod
    def of_areas(
        cls,
        areas: Sequence[tuple[int, shapely.Geometry, Attributes]],
        columns: Sequence[str],
        unit: float,
        others: Sequence[grass_ascii.Area] = (),
    ) -> MapPart:
        records = grass_ascii.area_records([(cat, shape) for cat, shape, _ in areas], unit, others)
        return cls(records, _rows(((cat, row) for cat, _, row in areas), columns, unit))

    @classmethod
    def of_models(cls, models: Sequence[Model], columns: Sequence[str], unit: float) -> MapPart:
        rows = ((model.number, model.attributes | {"building_id": model.name}) for model in models)
        return cls(grass_ascii.face_records(models, unit), _rows(rows, columns, unit))


def _rows(
    rows: Iterable[tuple[int, Attributes]], columns: Sequence[str], unit: float
) -> list[tuple[object, ...]]:
    return [(cat, *attributes.for_output(row, columns, unit).values()) for cat, row in rows]


def footprint_part(columns: Sequence[str], unit: float, part: Part) -> MapPart:
    areas = [(b.model.number, b.footprint.shape, b.row) for b in part.load()]
    others = [(f.number, f.shape) for f in part.around("footprints")]
    return MapPart.of_areas(areas, columns, unit, others)


def roof_plane_part(columns: Sequence[str], unit: float, part: Part) -> MapPart:
    areas = [
        (int(row["plane_id"] or 0), shape, row) for b in part.load() for shape, row in b.face_rows()
    ]
    others = [
        area
        for other in part.neighbours
        for area in enumerate(other.read("faces"), other.before.planes + 1)
    ]
    return MapPart.of_areas(areas, columns, unit, others)


def solid_part(columns: Sequence[str], unit: float, part: Part) -> MapPart:
    return MapPart.of_models([building.model for building in part.load()], columns, unit)
