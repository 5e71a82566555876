"""r.lidar.echoratio"""

from __future__ import annotations

from lidar_buildings.features.points.echo_ratio import EchoRatioParameters
from lidar_buildings.gis.run import ModuleRun
from lidar_buildings.workflow.ground import surfaces
from lidar_buildings.workflow.outputs import classification


def main(run: ModuleRun) -> None:
    parameters, adaptive = run.options.parameters(EchoRatioParameters), not run.options.flag("p")
    outputs, targets = run.outputs("raster", "output"), run.reserve_classified()
    engine, survey = run.engine, run.survey
    run.messages.detail(f"Radius {parameters.radius_at(survey.points.sampling.spacing):.2f} m")
    if outputs:
        grid = run.grid()
        ratio = surfaces.echo_ratio_raster(engine, survey, grid, parameters, adaptive=adaptive)
        run.write_raster(outputs["output"], ratio, grid, "echoratio")
    if targets:
        labels = surfaces.echo_ratio_of_points(engine, survey, parameters, adaptive=adaptive)
        extra = classification.ECHO_RATIO
        classification.write_classified(engine, survey, labels, targets, extra, run.region)
