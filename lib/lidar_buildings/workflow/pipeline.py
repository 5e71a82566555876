"""The whole way from points to buildings and their files. GRASS and Python both call it."""

from __future__ import annotations

from lidar_buildings.workflow import choices, steps
from lidar_buildings.workflow.modelling.buildings import Buildings, describe
from lidar_buildings.workflow.outputs import classification, report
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
