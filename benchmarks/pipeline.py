"""Runs the default methods on points with no GRASS, and with any folder of weights."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import laspy
import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import GROUND, Cloud
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.messages import Silence
from lidar_buildings.detect.auto.method import AutoDetection
from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.formats.files.staging import StagedFiles
from lidar_buildings.formats.points.las_cloud import write_cloud
from lidar_buildings.terrain.auto.method import AutoGround
from lidar_buildings.tiling import rasters
from lidar_buildings.tiling.engine import Engine, Resources
from lidar_buildings.tiling.sources import open_sources
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.workflow import steps
from lidar_buildings.workflow.ground.terrain import Ground
from lidar_buildings.workflow.outputs import classification
from lidar_buildings.workflow.preparation.cleaning import surveyed
from lidar_buildings.workflow.site import Site


@dataclass(frozen=True)
class Run:
    """A survey whose terrain has been found."""

    engine: Engine
    survey: Survey
    site: Site
    weights: Path

    def terrain(self, xy: Array) -> Array:
        return rasters.sample(self.site.rasters["dtm"], xy)

    def footprints(self) -> list[Footprint]:
        recipe = steps.Recipe(AutoDetection(weights=self.weights))
        return list(steps.find_footprints(self.engine, self.survey, self.site, recipe)[1])

    def is_ground(self) -> Array:
        """For each point, in the order in which they were given."""
        path, files = self.survey.sources[0].name.with_name("out.las"), StagedFiles(overwrite=False)
        targets = classification.reserve(files, path, self.survey.sources)
        labels = classification.label_points(
            self.engine, self.survey, self.site, "ground", None, False
        )
        classification.write_classified(self.engine, self.survey, labels, targets, None, None)
        files.commit()
        return np.asarray(laspy.read(path).classification) == GROUND


@contextmanager
def opened(cloud: Cloud, weights: Path, nprocs: int = 0) -> Iterator[Run]:
    frame = Frame(trust=True)
    with tempfile.TemporaryDirectory() as folder, Engine(Resources(nprocs), Silence()) as engine:
        path = Path(folder, "in.las")
        write_cloud(path, cloud, None)
        survey = surveyed(engine, open_sources(engine, [path], frame, None), frame)
        site = steps.site_with_terrain(engine, survey, Ground(method=AutoGround(weights)))
        yield Run(engine, survey, site, weights)
