"""The model files: CityJSON, OBJ, GeoPackage, glTF and 3D Tiles."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.solid import Model
from lidar_buildings.detect.auto.objects import LOW_CONFIDENCE
from lidar_buildings.formats.coordinates import globe
from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.formats.files.staging import StagedFiles
from lidar_buildings.formats.limits import MAX_COORDINATE
from lidar_buildings.formats.models import cityjson, geopackage, gltf, obj, qgis_styles, tileset
from lidar_buildings.formats.tables import attributes
from lidar_buildings.model.measures.roof_type import FLAT
from lidar_buildings.options.values import Options
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.workflow.modelling.buildings import Buildings, Part

_FILES = ("cityjson", "obj", "gpkg", "gltf")
_AUTO, _GROUND = "auto", "ground"
_NOTICEABLE = 0.01  # m between neighbouring 32-bit floats, from which walls look crooked


@dataclass(frozen=True)
class ModelFiles:
    """Where each of the files that were asked for is staged, by its option."""

    paths: dict[str, Path]
    is_sequence: bool
    origin: Array | str  # in metres, or one of those two words, or empty

    @classmethod
    def reserve(cls, files: StagedFiles, options: Options, frame: Frame) -> ModelFiles:
        """Whatever would stop the writing stops the run now."""
        if options["gpkg"]:
            geopackage.require_library()
        if options["origin"] and not (options["obj"] or options["gltf"]):
            raise LidarBuildingsError("origin= is for obj= and gltf=. Give one of them too.")
        paths = {}
        if folder := options.path("tiles"):
            globe.require_crs(frame)
            paths["tiles"] = files.reserve_folder(folder, tileset.TILESET, tileset.FILE_NAMES)
        for key in _FILES:
            if path := options.path(key):
                paths[key] = files.reserve(path, companions=geopackage.JOURNALS * (key == "gpkg"))
        is_sequence = options["cityjson"].lower().endswith(".jsonl")
        return cls(paths, is_sequence, _parsed_origin(options["origin"], frame.unit))

    def write(self, engine: Engine, buildings: Buildings, frame: Frame) -> None:
        writers = {
            "cityjson": self._write_cityjson,
            "obj": self._write_obj,
            "gpkg": _write_geopackage,
            "gltf": self._write_gltf,
            "tiles": _write_tiles,
        }
        for key, path in self.paths.items():
            writers[key](path, engine, buildings, frame)

    def _write_cityjson(
        self, path: Path, engine: Engine, buildings: Buildings, frame: Frame
    ) -> None:
        names = [name for summary in buildings.summaries for name in summary.part_names]
        origin, columns = np.append(np.floor(buildings.box[:2]), 0), list(buildings.columns)
        city = cityjson.City(frame.unit, origin, self.is_sequence, columns, names)
        parts = buildings.prepared(engine, "Preparing CityJSON", partial(_city_part, city))
        with engine.stage("Writing CityJSON"):
            cityjson.write(path, parts, city, frame.reference)

    def _write_obj(self, path: Path, engine: Engine, buildings: Buildings, frame: Frame) -> None:
        origin = self._local_origin("", buildings, frame.unit)
        _warn_of_rounding(engine, "obj", buildings, origin, frame.unit)
        parts = buildings.prepared(engine, "Preparing OBJ", partial(_obj_part, frame.unit, origin))
        with engine.stage("Writing OBJ"):
            obj.write(path, parts, origin / frame.unit)

    def _write_gltf(self, path: Path, engine: Engine, buildings: Buildings, frame: Frame) -> None:
        origin = self._local_origin(_AUTO, buildings, frame.unit)
        _warn_of_rounding(engine, "gltf", buildings, origin, 1)
        job = partial(_gltf_part, origin, list(buildings.columns), frame.unit)
        parts = buildings.prepared(engine, "Preparing glTF", job)
        place = {"origin": (origin / frame.unit).round(3).tolist(), "crs": frame.output_crs}
        with engine.stage("Writing glTF"):
            gltf.write(path, parts, place)

    def _local_origin(self, default: str, buildings: Buildings, unit: float) -> Array:
        """In metres, and in whole units. Both words stand for the middle of the buildings: `auto`
        at a height of 0, and `ground` at that of the lowest floor.
        """
        if not isinstance(self.origin, str):
            return self.origin
        middle = np.reshape(buildings.box, (2, 2)).mean(axis=0)
        floors = (own.lowest for own in buildings.summaries if own.counts.meshes)
        height = min(floors, default=0) if self.origin == _GROUND else 0
        place = np.append(np.rint(middle / unit), math.floor(height / unit))
        return place * unit * bool(self.origin or default)


def _parsed_origin(text: str, unit: float) -> Array | str:
    if text.strip().lower() in ("", _AUTO, _GROUND):
        return text.strip().lower()
    try:
        values = [float(word) for word in text.split(",")]
    except ValueError:
        values = []
    if len(values) != 3 or not all(abs(value) < MAX_COORDINATE for value in values):
        raise LidarBuildingsError(f"origin={text[:60]} is no place. Give x,y,z, auto or ground.")
    return np.round(values, 3) * unit


def _warn_of_rounding(
    engine: Engine, key: str, buildings: Buildings, origin: Array, unit: float
) -> None:
    farthest = np.abs(np.reshape(buildings.box, (2, 2)) - origin[:2]).max() / unit
    step = float(np.spacing(np.float32(farthest))) * unit
    if step > _NOTICEABLE and len(buildings.footprints):
        engine.messages.warning(
            f"Programs that hold 32-bit floats, such as Blender, round the coordinates of {key}= "
            f"by up to {math.ceil(100 * step / 2)} cm. Give origin=auto, or an origin nearby."
        )


def _write_geopackage(path: Path, engine: Engine, buildings: Buildings, frame: Frame) -> None:
    columns = {"cat": int} | buildings.columns
    layers = [
        geopackage.Layer(
            "footprints",
            columns,
            styles=qgis_styles.by_confidence(LOW_CONFIDENCE, "split_confidence" in columns),
        ),
        geopackage.Layer(
            "roofplanes", buildings.face_columns, styles=qgis_styles.of_roof_planes(FLAT)
        ),
        *(
            geopackage.Layer(_layer_name(level), columns, True, qgis_styles.of_models())
            for level in buildings.levels
        ),
    ]
    job = partial(
        _geopackage_part,
        [list(layer.columns) for layer in layers[:2]],
        buildings.levels,
        frame.unit,
    )
    parts = buildings.prepared(engine, "Preparing the GeoPackage", job)
    with engine.stage("Writing the GeoPackage"):
        geopackage.write(path, layers, parts, frame.output_crs)


def _layer_name(level: str) -> str:
    return f"lod{level.replace('.', '')}"


def _write_tiles(folder: Path, engine: Engine, buildings: Buildings, frame: Frame) -> None:
    if not any(summary.counts.meshes for summary in buildings.summaries):
        tileset.write(folder, [])
        return
    earth = globe.Globe.of(frame, np.reshape(buildings.box, (2, 2)).mean(axis=0))
    for doubt in earth.doubts:
        engine.messages.warning(doubt)
    parts = buildings.prepared(
        engine, "Preparing 3D Tiles", partial(_tile, earth, buildings.columns)
    )
    with engine.stage("Writing 3D Tiles"):
        tileset.write(folder, parts)


def _models(part: Part) -> list[Model]:
    return [building.model for building in part.load()]


def _city_part(city: cityjson.City, part: Part) -> cityjson.CityPart:
    return cityjson.city_part(_models(part), city, part.before.vertices)


def _obj_part(unit: float, origin: Array, part: Part) -> str:
    return obj.obj_part(_models(part), unit, origin, part.before.mesh_vertices)


def _gltf_part(origin: Array, columns: list[str], unit: float, part: Part) -> gltf.GltfPart:
    return gltf.gltf_part(_models(part), origin, columns, unit, part.before)


def _tile(earth: globe.Globe, columns: Mapping[str, type], part: Part) -> tileset.Tile | None:
    return tileset.tile(_models(part), earth, columns)


def _geopackage_part(
    columns: list[list[str]], levels: tuple[str, ...], unit: float, part: Part
) -> dict[str, list[geopackage.Row]]:
    of_buildings, of_faces = columns
    names = ("footprints", "roofplanes", *map(_layer_name, levels))
    rows: dict[str, list[geopackage.Row]] = {name: [] for name in names}
    for building in part.load():
        model = building.model
        values = tuple(
            attributes.for_output(building.row | {"cat": model.number}, of_buildings, unit).values()
        )
        rows["footprints"].append((geopackage.in_plan(building.footprint.shape, unit), values))
        for level, solids in model.solids.items():
            rows[_layer_name(level)].append((geopackage.in_space(solids, unit), values))
        for shape, row in building.face_rows():
            own = tuple(attributes.for_output(row, of_faces, unit).values())
            rows["roofplanes"].append((geopackage.in_plan(shape, unit), own))
    return rows
