"""The whole way from points to buildings and their files. GRASS and Python both call it."""

from __future__ import annotations

from dataclasses import replace

from lidar_buildings.core.grid import Grid
from lidar_buildings.detect.auto.method import AutoDetection
from lidar_buildings.formats.limits import checked_grid
from lidar_buildings.options.modules import MIN_CHANGE
from lidar_buildings.tiling.rasters import Layer
from lidar_buildings.workflow import choices, compiling, steps
from lidar_buildings.workflow.cadastre.changes import Changes, find_changes
from lidar_buildings.workflow.cadastre.columns import column_types
from lidar_buildings.workflow.ground.surfaces import surface_models
from lidar_buildings.workflow.modelling.buildings import Buildings, describe
from lidar_buildings.workflow.outputs import change_report, classification, report
from lidar_buildings.workflow.outputs.scenery import Facts
from lidar_buildings.workflow.run import Run
from lidar_buildings.workflow.site import Site


def run_pipeline(run: Run, *, with_planes: bool) -> tuple[Site, Buildings]:
    """Do what the options of v.lidar.buildings ask for, and write the outputs that are files.

    The caller turns the result into maps or Python objects. `with_planes` adds the roof faces.
    """
    options = run.options
    # Outputs are reserved first, so that a bad name stops the run before any long work.
    page = report.reserve(run.files, options.path("report"))
    model_files, targets = run.reserve_model_files(), run.reserve_classified()

    site, buildings = _buildings(run, with_planes or bool(options["gpkg"]))

    model_files.write(run.engine, buildings, run.output_frame)
    if targets:
        _write_classified(run, site, buildings, targets)
    if page:
        facts = Facts(run.command(), run.frame, options.given() | options.settings)
        report.write(page, run.engine, run.survey, site, buildings, facts)
    return site, buildings


def run_changes(run: Run) -> Changes:
    """Compare the scan with the cadastre of footprints=, and write the report."""
    options, unit = run.options, run.frame.unit
    page = report.reserve(run.files, options.path("report"))
    # Footprints beyond the region get no status, but what they cover is not new either.
    cadastre = run.polygons("footprints", "id_column", in_region=False)
    judged = cadastre.part(run.region) if run.region else cadastre
    run.compile(*compiling.FOOTPRINTS, *compiling.GIVEN_FOOTPRINTS)
    cadastre.check_place(run.survey.box, unit, run.messages)
    recipe = steps.Recipe(AutoDetection())
    site, found = steps.find_footprints(run.engine, run.survey, run.site(), recipe, run.limit)
    least = options.number("min_area") if options["min_area"] else MIN_CHANGE
    changes = find_changes(run.engine, site, found, list(cadastre), list(judged), least or 0)
    if page:
        facts = Facts(run.command(), run.frame, options.given())
        change_report.write(page, run.engine, run.survey, site, changes, facts)
    return replace(changes, carried=column_types(cadastre.columns))


def terrain_raster(run: Run, site: Site) -> Layer:
    """Over all the points, in cells that suit their spacing."""
    grid = checked_grid(Grid.over(run.survey.box, run.natural_cell))
    return surface_models(run.engine, run.survey, site, grid, ["dtm"])["dtm"]


def _buildings(run: Run, with_planes: bool) -> tuple[Site, Buildings]:
    options, method = run.options, choices.detection_method(run)
    model_options = choices.model_options(
        options, options["model_method"], planes=with_planes, block_height=method.block_height
    )
    images = choices.aerial_images(run, model_options)
    choices.compile_for(run, model_options)
    if options["footprints"]:
        if options.flag("s"):
            run.messages.warning("Given footprints are never split, so -s does nothing.")
        footprints, site = choices.given_footprints(run), run.site()
        return site, describe(run.engine, site, footprints, model_options, images)
    asked = options["outline_method"]
    outline = choices.outline_method(options, method.outline if asked == "auto" else asked)
    ndvi = run.given_raster("ndvi")
    site = run.site(given={"ndvi": ndvi} if ndvi else None, default_filter=method.ground_filter)
    grid = steps.detection_grid(run.survey, method)
    method = choices.trained(run, method, run.survey, site, grid)
    recipe = steps.Recipe(method, outline, model_options, images, options.flag("s"))
    return steps.detect_buildings(run.engine, run.survey, site, recipe, run.limit)


def _write_classified(
    run: Run, site: Site, buildings: Buildings, targets: classification.Targets
) -> None:
    engine, survey = run.engine, run.survey
    are_given, has_plane_ids = bool(run.options["footprints"]), bool(run.options["roofplanes"])
    if are_given:
        site = steps.with_predictions(engine, survey, site)
    what = "all" if are_given else "found"
    labels = classification.label_points(engine, survey, site, what, buildings, has_plane_ids)
    extra = classification.PLANE_ID if has_plane_ids else None
    classification.write_classified(engine, survey, labels, targets, extra, run.region)
