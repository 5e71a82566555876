"""Results depend on the points alone, and a broken run resumes."""

import logging
import os

import numpy as np
import pytest
from scipy import ndimage

from lidar_buildings import LidarBuildingsError
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.core.messages import Messages
from lidar_buildings.detect.methods import METHODS
from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.model.building import Modeller
from lidar_buildings.model.free_planes import FreePlanes
from lidar_buildings.model.reconstruction import ModelOptions
from lidar_buildings.outline.methods import METHODS as OUTLINES
from lidar_buildings.tiling import regions, store
from lidar_buildings.tiling.engine import Engine, Resources
from lidar_buildings.tiling.sources import open_sources
from lidar_buildings.tiling.survey import read_survey
from lidar_buildings.tiling.tiles import tiles_meeting
from lidar_buildings.workflow import steps
from lidar_buildings.workflow.ground.terrain import Ground
from lidar_buildings.workflow.preparation.cleaning import cleaned
from lidar_buildings.workflow.site import TileData
from testsuite.helpers import find, joined, save


def outcome(files, method="auto", **resources):
    """Everything, to the last bit."""
    detection, frame = METHODS[method](), Frame(trust=True)
    model_options = ModelOptions(Modeller(("2.2",), FreePlanes()) if method == "auto" else None)
    with Engine(Resources(**{"nprocs": 1} | resources), Messages()) as engine:
        survey = cleaned(
            engine, read_survey(engine, open_sources(engine, files, frame, None), frame, None)
        )
        site = steps.site_with_terrain(engine, survey, Ground())
        recipe = steps.Recipe(detection, OUTLINES[detection.outline](), model_options)
        site, found = steps.detect_buildings(engine, survey, site, recipe)
        assert found.footprints
        models = [
            (
                b.model.attributes,
                [(s.vertices.tolist(), s.faces) for s in b.model.solids.get("2.2", [])],
            )
            for b in found
        ]
        predictions = site.predictions and TileData(site, survey.box).prediction.tobytes()
        return [f.shape.wkb for f in found.footprints], models, predictions


@pytest.fixture(scope="module")
def expected(town):
    return outcome([town.path], tile_size=240)


@pytest.mark.parametrize(
    "resources", [{"nprocs": 2, "tile_size": 96}, {"tile_size": 48}, {"memory": 500}]
)
def test_processes_tiles_and_memory_change_nothing(town, expected, resources):
    assert outcome([town.path], **resources) == expected


@pytest.mark.parametrize("method", [m for m in METHODS if m not in ("auto", "classes")])
def test_tiles_change_nothing_for_any_method(town, method):
    assert outcome([town.path], method, tile_size=48) == outcome([town.path], method, tile_size=240)


def test_tiles_change_nothing_in_a_real_town(data):
    files = sorted((data / "scenes" / "fusa").glob("*.laz"))
    assert outcome(files, tile_size=48) == outcome(files, tile_size=384)


def test_files_order_and_doubles_change_nothing(town, expected, tmp_path):
    rng = np.random.default_rng(0)
    mixed = joined(town.raw, town.raw.select(rng.random(len(town.raw)) < 0.3))
    parts = np.array_split(rng.permutation(len(mixed)), 4)
    files = [save(mixed.select(part), tmp_path / f"{n}.las") for n, part in enumerate(parts)]
    assert outcome(files, nprocs=2) == expected


@pytest.mark.parametrize("seed", range(4))
def test_regions_across_tiles_are_those_of_the_whole(seed, tmp_path):
    rng = np.random.default_rng(seed)
    grid = Grid(rng.uniform(0.7, 2), 1.1, 0.3, -7).owned_by(Box(-60, -20, 100, 120))
    mask, feature = rng.random(grid.shape) < 0.58, rng.integers(0, 9, grid.shape)
    layer = regions.fragment_layer(tmp_path, grid, 48)
    tiles = [t for t in tiles_meeting(grid.box, 48) if min(layer.part(t).shape)]
    found = regions.join(
        layer, [regions.label_tile(layer, t, grid, mask, [feature]) for t in tiles]
    )
    labels, count = ndimage.label(mask)
    assert (found.painted(np.arange(1, len(found) + 1)).read(grid) == labels).all()
    assert found.means[:, 0] == pytest.approx(
        ndimage.mean(feature, labels, np.arange(1, count + 1))
    )


def reused(caplog):
    stages = {r.message.partition(":")[0] for r in caplog.records if "reusing" in r.message}
    caplog.clear()
    return stages


def test_a_workdir_reuses_only_what_the_same_input_and_options_made(
    town, tmp_path, caplog, monkeypatch
):
    caplog.set_level(logging.DEBUG, "lidar_buildings")
    path, workdir = save(town.raw, tmp_path / "in.las"), tmp_path / "work"
    first = find(path, workdir=workdir)
    assert not reused(caplog)
    assert find(path, workdir=workdir) == first
    assert {"Reading points", "Classifying points", "Outlining"} <= reused(caplog)

    find(path, workdir=workdir, method="rules")
    stages = reused(caplog)
    assert "Finding the ground" in stages and not stages & {"Finding regions", "Outlining"}

    town.raw.xyz[:, 2] += 1  # the same size, other content
    save(town.raw, path)
    town.raw.xyz[:, 2] -= 1
    os.utime(path, ns=(0, path.stat().st_mtime_ns + 1))
    raised = find(path, workdir=workdir)
    assert not reused(caplog)
    assert raised[0].attributes["roof_height"] == pytest.approx(
        first[0].attributes["roof_height"] + 1, abs=0.01
    )

    monkeypatch.setattr(store, "library_digest", lambda: "another version")
    find(path, workdir=workdir)
    assert not reused(caplog)


def test_a_workdir_of_a_newer_format_is_refused(town, tmp_path):
    (tmp_path / store.MARKER).write_text('{"format": 2}')
    with pytest.raises(LidarBuildingsError, match="newer version"):
        find(town.path, workdir=tmp_path)


def test_memory_limits_the_processes():
    assert [Resources(8, memory).share()[0] for memory in (300, 1000, 1400, 2000, 9000)] == [
        1,
        1,
        2,
        3,
        8,
    ]
