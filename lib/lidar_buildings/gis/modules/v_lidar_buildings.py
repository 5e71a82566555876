"""v.lidar.buildings"""

from __future__ import annotations

from lidar_buildings.core.grid import Grid
from lidar_buildings.gis import results
from lidar_buildings.gis.project import checked_grid
from lidar_buildings.gis.run import ModuleRun
from lidar_buildings.workflow.choices import levels
from lidar_buildings.workflow.ground.surfaces import surface_models
from lidar_buildings.workflow.pipeline import run_pipeline


def main(run: ModuleRun) -> None:
    outputs = run.outputs("vector", "output", "roofplanes", "model")
    outputs |= run.outputs("raster", "output_dtm")
    site, buildings = run_pipeline(run, with_planes="roofplanes" in outputs)

    has_solids = bool(levels(run.options))
    results.write_footprints(run, outputs["output"], buildings)
    if "roofplanes" in outputs:
        results.write_roof_faces(run, outputs["roofplanes"], buildings)
    if "model" in outputs:
        results.solids_writer(run, outputs["model"], buildings)()
    if "output_dtm" in outputs:
        grid = checked_grid(Grid.over(run.survey.box, run.natural_cell))
        dtm = surface_models(run.engine, run.survey, site, grid, ["dtm"])["dtm"]
        run.write_raster(outputs["output_dtm"], dtm, grid, "dtm")
    count = len(buildings.footprints)
    run.summary = results.model_summary(buildings) if has_solids else results.count(count)
