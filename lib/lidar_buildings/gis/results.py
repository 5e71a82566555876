"""Buildings as maps."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from lidar_buildings.gis.run import ModuleRun
from lidar_buildings.workflow.modelling.buildings import Buildings
from lidar_buildings.workflow.outputs import tables


def write_footprints(run: ModuleRun, name: str, buildings: Buildings) -> None:
    job = partial(tables.footprint_part, list(buildings.columns), run.frame.unit)
    parts = buildings.prepared(run.engine, "Preparing footprints", job)
    with run.engine.stage("Writing footprints"):
        run.vectors.write(name, "Building footprints", parts, buildings.columns)


def write_roof_faces(run: ModuleRun, name: str, buildings: Buildings) -> int:
    job = partial(tables.roof_plane_part, list(buildings.face_columns), run.frame.unit)
    parts = buildings.prepared(run.engine, "Preparing roof planes", job)
    with run.engine.stage("Writing roof planes"):
        run.vectors.write(name, "Roof planes", parts, buildings.face_columns)
    return sum(summary.counts.planes for summary in buildings.summaries)


def solids_writer(run: ModuleRun, name: str, buildings: Buildings) -> Callable[[], None]:
    """GRASS builds the map beside the next stage, or else when the result is called."""
    job = partial(tables.solid_part, list(buildings.columns), run.frame.unit)
    parts = buildings.prepared(run.engine, "Preparing the 3D map", job)
    write = partial(run.vectors.write, name, "Building models", parts, buildings.columns)
    return run.engine.meanwhile(partial(write, has_z=True))
