"""Whatever stops a run, it says so, leaves nothing, and the old outputs survive."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace

import distributed
import numpy as np
import psutil
import pytest

from testsuite.helpers import joined, save
from testsuite.las_files import patch

OUTPUTS = ("output=b", "output_dtm=dtm", "cityjson=b.json", "classified=b.las", "--overwrite")


@pytest.fixture(scope="module")
def command(grass, town):
    copies = (replace(town.raw, xyz=town.raw.xyz + np.array([0, 106 * n, 0])) for n in range(5))
    words = (
        "v.lidar.buildings",
        f"input={save(joined(*copies), grass.folder / 'long.las')}",
        *OUTPUTS,
    )
    grass.run(*words, "nprocs=1")
    return (*words, "nprocs=2")


def outputs(grass):
    return grass.rows("b"), *((grass.folder / name).read_bytes() for name in ("b.json", "b.las"))


@pytest.fixture
def unharmed(grass, command):
    before = grass.state(), outputs(grass)
    yield
    assert (grass.state(), outputs(grass)) == before


def run_until(grass, command, stage):
    """The process, once it has begun a stage; and its workers."""
    process = grass.start(*command)
    said = ""
    while stage not in said:
        said = process.stderr.readline()
        assert said, f"the run ended before {stage}"
    family = psutil.Process(process.pid).children()
    return process, [
        child for child in family if child.is_running() and "g.message" not in child.name()
    ]


def ending(process, workers):
    said = process.communicate()[1]
    assert not psutil.wait_procs(workers, 10)[1], "a worker is left"
    assert "Traceback" not in said
    return said


@pytest.mark.parametrize("stage", ["Classifying points", "Writing points"])
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt(grass, command, unharmed, stop, stage):
    process, workers = run_until(grass, command, stage)
    # A terminal sends Ctrl-C to the whole group.
    (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
    assert "Interrupted" in ending(process, workers) and process.returncode


def test_a_killed_worker(grass, command, unharmed):
    process, workers = run_until(grass, command, "Classifying points")
    workers[0].kill()
    assert "worker process was killed" in ending(process, workers) and process.returncode


def with_limit(name, value):
    """A command prefix that caps a resource."""
    cap = f"resource.setrlimit(resource.RLIMIT_{name}, ({value}, {value}))"
    return (
        sys.executable,
        "-c",
        f"import os, resource, sys; {cap}; os.execvp(sys.argv[1], sys.argv[1:])",
    )


@pytest.mark.parametrize("size", [100_000, 15_000_000])
def test_a_full_disk(grass, command, unharmed, size):
    """A cap on the size of files fails a write as a full disk does: early, and in classified=."""
    grass.refuses(*with_limit("FSIZE", size), *command, naming=["free space"])


def test_a_folder_that_cannot_be_written(grass, command, unharmed):
    # Unlike a folder's permissions, /proc refuses root too.
    grass.refuses(*command, "obj=/proc/b.obj", naming=["/proc/b.obj"])
    grass.refuses(*command, "workdir=/proc/work", naming=["/proc/work"])


def test_a_header_that_claims_too_much_is_refused_in_little_memory(grass, town):
    path = patch(save(town.raw, grass.folder / "huge.laz"), 247, "<Q", 10**15)
    limits = (*with_limit("AS", 2**31), *with_limit("CPU", 30))
    grass.refuses(
        *limits, "v.lidar.buildings", f"input={path}", "output=x", naming=["huge.laz", "limit"]
    )


def test_two_runs_in_one_mapset(grass, town):
    runs = [
        grass.start("v.lidar.buildings", f"input={town.path}", f"output=twin{n}", "nprocs=1")
        for n in (1, 2)
    ]
    assert [(run.communicate(), run.returncode)[1] for run in runs] == [0, 0]
    assert grass.rows("twin1") == grass.rows("twin2") != []


def test_a_killed_run_resumes(grass, command, tmp_path):
    expected = outputs(grass)
    process, workers = run_until(grass, (*command, f"workdir={tmp_path}"), "Modelling")
    process.kill()
    ending(process, workers)
    done = grass.attempt(*command, f"workdir={tmp_path}", "--verbose")
    assert not done.returncode and "Classifying points: reusing" in done.stderr
    assert outputs(grass) == expected


def test_the_next_run_clears_what_a_killed_one_left(grass, town, command):
    before = grass.state()
    process, workers = run_until(grass, command, "Making rasters")
    os.killpg(process.pid, signal.SIGSTOP)
    held = grass.state() - before
    assert all(any(mark in name for name in held) for mark in ("tmp_lidar", ".part"))
    other = ("v.building.assess", "input=b", "reference=b")
    try:
        grass.run(*other)
        assert grass.state() - before == held
    finally:
        os.killpg(process.pid, signal.SIGKILL)
    ending(process, workers)
    grass.run(*other)
    assert grass.state() == before


def test_dask_with_a_worker_killed(grass, command, tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", (sys.executable, "-m", "dask")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    env = {
        "PATH": os.defpath,
        "PYTHONPATH": os.pathsep.join(sys.path),
        "HOME": str(tmp_path),
    }  # no GRASS
    worker = (*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local)
    cluster = [
        subprocess.Popen(words, env=env, cwd=tmp_path, stderr=subprocess.DEVNULL)
        for words in ((*dask, "scheduler", "--port", str(port), *local), worker, worker)
    ]
    try:
        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        expected = outputs(grass)
        process, _ = run_until(grass, (*command, f"scheduler={address}"), "Classifying points")
        cluster[1].kill()
        said = process.communicate()[1]
        assert not process.returncode, said
        assert outputs(grass) == expected
    finally:
        for member in cluster:
            with suppress(OSError):
                member.kill()
            member.wait()
