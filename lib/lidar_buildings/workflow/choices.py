"""Options that several modules share, as the objects that the steps take."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Grid
from lidar_buildings.detect import methods as detectors
from lidar_buildings.detect.method import Method
from lidar_buildings.formats import images
from lidar_buildings.formats.images import Image
from lidar_buildings.formats.orientations import delivery
from lidar_buildings.model import methods as modellers
from lidar_buildings.model.bare_ground import Clipping
from lidar_buildings.model.building import Modeller, PrismParameters
from lidar_buildings.model.reconstruction import ModelOptions
from lidar_buildings.options.values import Options
from lidar_buildings.outline import methods as outliners
from lidar_buildings.outline.candidate import OutlineMethod
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.workflow import compiling
from lidar_buildings.workflow.finding import learning
from lidar_buildings.workflow.modelling.batches import Footprints
from lidar_buildings.workflow.run import Run
from lidar_buildings.workflow.site import Site

_MODEL_OUTPUTS = (
    "model",
    "cityjson",
    "obj",
    "gpkg",
    "gltf",
    "tiles",
    "report",
)  # each needs solids
_DEFAULT_LEVEL = "2.2"


def detection_method(run: Run) -> Method:
    """That of method=. With no points, `auto` stands for the method that the rasters allow."""
    options, name = run.options, run.options["method"]
    if name == "auto" and not run.has_points:
        has_terrain = options["ndsm"] or options["dtm"]
        name = "echoratio" if options["echoratio"] else "evidence" if has_terrain else "laplace"
        run.messages.info(f"There are no points, so these rasters get method={name}.")
    method = options.method(name, detectors.METHODS, detectors.PUBLISHED)
    if method.uses_intensity and not options["footprints"]:
        run.frame = replace(run.frame, uses_intensity=True)
    if options["training"] and not method.learns:
        raise LidarBuildingsError("This method does not learn from training=. Use method=texture.")
    return method


def outline_method(options: Options, name: str) -> OutlineMethod:
    return options.method(name, outliners.METHODS, outliners.PUBLISHED)


def trained(run: Run, method: Method, survey: Survey | None, site: Site, grid: Grid) -> Method:
    """The method after it has learnt from training=, if that was given."""
    if not run.options["training"]:
        return method
    examples = learning.labelled(run.labelled_areas(run.area_table("training"), "training_column"))
    return learning.learn(run.engine, survey, site, grid, method, examples)


def levels(options: Options) -> tuple[str, ...]:
    """The levels of detail to build, lowest first. There are none if no output needs a solid."""
    needs_solids = any(options[key] for key in _MODEL_OUTPUTS)
    asked = options["lod"] or (_DEFAULT_LEVEL if needs_solids else "")
    return tuple(sorted(set(filter(None, asked.split(",")))))


def model_options(
    options: Options, roof_method: str, *, planes: bool, block_height: str = "p70"
) -> ModelOptions:
    """`planes` asks for roof faces. `block_height` is the default of the option of that name."""
    lod, prisms = levels(options), options.parameters(PrismParameters, block_height=block_height)
    roofs = options.method(roof_method, modellers.METHODS, modellers.PUBLISHED)
    modeller = Modeller(lod, roofs, prisms, planes) if lod or planes else None
    return ModelOptions(modeller, prisms, planes, options.parameters(Clipping))


def aerial_images(run: Run, wanted: ModelOptions) -> list[Image]:
    """Those of images=, with their orientations from cameras=."""
    folder, modeller = run.options.path("images"), wanted.modeller
    if not folder:
        return []
    if not modeller or not modeller.builds_roofs:
        raise LidarBuildingsError("images= improves roofs, but none is built. Give lod=2.2.")
    if not modeller.method.uses_images:
        raise LidarBuildingsError(
            "images= needs roofs of planes and their adjustment. "
            "Use the method planes, with adjustment=yes."
        )
    images.check_reader()
    named = (Path(path).expanduser() for path in run.options.paths("cameras"))
    files = delivery.orientation_files(named)
    found = images.oriented_images(folder, delivery.read_views(files, run.frame), run.messages)
    run.files.protect([*files, *(image.path for image in found)])
    return found


def compile_for(run: Run, wanted: ModelOptions) -> None:
    """What the default methods need, to find or measure buildings and to model them."""
    finding = compiling.GIVEN_FOOTPRINTS if run.options["footprints"] else compiling.FOOTPRINTS
    run.compile(*finding, *(compiling.MODELS if wanted.modeller else ()))


def given_footprints(run: Run) -> Footprints:
    """Those of footprints=. It is an error if they all miss the points."""
    read = run.engine.meanwhile(partial(run.polygons, "footprints", "id_column"))
    survey, footprints = run.survey, read()
    footprints.check_overlap(survey.box, run.frame.unit)
    return Footprints.given(run.engine, footprints, survey.points.sampling.spacing)
