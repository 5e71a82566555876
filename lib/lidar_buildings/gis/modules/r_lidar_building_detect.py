"""r.lidar.building.detect"""

from __future__ import annotations

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Grid
from lidar_buildings.detect.method import PointMethod
from lidar_buildings.formats.tables import attributes
from lidar_buildings.gis import commands
from lidar_buildings.gis.run import ModuleRun
from lidar_buildings.workflow.choices import detection_method, trained
from lidar_buildings.workflow.finding.detection import detect
from lidar_buildings.workflow.finding.trees import tree_crowns, tree_models
from lidar_buildings.workflow.outputs.tables import MapPart
from lidar_buildings.workflow.site import Site

_RASTERS = ("ndsm", "echoratio", "dsm", "difference", "ndvi")
_MAKERS = {"landcover": "evidence", "trees": "laplace", "tree_models": "laplace"}
_MARGIN = 24  # m around the region, so that a building across its edge is tested whole


def main(run: ModuleRun) -> None:
    outputs = run.outputs("raster", "output", "seeds", "confidence", "landcover")
    outputs |= run.outputs("vector", "trees", "tree_models")
    method = detection_method(run)
    for key, maker in _MAKERS.items():
        if key in outputs and key.replace("tree_models", "trees") not in method.makes:
            raise LidarBuildingsError(f"This method does not make {key}=. Use method={maker}.")
    keys = [key for key in _RASTERS if run.options[key]]
    if run.has_points:
        survey, grid = run.survey, run.grid()
        site = run.site(
            given={key: run.raster(key) for key in keys}, default_filter=method.ground_filter
        )
    else:
        survey, grid = None, _raster_grid(run, keys[0])
        keys += ["dtm"] if run.options["dtm"] else []
        site = Site(None, {key: run.raster(key, grid) for key in keys})
    # A method that works on points has a cell size of its own; the region only samples it.
    working = grid
    if isinstance(method, PointMethod) and survey:
        working = Grid.over(
            grid.box.clipped(survey.box).grown(_MARGIN), method.cell_size(site.spacing)
        )

    found = detect(run.engine, survey, site, working, trained(run, method, survey, site, working))
    made = {
        "output": found.labels,
        "seeds": found.seeds,
        "confidence": found.confidence(),
    } | found.maps
    for key in (key for key in outputs if "tree" not in key):
        run.write_raster(outputs[key], made[key], grid, "buildings" if key == "output" else key)
    if "trees" in outputs or "tree_models" in outputs:
        crowns = tree_crowns(run.engine, survey, site, found.maps["trees"], found.labels)
        if "trees" in outputs:
            run.vectors.areas(outputs["trees"], "Tree crowns", crowns, attributes.TREE)
        if "tree_models" in outputs:
            part = MapPart.of_models(list(tree_models(crowns)), attributes.TREE, run.frame.unit)
            columns = attributes.typed(attributes.TREE)
            run.vectors.write(outputs["tree_models"], "Tree models", [part], columns, has_z=True)
    count = int((found.candidates.confidence > 0).sum())
    run.summary = f"{count} buildings found." if count else "No buildings found; the map is empty."


def _raster_grid(run: ModuleRun, key: str) -> Grid:
    if run.region:
        return run.grid()
    own = run.project.grid_of(commands.find(run.options[key], "raster", key))
    return run.grid(own.box.grown(-own.size / 100)) if run.options["resolution"] else own
