"""Stored machine code is used where it is right, and nowhere else."""

import os
import subprocess
import sys

import numpy as np
import pytest

from lidar_buildings.core.array_types import Float1D
from lidar_buildings.core.kernel import kernel
from tools.grass_project import ROOT

SHARED = """
from dataclasses import dataclass
import numpy as np
from lidar_buildings.core.kernel import Settings, kernel
FACTOR, OFFSET, TABLE = {factor}, {offset}, np.array([0, {entry}])

@dataclass(frozen=True)
class Tuning(Settings):
    extra: int = {extra}

TUNING = Tuning()

@kernel
def scaled(x: float):
    return x * FACTOR + TUNING.extra
"""
USER = """
import shared
from shared import TABLE, scaled
from lidar_buildings.core.kernel import kernel

@kernel
def total(x: float):
    return scaled(x) + shared.OFFSET + TABLE[1]

scaled(0)
print(total(1), total(0.5), len(total.stats.cache_misses) if hasattr(total, "stats") else 0)
"""


def install(folder, factor=2, offset=10, entry=100, extra=0):
    (folder / "shared.py").write_text(
        SHARED.format(factor=factor, offset=offset, entry=entry, extra=extra)
    )
    (folder / "user.py").write_text(USER)


def start(folder, **more):
    env = (
        os.environ
        | {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONPATH": str(ROOT / "lib")}
        | more
    )
    command = [sys.executable, "-B", folder / "user.py"]
    return subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True)


def result(process):
    """The two values, and how many signatures were compiled."""
    return [float(word) for word in process.communicate()[0].split()]


@pytest.fixture
def warm(tmp_path):
    install(tmp_path)
    assert result(start(tmp_path)) == [112, 111, 1]
    return tmp_path


def test_an_upgrade_that_changes_what_a_kernel_takes_from_another_file(warm):
    install(warm)  # the same text with a new date
    assert result(start(warm)) == [112, 111, 0]
    changes = {"factor": (4, 114), "offset": (20, 122), "entry": (300, 312), "extra": (1, 113)}
    for name, (value, expected) in changes.items():
        install(warm, **{name: value})
        assert result(start(warm))[0] == expected


def test_damaged_files_are_compiled_again(warm):
    flipped, cut = sorted(warm.glob("cache/*/*"))
    cut.write_bytes(cut.read_bytes()[:500])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 4] ^= 0xFF
    flipped.write_bytes(content)
    assert [result(start(warm)) for _ in range(2)] == [[112, 111, 1], [112, 111, 0]]


def test_processes_that_start_cold_together(tmp_path):
    install(tmp_path)
    assert all(result(own)[:2] == [112, 111] for own in [start(tmp_path) for _ in range(4)])
    assert result(start(tmp_path)) == [112, 111, 0]
    assert len(list(tmp_path.glob("cache/*/*"))) == 2


def test_kernels_run_as_plain_python(tmp_path):
    install(tmp_path)
    assert result(start(tmp_path, NUMBA_DISABLE_JIT="1")) == [112, 111, 0]
    assert not (tmp_path / "cache").exists()


@kernel
def _doubled(values: Float1D, by: tuple[float, int]) -> float:
    for n in range(len(values)):
        values[n] *= by[0]
    return values[by[1]]


def test_other_kinds_of_arguments_are_converted_and_not_compiled_for():
    table = np.ones((3, 2), np.float32)
    assert _doubled(table[:, 0], (2, np.uint8(1))) == 2
    assert table.tolist() == [[2, 1]] * 3 and len(_doubled.signatures) == 1
    for wrong in ((table, (2.0, 0)), (table[0], (2.0, 0.5))):
        with pytest.raises(TypeError):
            _doubled(*wrong)


def test_a_run_with_no_compiling_at_all_gives_the_same_model(tmp_path):
    code = (
        "import lidar_buildings as lb, numpy as np, shapely\n"
        "x, y = np.random.default_rng(0).uniform(0, 8, (2, 400))\n"
        "points = np.column_stack([x, y, 8 - 0.6 * abs(y - 4)])\n"
        "b = lb.model_building(points, shapely.box(0, 0, 8, 8), ground_height=0)\n"
        "print(b.attributes['roof_type'], round(b.attributes['volume']))"
    )
    env = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(ROOT / "lib")}
    assert subprocess.check_output([sys.executable, "-c", code], env=env).split() == [
        b"gable",
        b"435",
    ]


def test_a_users_own_numba_code_works_after_ours_was_compiled(tmp_path):
    (tmp_path / "user.py").write_text("""
import numba, numpy as np
from lidar_buildings.core.kernel import kernel

@kernel
def ours(count: int):
    return np.ones(count).sum()

first = ours(2)

@numba.njit
def helper(count):
    return np.ones(count).sum()

@numba.cfunc("float64(int64)")
def for_c(count):
    return helper(count)

print(first, helper(3), for_c.ctypes(4))
""")
    assert result(start(tmp_path)) == [2, 3, 4]
