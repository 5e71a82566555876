"""A run whose inputs are Python objects."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lidar_buildings.api import points
from lidar_buildings.api.arguments import MODULE
from lidar_buildings.api.features import FeatureTable
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Box
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.formats.files import inputs
from lidar_buildings.formats.files.staging import StagedFiles
from lidar_buildings.formats.points.source import Stored
from lidar_buildings.options.values import Options
from lidar_buildings.workflow.run import AreaTable, Run


class PythonRun(Run):
    def __init__(
        self,
        options: Options,
        frame: Frame,
        messages: Messages,
        *,
        given_points: Sequence[Any],
        footprints: object,
        region: Sequence[float] | None,
    ) -> None:
        super().__init__(MODULE, options, frame, messages)
        self._points, self._footprints = given_points, footprints
        self._region = None if region is None else _in_metres(region, frame.unit)
        self.files = StagedFiles(overwrite=options.flag("overwrite"))
        self._cleanup.callback(self.files.discard)

    @property
    def region(self) -> Box | None:
        return self._region

    def point_files(self) -> Sequence[Path | Stored]:
        paths = [*filter(points.is_path, self._points), *self.listed_paths()]
        in_memory = [item for item in self._points if not points.is_path(item)]
        if not paths and not in_memory:
            raise LidarBuildingsError("input holds nothing. Give a file, a folder or an array.")
        stored = [points.stored(item, self.engine.folder, self.frame) for item in in_memory]
        return [*(inputs.point_files(map(Path, paths), self.messages) if paths else ()), *stored]

    def area_table(self, key: str) -> AreaTable:
        return FeatureTable.of(self._footprints, self.frame)

    def command(self) -> str:
        return "lidar_buildings.find_buildings"


def _in_metres(region: Sequence[float], unit: float) -> Box:
    try:
        box = Box(*(float(edge) * unit for edge in region))
        if all(map(math.isfinite, box)) and box.west < box.east and box.south < box.north:
            return box
    except (TypeError, ValueError):
        pass
    raise LidarBuildingsError(f"region={region!r} is no box. Give west, south, east and north.")
