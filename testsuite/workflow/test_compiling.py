"""What is compiled ahead is what a run needs."""

import json
import os
import subprocess
import sys

import pytest

from lidar_buildings import simulate_town
from lidar_buildings.workflow import compiling
from tools.grass_project import ROOT

RUN = """
import json, sys, lidar_buildings
from lidar_buildings.core.kernel import KERNELS
lidar_buildings.find_buildings(sys.argv[1], lod=sys.argv[2], nprocs=1)
print(json.dumps([[k.py_func.__module__, k.py_func.__name__] for k in KERNELS if k.overloads]))
"""


def names(kernels):
    return {(own.py_func.__module__, own.py_func.__name__) for own in kernels}


@pytest.mark.parametrize(("lod", "more"), [("", ()), ("2.2", compiling.MODELS)])
def test_a_default_run_uses_the_kernels_that_are_named_for_it(tmp_path, lod, more):
    simulate_town(path := tmp_path / "town.laz", layout="streets")  # it has chimneys too
    env = os.environ | {"PYTHONPATH": str(ROOT / "lib")}
    printed = subprocess.check_output([sys.executable, "-c", RUN, path, lod], env=env)
    used = set(map(tuple, json.loads(printed)))
    compiling.all_kernels()
    named = names(compiling.kernels_of((*compiling.POINTS, *compiling.FOOTPRINTS, *more)))
    assert not used - named
    assert len(named - used) < 0.1 * len(named)


def test_prepare_compiles_every_kernel_for_its_one_signature():
    env = os.environ | {"PYTHONPATH": str(ROOT / "lib")}
    subprocess.run(
        [sys.executable, "-m", "lidar_buildings.shell", "--prepare"], env=env, check=True
    )
    kernels = compiling.all_kernels()
    assert len(kernels) > 100 and all(own.is_ready for own in kernels)
    assert max(len(own.overloads) for own in kernels) <= 1
