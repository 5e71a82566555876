from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks import surveys
from lidar_buildings.core.cloud import Cloud
from lidar_buildings.core.grid import Box
from lidar_buildings.formats.points.las_cloud import write_cloud
from lidar_buildings.simulate import scanner
from lidar_buildings.simulate import town as simulated
from testsuite.helpers import Grass, find, save, unclassified

DATA = Path(__file__).parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Town:
    scene: scanner.Scene
    truth: Cloud
    raw: Cloud
    path: Path
    classified_path: Path

    @property
    def footprints(self):
        return {b.name: b.footprint for b in self.scene.buildings}


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    folder, scene = tmp_path_factory.mktemp("town"), simulated.town()
    truth = scanner.scan(scene)
    raw = replace(truth, classes=np.zeros_like(truth.classes))
    write_cloud(folder / "town.laz", raw, simulated.EPSG)
    write_cloud(folder / "classified.laz", truth, simulated.EPSG)
    return Town(scene, truth, raw, folder / "town.laz", folder / "classified.laz")


@pytest.fixture(scope="module")
def grass(tmp_path_factory):
    """A project in the town's CRS, whose region is the town in cells of 0.5 m."""
    project = Grass(tmp_path_factory.mktemp("grass"), f"EPSG:{simulated.EPSG}")
    west, south, east, north = simulated.town().box
    project.run("g.region", f"w={west}", f"s={south}", f"e={east}", f"n={north}", "res=0.5")
    return project


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("the public surveys are not in ../shared/data")
    return DATA


@pytest.fixture(scope="session")
def truth(town):
    """A corner of the town with four buildings."""
    west, south, *_ = town.scene.box
    return town.truth.select(Box(west, south, west + 68, south + 68).holds(town.truth.xyz))


@pytest.fixture(scope="session")
def cloud(truth):
    return surveys.without_colour(unclassified(truth))


@pytest.fixture(scope="session")
def clean(cloud, tmp_path_factory):
    """The buildings of that corner, from a file with no oddity."""
    found = find(save(cloud, tmp_path_factory.mktemp("clean") / "a.las"))
    assert len(found) == 4
    return found
