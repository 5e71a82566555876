"""v.lidar.roofplanes"""

from __future__ import annotations

from lidar_buildings.gis import results
from lidar_buildings.gis.run import ModuleRun
from lidar_buildings.workflow.choices import compile_for, given_footprints, model_options
from lidar_buildings.workflow.modelling.buildings import describe
from lidar_buildings.workflow.outputs import classification


def main(run: ModuleRun) -> None:
    output, targets = run.outputs("vector", "output")["output"], run.reserve_classified()
    wanted = model_options(run.options, "planes", planes=True)
    compile_for(run, wanted)
    footprints = given_footprints(run)
    engine, survey, site = run.engine, run.survey, run.site()
    buildings = describe(engine, site, footprints, wanted)
    count = results.write_roof_faces(run, output, buildings)
    if targets:
        labels = classification.label_points(engine, survey, site, "none", buildings, True)
        extra = classification.PLANE_ID
        classification.write_classified(engine, survey, labels, targets, extra, run.region)
    run.summary = (
        f"{count} roof planes found." if count else "No roof planes found; the map is empty."
    )
