"""Runs the modules on a reference survey, as a user would."""

from __future__ import annotations

import time
from dataclasses import dataclass
from pathlib import Path

import laspy
import numpy as np

from benchmarks.surveys import unclassified
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import Cloud
from lidar_buildings.formats.points.las_cloud import write_cloud
from tools.grass_project import GrassProject


@dataclass(frozen=True)
class Trial:
    project: GrassProject

    @classmethod
    def of(cls, folder: Path, epsg: int, cloud: Cloud, *, keep_classes: bool = False) -> Trial:
        project = GrassProject(folder / str(epsg), f"EPSG:{epsg}")
        given = cloud if keep_classes else unclassified(cloud)
        write_cloud(project.folder / "in.las", given, epsg)
        return cls(project)

    def run(self, module: str, *options: str) -> float:
        """The seconds that it took."""
        start = time.perf_counter()
        self.project.run(module, "input=in.las", "--overwrite", *options)
        return time.perf_counter() - start

    def points(self, dimension: str = "classification") -> Array:
        return np.asarray(laspy.read(self.project.folder / "out.las")[dimension])

    def put(self, name: str, source: Path) -> None:
        self.project.run(
            "v.in.ogr", "-o", f"input={source}", f"output={name}", "snap=0.0001", "--o"
        )
