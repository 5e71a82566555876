"""One run of a module: inputs from maps, and maps that appear together at the end."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path

import grass.script as gs

from lidar_buildings.core.commands import ignore_interrupts
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.files import inputs
from lidar_buildings.formats.files.scratch import Scratch, clear_dead
from lidar_buildings.formats.files.staging import StagedFiles
from lidar_buildings.formats.limits import checked_grid
from lidar_buildings.formats.points.source import Stored
from lidar_buildings.gis import commands, rasters, vectors
from lidar_buildings.gis.cadastre import AreaMap
from lidar_buildings.gis.location import Location
from lidar_buildings.gis.mapset import Mapset
from lidar_buildings.gis.project import Project
from lidar_buildings.gis.staging import StagedMaps, clear_maps
from lidar_buildings.options.modules import module_named
from lidar_buildings.options.values import Options
from lidar_buildings.tiling.rasters import FlatRaster, Raster
from lidar_buildings.workflow.preparation import given_rasters
from lidar_buildings.workflow.run import REGION_MARGIN, Run

_UNITLESS = ("ndvi", "echoratio", "buildings")
_BYTES_A_CELL = 5  # of a surface: about what a point takes in a LAZ file


class ModuleRun(Run):
    def __init__(
        self,
        name: str,
        options: dict[str, str],
        flags: dict[str, bool],
        location: Location,
        messages: Messages,
    ) -> None:
        self.project, self.mapset = Project(location), Mapset.current()
        super().__init__(module_named(name), Options(options, flags), self.project.frame, messages)
        self.summary = ""  # said once all outputs are in place

    def __enter__(self) -> ModuleRun:
        with ExitStack() as stack:
            folder = self.mapset.path / ".tmp"
            folder.mkdir(exist_ok=True)
            clear_dead(folder, partial(clear_maps, self.mapset))
            scratch = Scratch(folder)
            stack.callback(scratch.close)
            self.scratch = scratch.path
            self.files = StagedFiles(overwrite=gs.overwrite(), home=scratch)
            self.maps = StagedMaps(self.mapset, self.scratch)
            stack.callback(self.files.discard)
            stack.callback(self.maps.discard)
            self._cleanup = stack.pop_all()
        self.vectors = vectors.VectorWriter(self.frame.unit, self.scratch)
        mask = self.mapset.mask() if self.module.follows_region else None
        self._rasters = rasters.RasterWriter(self.project, self.scratch, mask)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        ignore_interrupts()
        super().__exit__(kind)

    def _commit(self) -> None:
        self.maps.commit(self.messages)
        self.files.commit()
        if self.summary:
            self.messages.info(self.summary)

    def _tile_folder(self) -> Path:
        return self.scratch

    def command(self) -> str:
        return os.environ.get("CMDLINE", self.module.name)

    def outputs(self, kind: str, *keys: str) -> dict[str, str]:
        """The temporary name of each map that was asked for."""
        return {k: self.maps.reserve(kind, self.options[k]) for k in keys if self.options[k]}

    def write_raster(self, name: str, raster: Raster, grid: Grid, style: str) -> None:
        with self.engine.stage("Writing rasters"):
            self._rasters.write(name, raster, grid, rasters.STYLES[style])

    @cached_property
    def region(self) -> Box | None:
        if self.module.follows_region and not self.options.flag("e"):
            checked_grid(self._region_grid())
        elif not self.options.flag("r"):
            return None
        return self.project.region().box

    def point_files(self) -> Sequence[Path | Stored]:
        if self.options["file"]:
            return inputs.point_files(self.listed_paths(), self.messages)
        if self.options["points"]:
            name = commands.find(self.options["points"], "vector", "points")
            path = vectors.as_las(name, self.engine.folder, self.frame)
            return [Stored.made(name.partition("@")[0], path)]
        if self.options["surface"]:
            name = commands.find(self.options["surface"], "raster", "surface")
            heights = self._heights("surface", self.project.grid_of(name, self.wanted_box))
            path = given_rasters.as_points(heights, name, self.frame, self.messages)
            return [Stored.made(name.partition("@")[0], path)]
        return inputs.point_files(self.options.paths("input"), self.messages)

    def _is_input_smaller(self, limit: int) -> bool:
        if not self.options["surface"]:
            return super()._is_input_smaller(limit)
        grid = self.project.grid_of(commands.find(self.options["surface"], "raster", "surface"))
        return grid.rows * grid.cols * _BYTES_A_CELL < limit

    def area_table(self, key: str) -> AreaMap:
        return AreaMap.open(self.options[key], key, self.scratch, self.maps.temporary)

    def given_raster(self, key: str) -> Raster | None:
        return self.raster(key) if self.options[key] and self.module.reads(key) else None

    def grid(self, extent: Box | None = None) -> Grid:
        """The region; with -e, the given extent or else the points'."""
        if self.region:
            return self._region_grid()
        size = self.options.number("resolution")
        return checked_grid(Grid.over(extent or self.survey.box, size or self.natural_cell))

    def _region_grid(self) -> Grid:
        region, size = self.project.region(), self.options.number("resolution")
        return Grid(size, size, region.x0, region.y0).owned_by(region.box) if size else region

    def raster(self, key: str, grid: Grid | None = None) -> Raster:
        """The map of an option, in the given grid, or else in its own where there are points."""
        name = commands.find(self.options[key], "raster", key)
        if key == "ndvi":
            extremes = commands.value_range(name)
            if extremes and extremes[1] > given_rasters.MAX_NDVI:
                raise LidarBuildingsError(
                    f"<{name}> is no NDVI from -1 to 1. Rescale it with r.mapcalc."
                )
        within = self.survey.box.grown(REGION_MARGIN) if self.has_points else self.region
        grid = grid or self.project.grid_of(name, within)
        if key in _UNITLESS:
            return rasters.read_in_grid(self.project, name, self.engine.folder, grid)
        return self._heights(key, grid)

    def _heights(self, key: str, grid: Grid) -> FlatRaster:
        name = commands.find(self.options[key], "raster", key)
        path = rasters.exported(self.project, name, self.engine.folder, grid)
        return given_rasters.heights(path, grid, self.frame.unit, key, self.messages)

    def raster_box(self, key: str) -> Box:
        return self.project.grid_of(commands.find(self.options[key], "raster", key)).box
