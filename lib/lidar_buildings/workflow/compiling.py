"""Compiles the kernels that a run will need, on all its cores, before the work starts.

A kernel that is not named here is compiled when it is first called.
"""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import partial

from lidar_buildings.core import kernel_cache
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.kernel import KERNELS, Kernel
from lidar_buildings.core.messages import Messages
from lidar_buildings.tiling.engine import Resources
from lidar_buildings.tiling.pools import Processes

# The files and packages whose kernels each step uses by default.
POINTS = (
    *("core.arrays", "core.graph", "core.grid", "core.kernel", "tiling", "features.flaws"),
    *("features.points.neighbours", "features.points.normals", "features.rasters.rasterize"),
    *("features.rasters.filters", "features.rasters.membrane", "terrain.local_fit"),
)
GROUND = ("overview", "features.network", "terrain.auto", "terrain.pits")
_ROOF_POINTS = (
    *("core.containment", "core.shapes", "features.network", "features.points.surfaces"),
    *("features.rasters.discs", "features.rasters.enclosure", "features.points.coverage"),
)
GIVEN_FOOTPRINTS = (*_ROOF_POINTS, "detect.roof_points")
FOOTPRINTS = (*GROUND, *_ROOF_POINTS, "outline.cover", "outline.lines")
MODELS = (*_ROOF_POINTS, "core.solid", "roofs", "model.solids", "model.measures")
_ROOT = __name__.partition(".")[0]


def kernels_of(places: Iterable[str]) -> list[Kernel]:
    starts = tuple(f"{_ROOT}.{place}." for place in places)
    return [own for own in KERNELS if f"{own.py_func.__module__}.".startswith(starts)]


def all_kernels() -> list[Kernel]:
    for package in pkgutil.iter_modules(importlib.import_module(_ROOT).__path__, f"{_ROOT}."):
        if package.ispkg and package.name != f"{_ROOT}.gis":  # that one needs GRASS, and has none
            folders = importlib.import_module(package.name).__path__
            for file in pkgutil.walk_packages(folders, f"{package.name}."):
                importlib.import_module(file.name)
    return [own for own in KERNELS if own.py_func.__module__.startswith(f"{_ROOT}.")]


def compile_all(messages: Messages) -> None:
    """For a container or a cluster, whose runs should then start at once."""
    if not kernel_cache.can_store():
        raise LidarBuildingsError(
            "No folder can keep the code. Set NUMBA_CACHE_DIR to one that can."
        )
    kernels = all_kernels()
    compile_ahead(kernels, Resources().share()[0], messages)
    messages.info(f"All {len(kernels)} kernels are compiled.")


def compile_ahead(kernels: Sequence[Kernel], processes: int, messages: Messages) -> None:
    files: dict[str, list[Kernel]] = {}
    for own in (own for own in kernels if not own.is_ready):
        files.setdefault(own.py_func.__module__, []).append(own)
    if not files:
        return
    messages.begin("Compiling for this computer, which is needed only once")
    # The kernels of one file share their subkernels. The longest go first, so that none ends alone.
    groups = sorted(files.items(), key=lambda file: -sum(own.code_size for own in file[1]))
    tasks = [
        partial(_compile, file, [own.py_func.__name__ for own in group]) for file, group in groups
    ]
    # Other processes pass their machine code on only through the disk.
    with closing(Processes(processes if kernel_cache.can_store() else 1)) as pool:
        for done, _ in enumerate(pool.run(tasks), 1):
            messages.progress(done, len(tasks))


def _compile(file: str, names: Sequence[str]) -> None:
    for name in names:
        getattr(importlib.import_module(file), name).compile()
