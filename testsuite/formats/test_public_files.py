"""Every public test file is read, or refused in one line."""

import laspy
import pytest

from lidar_buildings import LidarBuildingsError
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.formats.files.staging import StagedFiles
from lidar_buildings.tiling.engine import Engine, Resources
from lidar_buildings.tiling.sources import open_sources
from lidar_buildings.tiling.survey import read_survey
from lidar_buildings.workflow import steps
from lidar_buildings.workflow.ground.terrain import Ground
from lidar_buildings.workflow.outputs import classification
from testsuite.conftest import DATA

FILES = sorted(f"{path.parent.name}/{path.name}" for path in DATA.glob("formats/*/*"))
REFUSED = {
    "no-points-1.3.laz": "no points",
    "no-points.las": "no points",
    "1.2-no-points.las": "cut off",
    "1.2-with-color-clipped.las": "cut off",
    "simple-laszip-compressor-version-1.2r0.laz": "too old",
}


def classify(path, target):
    frame, files = Frame(trust=True), StagedFiles(overwrite=True)
    with Engine(Resources(2), Messages()) as engine:
        sources = open_sources(engine, [path], frame, None)
        targets, survey = (
            classification.reserve(files, target, sources),
            read_survey(engine, sources, frame, None),
        )
        site = steps.site_with_terrain(engine, survey, Ground())
        site, found = steps.detect_buildings(engine, survey, site, steps.Recipe())
        labels = classification.label_points(engine, survey, site, "found", found, False)
        classification.write_classified(
            engine, survey, labels, targets, classification.PLANE_ID, None
        )
    files.commit()


@pytest.mark.parametrize("name", FILES or ["none"])  # an empty folder must fail, and not skip
def test_each_file(data, name, tmp_path, capfd):
    path, target = data / "formats" / name, tmp_path / "out.laz"
    if path.name in REFUSED:
        with pytest.raises(LidarBuildingsError, match=REFUSED[path.name]):
            classify(path, target)
    else:
        classify(path, target)
        before, after = (laspy.read(own).points.array for own in (path, target))
        for field in set(before.dtype.names) - {"classification", "raw_classification"}:
            assert before[field].tobytes() == after[field].tobytes(), field
    assert "panick" not in capfd.readouterr().err
