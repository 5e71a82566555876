"""What can be tested on Linux of other systems, and of containers."""

import os

import pytest

from lidar_buildings.tiling import machine
from lidar_buildings.tiling.engine import Resources

# Loaded by every Python of a run. It takes away what Windows lacks, and notes each new process.
WITHOUT_POSIX = """
import multiprocessing, os, signal, sys
import asyncio, concurrent.futures.process, multiprocessing.resource_tracker, shutil, subprocess

real_context = multiprocessing.get_context
multiprocessing.get_context = lambda method=None: real_context("spawn")
for name in ("fork", "sysconf", "sched_getaffinity", "killpg", "getuid", "setsid", "nice"):
    delattr(os, name)
for name in ("SIGHUP", "SIGKILL", "SIGALRM", "SIGUSR1"):
    delattr(signal, name)
for name in ("fcntl", "resource", "pwd", "grp", "termios"):
    sys.modules[name] = None
with open(os.path.join(os.path.dirname(__file__), "started"), "a") as log:
    print(*sys.orig_argv, file=log)
"""


def test_spawned_workers_and_no_posix_calls_change_nothing(grass, town, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_POSIX)
    env = {"PYTHONPATH": f"{tmp_path}{os.pathsep}{grass.env['PYTHONPATH']}", "USER": "surveyor"}
    for name, own_env in (("usual", {}), ("spawned", env)):
        outputs = (f"output={name}", f"cityjson={name}.json", f"classified={name}.las")
        command = ("v.lidar.buildings", f"input={town.path}", *outputs, f"report={name}.html")
        done = grass.attempt(*command, "nprocs=2", env=own_env)
        assert not done.returncode, done.stderr
    assert "spawn_main" in (tmp_path / "started").read_text()
    assert grass.rows("spawned") == grass.rows("usual") != []
    for suffix in ("json", "las"):
        usual, spawned = (grass.folder / f"{name}.{suffix}" for name in ("usual", "spawned"))
        assert spawned.read_bytes() == usual.read_bytes()


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", {"memory.max": "900000000"}),
        ("0::/jobs/7", {"jobs/7/memory.max": "max", "jobs/memory.max": "900000000"}),
        ("0::/jobs", {"jobs/memory.max": "950000000", "jobs/memory.high": "900000000"}),
        ("5:cpu:/\n4:memory:/docker/1f", {"memory/memory.limit_in_bytes": "900000000"}),
    ],
)
def test_the_memory_of_a_container(tmp_path, membership, files):
    assert machine.memory_mb(tmp_path) > 900
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (contents | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert machine.memory_mb(tmp_path) == 900


def test_a_small_container_gets_one_worker(monkeypatch):
    monkeypatch.setattr(machine, "memory_mb", lambda: 2000)
    assert Resources(nprocs=8).share()[0] == 1
    assert Resources(nprocs=8, memory=8000).share()[0] == 8
