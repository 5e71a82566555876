"""v.building.outline"""

from __future__ import annotations

from lidar_buildings.formats.tables import attributes
from lidar_buildings.gis import results
from lidar_buildings.gis.run import ModuleRun
from lidar_buildings.model.reconstruction import ModelOptions
from lidar_buildings.workflow.cadastre.footprints import check_boxes
from lidar_buildings.workflow.choices import outline_method
from lidar_buildings.workflow.finding.detection import given_candidates
from lidar_buildings.workflow.finding.outlines import outline
from lidar_buildings.workflow.modelling.buildings import describe
from lidar_buildings.workflow.outputs import summaries
from lidar_buildings.workflow.site import Site


def main(run: ModuleRun) -> None:
    options, output = run.options, run.outputs("vector", "output")["output"]
    name = (
        options["method"]
        if options["method"] != "auto"
        else "planes"
        if run.has_points
        else "regular"
    )
    method, survey = outline_method(options, name), run.survey if run.has_points else None
    if survey:
        check_boxes("raster", [run.raster_box("buildings")], survey.box, run.frame.unit)
    elif run.region:
        check_boxes("raster", [run.raster_box("buildings")], run.region, run.frame.unit, "region")
    candidates = given_candidates(run.engine, run.raster("buildings"))
    site = run.site() if survey else Site(None)
    minimum = options.number("min_area") or 0
    footprints = outline(run.engine, survey, site, candidates, method, minimum, run.limit)
    if survey:
        results.write_footprints(
            run, output, describe(run.engine, site, footprints, ModelOptions())
        )
    else:
        areas = [
            (f.number, f.shape, {"building_id": f.name, "area": f.shape.area}) for f in footprints
        ]
        run.vectors.areas(output, "Building footprints", areas, attributes.OUTLINE)
    run.summary = summaries.count(len(footprints))
