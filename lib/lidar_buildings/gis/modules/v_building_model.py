"""v.building.model"""

from __future__ import annotations

from lidar_buildings.gis import results
from lidar_buildings.gis.run import ModuleRun
from lidar_buildings.workflow import steps
from lidar_buildings.workflow.choices import (
    aerial_images,
    compile_for,
    given_footprints,
    model_options,
)
from lidar_buildings.workflow.modelling.buildings import describe
from lidar_buildings.workflow.outputs import summaries


def main(run: ModuleRun) -> None:
    outputs, files = run.outputs("vector", "output"), run.reserve_model_files()
    wanted = model_options(run.options, run.options["method"], planes=bool(run.options["gpkg"]))
    images = aerial_images(run, wanted)
    compile_for(run, wanted)
    if run.options["footprints"]:
        footprints = given_footprints(run)
        buildings = describe(run.engine, run.site(), footprints, wanted, images)
    else:
        recipe = steps.Recipe(model_options=wanted, images=images)
        _, buildings = steps.detect_buildings(run.engine, run.survey, run.site(), recipe, run.limit)
    write_map = results.solids_writer(run, outputs["output"], buildings) if outputs else None
    files.write(run.engine, buildings, run.output_frame)
    if write_map:
        write_map()
    run.summary = summaries.of_buildings(buildings)
