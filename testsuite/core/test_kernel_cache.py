"""Stored machine code is used where it is right, and nowhere else."""

import os
import subprocess
import sys

import pytest

SHARED = """
import numpy as np
from lidar_buildings.core.kernel import kernel
FACTOR, OFFSET, TABLE = {factor}, {offset}, np.array([0, {entry}])

@kernel
def scaled(x):
    return x * FACTOR
"""
USER = """
import shared
from shared import TABLE, scaled
from lidar_buildings.core.kernel import kernel

@kernel
def total(x):
    return scaled(x) + shared.OFFSET + TABLE[1]

print(total(1), total(0.5), len(total.stats.cache_misses) if hasattr(total, "stats") else 0)
"""


def install(folder, factor=2, offset=10, entry=100):
    (folder / "shared.py").write_text(SHARED.format(factor=factor, offset=offset, entry=entry))
    (folder / "user.py").write_text(USER)


def start(folder, **more):
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} | more
    command = [sys.executable, "-B", folder / "user.py"]
    return subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True)


def result(process):
    """The two values, and how many signatures were compiled."""
    return [float(word) for word in process.communicate()[0].split()]


@pytest.fixture
def warm(tmp_path):
    install(tmp_path)
    assert result(start(tmp_path)) == [112, 111, 2]
    return tmp_path


def test_an_upgrade_that_changes_what_a_kernel_takes_from_another_file(warm):
    install(warm)  # the same text with a new date
    assert result(start(warm)) == [112, 111, 0]
    for change, expected in (({"factor": 4}, 114), ({"offset": 20}, 122), ({"entry": 300}, 312)):
        install(warm, **change)
        assert result(start(warm))[0] == expected


def test_damaged_files_are_compiled_again(warm):
    cut, flipped = sorted(warm.glob("cache/*/*.total.*"))
    cut.write_bytes(cut.read_bytes()[:500])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 4] ^= 0xFF
    flipped.write_bytes(content)
    assert [result(start(warm)) for _ in range(2)] == [[112, 111, 2], [112, 111, 0]]


def test_processes_that_start_cold_together(tmp_path):
    install(tmp_path)
    assert all(result(own)[:2] == [112, 111] for own in [start(tmp_path) for _ in range(4)])
    assert result(start(tmp_path)) == [112, 111, 0]
    assert len(list(tmp_path.glob("cache/*/*"))) == 4


def test_kernels_run_as_plain_python(tmp_path):
    install(tmp_path)
    assert result(start(tmp_path, NUMBA_DISABLE_JIT="1")) == [112, 111, 0]
    assert not (tmp_path / "cache").exists()
