"""v.building.model"""

from __future__ import annotations

from lidar_buildings.gis import results
from lidar_buildings.gis.choices import given_footprints, levels, wishes
from lidar_buildings.gis.run import Run
from lidar_buildings.workflow import pipeline
from lidar_buildings.workflow.buildings import describe


def main(run: Run) -> None:
    outputs, files = run.outputs("vector", "output"), results.model_files(run)
    wanted = wishes(run, levels(run, needed=True), run.options["method"], planes=False)
    if run.options["footprints"]:
        footprints = given_footprints(run)
        buildings = describe(run.engine, run.site(), footprints, wanted)
    else:
        recipe = pipeline.Recipe(wishes=wanted)
        _, buildings = pipeline.find_buildings(
            run.engine, run.survey, run.site(), recipe, run.limit
        )
    files.write(run.engine, buildings, run.output_frame)
    if outputs:
        results.write_solids(run, outputs["output"], buildings)
    run.summary = results.model_summary(buildings)
