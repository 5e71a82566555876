"""What dead runs left is removed, and what live ones hold is not."""

import os
import subprocess
import sys

import pytest

from lidar_buildings.formats.files.scratch import Scratch, clear_dead, token
from lidar_buildings.tiling import store

YEAR_2000 = (946684800, 946684800)


def dead_scratch(parent):
    """Made by a process that ends with no clean-up."""
    code = (
        "import os, pathlib, sys; from lidar_buildings.formats.files.scratch import Scratch; "
        "print(Scratch(pathlib.Path(sys.argv[1])).path.name, flush=True); os._exit(0)"
    )
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    name = subprocess.check_output([sys.executable, "-c", code, parent], env=env, text=True)
    return parent / name.strip()


@pytest.mark.parametrize("beside_outputs", [False, True])
def test_a_live_folder_stays_however_old(tmp_path, beside_outputs):
    live, dead = Scratch(tmp_path, beside_outputs=beside_outputs), dead_scratch(tmp_path)
    os.utime(live.path, YEAR_2000)
    assert dead.exists() and clear_dead(tmp_path) == [live.path]
    assert list(tmp_path.iterdir()) == [live.path]
    live.close()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("host", ["another machine", None])
def test_a_folder_whose_lock_may_not_show_here_stays_until_it_is_old(tmp_path, host):
    folder = dead_scratch(tmp_path)
    (folder / "host").write_text(host) if host else (folder / "host").unlink()
    assert clear_dead(tmp_path) == [folder]
    os.utime(folder, YEAR_2000)
    assert clear_dead(tmp_path) == [] and not folder.exists()


@pytest.mark.parametrize("name", ["lidar_buildings_results_2020", "lidar_buildings_old"])
def test_a_users_own_folder_stays(tmp_path, name):
    (tmp_path / name).mkdir()
    os.utime(tmp_path / name, YEAR_2000)
    clear_dead(tmp_path)
    assert (tmp_path / name).exists()


def test_parts_in_a_workdir_go_once_no_run_is_alive(tmp_path):
    with store.opened_workdir(tmp_path) as root:
        (root / "stage").mkdir()
        part, finished = root / "stage" / ".1.part", root / "stage" / "0.result"
        part.touch()
        finished.touch()
        with store.opened_workdir(tmp_path):
            assert part.exists()
    with store.opened_workdir(tmp_path):
        assert finished.exists() and not part.exists()


def test_an_old_map_that_had_stepped_aside_comes_back(grass, town):
    (grass.mapset / ".tmp").mkdir(exist_ok=True)
    folder = dead_scratch(grass.mapset / ".tmp")
    aside, broken = (f"tmp_lidar_{token(folder)}_{n}_" for n in (1, 2))
    grass.put("precious", [town.footprints["flat"]], name=["flat"])
    grass.run("g.rename", f"vector=precious,{aside}")
    (folder / "set_aside").write_text(f"vector precious {aside}\n")
    (grass.mapset / "vector" / broken).mkdir()
    grass.run("v.building.assess", "input=precious", "reference=precious")
    assert grass.rows("precious")[0]["name"] == "flat"
    assert not [name for name in grass.state() if "lidar" in name]
