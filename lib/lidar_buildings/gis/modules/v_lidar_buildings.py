"""v.lidar.buildings"""

from __future__ import annotations

from lidar_buildings.gis import results
from lidar_buildings.gis.run import ModuleRun
from lidar_buildings.workflow.outputs import summaries
from lidar_buildings.workflow.pipeline import run_pipeline, terrain_raster


def main(run: ModuleRun) -> None:
    outputs = run.outputs("vector", "output", "roofplanes", "model")
    outputs |= run.outputs("raster", "output_dtm")
    site, buildings = run_pipeline(run, with_planes="roofplanes" in outputs)
    if "output" in outputs:
        results.write_footprints(run, outputs["output"], buildings)
    if "roofplanes" in outputs:
        results.write_roof_faces(run, outputs["roofplanes"], buildings)
    if "model" in outputs:
        results.solids_writer(run, outputs["model"], buildings)()
    if "output_dtm" in outputs:
        terrain = terrain_raster(run, site)
        run.write_raster(outputs["output_dtm"], terrain, terrain.grid, "dtm")
    run.summary = summaries.of_buildings(buildings)
