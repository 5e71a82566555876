"""A run whose inputs are all files: scans or surface models, footprints and rasters."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from pathlib import Path

from lidar_buildings.api.run import PythonRun
from lidar_buildings.core.commands import ignore_interrupts
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats import geotiff
from lidar_buildings.formats.coordinates.crs import named_frame
from lidar_buildings.formats.files import inputs
from lidar_buildings.formats.points.source import Stored
from lidar_buildings.formats.tables.vector_files import VectorFile
from lidar_buildings.shell.arguments import Arguments
from lidar_buildings.tiling.rasters import Raster
from lidar_buildings.workflow.preparation import given_rasters, own_crs
from lidar_buildings.workflow.run import REGION_MARGIN

_REMEDIES = own_crs.Remedies("--crs {}", "--crs {} --reproject")


class ShellRun(PythonRun):
    def __init__(self, arguments: Arguments, messages: Messages) -> None:
        options, self._arguments = arguments.options, arguments
        listing = options.path("file")
        named = inputs.listed_paths(listing) if listing else list(map(Path, arguments.inputs))
        self._surfaces, scans = geotiff.rasters_and_others(named)
        self._scans = inputs.point_files(scans, messages)
        if arguments.crs:
            frame = named_frame(arguments.crs)
        else:
            frame = own_crs.frame_of(self._scans, self._surfaces, _REMEDIES)
        region = arguments.region
        super().__init__(options, frame, messages, given_points=(), footprints=None, region=region)
        given = (options.path(key) for key in ("file", "footprints", "dtm", "ndvi"))
        self.files.protect([*self._surfaces, *filter(None, given)])

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        ignore_interrupts()
        super().__exit__(kind)

    def command(self) -> str:
        return shlex.join(["lidar-buildings", *self._arguments.words])

    def point_files(self) -> Sequence[Path | Stored]:
        made = [self._as_points(path) for path in self._surfaces]
        files: list[Path | Stored] = [*self._scans, *filter(None, made)]
        if not files:
            raise LidarBuildingsError(f"<{self._surfaces[0]}> lies beyond --region. Check both.")
        return files

    def _as_points(self, path: Path) -> Stored | None:
        with self.engine.stage(f"Reading <{path.name}>"):
            folder, frame = self.engine.folder, self.frame
            aside, grid = geotiff.copied(path, folder, frame, self.wanted_box, self.messages)
            if not min(grid.shape):
                return None
            heights = given_rasters.heights(aside, grid, frame.unit, "surface", self.messages)
            made = given_rasters.as_points(heights, path.stem, frame, self.messages)
        return Stored(path, made, made)

    def area_table(self, key: str) -> VectorFile:
        path = Path(self.options[key]).expanduser()
        return VectorFile.open(path, self._arguments.layer, self.frame, self.messages)

    def given_raster(self, key: str) -> Raster | None:
        if not (path := self.options.path(key)):
            return None
        within, frame = self.survey.box.grown(REGION_MARGIN), self.frame
        aside, grid = geotiff.copied(path, self.engine.folder, frame, within, self.messages, True)
        if key == "ndvi":
            return given_rasters.ndvi(aside, grid, path)
        return given_rasters.heights(aside, grid, frame.unit, key, self.messages)
