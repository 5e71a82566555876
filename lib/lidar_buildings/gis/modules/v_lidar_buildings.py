"""v.lidar.buildings"""

from __future__ import annotations

from lidar_buildings.core.grid import Grid
from lidar_buildings.gis import results
from lidar_buildings.gis.choices import detection_method, given_footprints, levels, trained, wishes
from lidar_buildings.gis.project import checked
from lidar_buildings.gis.run import Run
from lidar_buildings.outline.methods import METHODS as OUTLINES
from lidar_buildings.workflow import classification, pipeline, report
from lidar_buildings.workflow.buildings import Buildings, describe
from lidar_buildings.workflow.site import Site
from lidar_buildings.workflow.surfaces import surface_models


def main(run: Run) -> None:
    o = run.options
    page = report.reserve(run.files, o.path("report"))
    outputs = run.outputs("vector", "output", "roofplanes", "model") | run.outputs(
        "raster", "output_dtm"
    )
    files, targets = results.model_files(run), run.classified()
    lod = levels(run, needed=any(o[key] for key in ("model", "cityjson", "obj", "report")))
    site, buildings = _buildings(run, lod, "roofplanes" in outputs)
    engine, survey = run.engine, run.survey

    results.write_footprints(run, outputs["output"], buildings, bool(lod))
    files.write(engine, buildings, run.output_frame)
    if "roofplanes" in outputs:
        results.write_roof_faces(run, outputs["roofplanes"], buildings)
    if "model" in outputs:
        results.write_solids(run, outputs["model"], buildings)
    if "output_dtm" in outputs:
        grid = checked(Grid.over(survey.box, run.natural_cell))
        dtm = surface_models(engine, survey, site, grid, ["dtm"])["dtm"]
        run.write_raster(outputs["output_dtm"], dtm, grid, "dtm")
    if targets:
        site = pipeline.with_verdicts(engine, survey, site) if o["footprints"] else site
        what, planes = "all" if o["footprints"] else "found", "roofplanes" in outputs
        labels = classification.label_points(engine, survey, site, what, buildings, planes)
        extra = classification.PLANE_ID if planes else None
        classification.write_classified(engine, survey, labels, targets, extra, run.limit)
    if page:
        facts = report.Facts(run.command(), run.frame, o.given() | o.settings)
        report.write(page, engine, survey, site, buildings, facts)
    run.summary = (
        results.model_summary(buildings) if lod else results.count(len(buildings.footprints))
    )


def _buildings(run: Run, lod: tuple[str, ...], planes: bool) -> tuple[Site, Buildings]:
    o, method = run.options, detection_method(run)
    wanted = wishes(run, lod, o["model_method"], planes=planes, block_height=method.block_height)
    if o["footprints"]:
        footprints, site = given_footprints(run), run.site()
        return site, describe(run.engine, site, footprints, wanted)
    outline = o.method(
        method.outline if o["outline_method"] == "auto" else o["outline_method"], OUTLINES
    )
    site = run.site(given={"ndvi": run.raster("ndvi")} if o["ndvi"] else None)
    grid = pipeline.detection_grid(run.survey, method)
    recipe = pipeline.Recipe(trained(run, method, run.survey, site, grid), outline, wanted)
    return pipeline.find_buildings(run.engine, run.survey, site, recipe, run.limit)
