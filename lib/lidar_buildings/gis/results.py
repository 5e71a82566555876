"""Buildings as maps, and as a closing line."""

from __future__ import annotations

from collections import Counter

from lidar_buildings.formats import attributes
from lidar_buildings.gis.run import ModuleRun
from lidar_buildings.workflow import exports
from lidar_buildings.workflow.buildings import Buildings


def write_footprints(run: ModuleRun, name: str, buildings: Buildings, modelled: bool) -> None:
    with run.engine.stage("Writing footprints"):
        rows = exports.building_rows(buildings)
        areas = [(f.number, f.shape, rows[f.number]) for f in buildings.footprints]
        columns = attributes.MODEL if modelled else attributes.FOOTPRINT
        run.vectors.areas(name, "Building footprints", areas, columns + buildings.carried)


def write_roof_faces(run: ModuleRun, name: str, buildings: Buildings) -> int:
    with run.engine.stage("Writing roof planes"):
        faces = list(exports.face_rows(buildings))
        run.vectors.areas(name, "Roof planes", faces, attributes.ROOF_FACE + buildings.carried)
    return len(faces)


def write_solids(run: ModuleRun, name: str, buildings: Buildings) -> None:
    with run.engine.stage("Writing the 3D map"):
        rows = exports.building_rows(buildings)
        run.vectors.solids(
            name, (b.model for b in buildings), rows, attributes.MODEL + buildings.carried
        )


def count(buildings: int) -> str:
    return f"{buildings} buildings." if buildings else "No buildings found; the map is empty."


def model_summary(buildings: Buildings) -> str:
    reached = Counter(b.model.attributes.get("lod_reached") for b in buildings)
    without = reached.pop(None, 0)
    parts = [f"{n} at LoD{level}" for level, n in sorted(reached.items(), reverse=True)]
    parts += [f"{without} with no solid (see the attribute reason)"] if without else []
    return f"{len(buildings.footprints)} buildings: {', '.join(parts)}." if parts else count(0)
