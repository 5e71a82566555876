"""r.lidar.terrain"""

from __future__ import annotations

from lidar_buildings.gis.run import ModuleRun
from lidar_buildings.workflow.ground.surfaces import surface_models
from lidar_buildings.workflow.outputs import classification


def main(run: ModuleRun) -> None:
    outputs, targets = (
        run.outputs("raster", "dtm", "dsm", "ndsm", "difference"),
        run.reserve_classified(),
    )
    grid, site = run.grid(), run.site("method")
    engine, survey = run.engine, run.survey
    if "difference" in outputs and not site.point_sampling.has_echoes:
        run.messages.warning("The points have no usable return numbers, so difference= is 0.")
    if outputs:
        for name, layer in surface_models(engine, survey, site, grid, list(outputs)).items():
            run.write_raster(outputs[name], layer, grid, name)
    if targets:
        labels = classification.label_points(engine, survey, site, "ground", None, False)
        classification.write_classified(engine, survey, labels, targets, None, run.region)
