"""v.lidar.roofplanes"""

from __future__ import annotations

from lidar_buildings.gis import results
from lidar_buildings.gis.choices import given_footprints, wishes
from lidar_buildings.gis.run import Run
from lidar_buildings.workflow import classification
from lidar_buildings.workflow.buildings import describe


def main(run: Run) -> None:
    output, targets = run.outputs("vector", "output")["output"], run.classified()
    wanted, footprints = wishes(run, (), "planes", planes=True), given_footprints(run)
    engine, survey, site = run.engine, run.survey, run.site()
    buildings = describe(engine, site, footprints, wanted)
    count = results.write_roof_faces(run, output, buildings)
    if targets:
        labels = classification.label_points(engine, survey, site, "none", buildings, True)
        extra = classification.PLANE_ID
        classification.write_classified(engine, survey, labels, targets, extra, run.limit)
    run.summary = (
        f"{count} roof planes found." if count else "No roof planes found; the map is empty."
    )
