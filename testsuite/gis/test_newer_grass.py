"""What differs between versions of GRASS. CI runs this file under 8.5 too."""

import json
import os
import shutil

import numpy as np
import pytest

from lidar_buildings.simulate.town import WEST
from testsuite.helpers import iou
from tools.grass_project import gisbase


@pytest.fixture
def overheard(grass, tmp_path):
    """An environment in which GRASS's own modules say all that they can, into a file."""
    log = tmp_path / "said"
    for real in (gisbase() / "bin").iterdir():
        if real.name not in ("g.parser", "g.message"):
            wrapper = tmp_path / real.name
            wrapper.write_text(
                f'#!/bin/sh\necho {real.name} >>"{log}"\n'
                f'GRASS_VERBOSE=3 exec "{real}" "$@" 2>>"{log}"\n'
            )
            wrapper.chmod(0o755)
    return {"PATH": f"{tmp_path}{os.pathsep}{grass.env['PATH']}"}, log


def test_the_main_job_runs_and_calls_nothing_deprecated(grass, town, overheard):
    env, log = overheard
    points = f"input={town.path}"
    for command in (
        ("v.lidar.buildings", points, "output=b", "cityjson=b.city.json", "report=b.html"),
        ("r.lidar.terrain", points, "dtm=dtm", "ndsm=ndsm"),
        ("r.lidar.building.detect", "method=evidence", "ndsm=ndsm", "output=r", "landcover=cover"),
        ("v.lidar.stats", points, "map=b", "output=smooth"),
    ):
        done = grass.attempt(*command, env=env)
        assert not done.returncode and "WARNING" not in done.stderr, done.stderr
    assert iou(grass.shapes("b"), list(town.footprints.values())) > 0.93
    city = json.loads((grass.folder / "b.city.json").read_text())
    assert len(city["CityObjects"]) == len(town.footprints)
    assert (grass.folder / "b.html").stat().st_size
    said = log.read_text(errors="replace")
    assert {"g.proj", "g.region", "r.info", "v.info"} <= set(said.split())
    assert "deprecated" not in said and "future release" not in said


def test_a_named_mask_replaces_the_usual_one(grass, town):
    if not shutil.which("r.mask.status", path=grass.env["PATH"]):
        pytest.skip("masks have names from GRASS 8.5")
    grass.run("r.mapcalc", f"west = if(x() < {WEST + 40}, 1, 0)")
    grass.run("r.mapcalc", f"MASK = if(x() < {WEST + 40}, null(), 1)")
    try:
        for mask in ("west", "absent"):
            command = ("r.lidar.terrain", f"input={town.path}", f"dtm=under_{mask}")
            assert not grass.attempt(*command, env={"GRASS_MASK": mask}).returncode
    finally:
        grass.run("r.mask", "-r")
    masked, whole = grass.raster("under_west"), grass.raster("under_absent")
    assert np.isfinite(whole).all() and np.isnan(masked[:, 80:]).all()
    assert (masked[:, :80] == whole[:, :80]).all()
