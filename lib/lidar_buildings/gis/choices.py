"""Options that several modules share, as the objects that the workflow takes."""

from __future__ import annotations

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.grid import Grid
from lidar_buildings.detect.method import Method
from lidar_buildings.detect.methods import METHODS
from lidar_buildings.gis.run import Run
from lidar_buildings.model.bare_ground import Clipping
from lidar_buildings.model.building import BlockParameters, Modeller
from lidar_buildings.model.methods import METHODS as ROOF_METHODS
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.workflow import learning
from lidar_buildings.workflow.buildings import Wishes
from lidar_buildings.workflow.footprints import check_overlap
from lidar_buildings.workflow.site import Site


def detection_method(run: Run) -> Method:
    o, name = run.options, run.options["method"]
    if name == "auto" and not run.has_points:
        name = "echoratio" if o["echoratio"] else "evidence" if o["ndsm"] or o["dtm"] else "laplace"
        run.messages.info(f"There are no points, so these rasters get method={name}.")
    method = o.method(name, METHODS)
    if run.options["training"] and not method.learns:
        raise LidarBuildingsError("This method does not learn from training=. Use method=texture.")
    return method


def trained(run: Run, method: Method, survey: Survey | None, site: Site, grid: Grid) -> Method:
    o = run.options
    if not o["training"]:
        return method
    examples = learning.labelled(run.labelled_areas(run.area_map("training"), "training_column"))
    return learning.learn(run.engine, survey, site, grid, method, examples)


def levels(run: Run, *, needed: bool) -> tuple[str, ...]:
    asked = run.options["lod"] or ("2.2" if needed else "")
    return tuple(sorted(set(filter(None, asked.split(",")))))


def wishes(
    run: Run, lod: tuple[str, ...], method: str, *, planes: bool, block_height: str = "p70"
) -> Wishes:
    blocks = run.options.parameters(BlockParameters, block_height=block_height)
    roofs = run.options.method(method, ROOF_METHODS)
    modeller = Modeller(lod, roofs, blocks, planes) if lod or planes else None
    return Wishes(modeller, blocks, planes, run.options.parameters(Clipping))


def given_footprints(run: Run) -> list[Footprint]:
    footprints = run.polygons("footprints", "id_column")
    check_overlap(footprints, run.survey.box, run.frame.unit)
    return footprints
