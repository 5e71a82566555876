"""Starts a module, and turns whatever goes wrong into one line."""

from __future__ import annotations

import gc
import importlib
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec

from lidar_buildings.core.commands import exit_status
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.gis.location import Location
from lidar_buildings.gis.messages import GrassMessages

# What pip calls each import. pyproject.toml has the same list, with versions.
REQUIRED = {
    "numpy": "numpy",
    "scipy": "scipy",
    "laspy": "laspy",
    "lazrs": "lazrs",
    "pyproj": "pyproj",
    "shapely": "'shapely>=2.1'",
    "numba": "numba",
    "llvmlite": "llvmlite",
    "onnxruntime": "onnxruntime",
    "contourpy": "contourpy",
    "mapbox_earcut": "mapbox_earcut",
}


def launch(name: str, options: dict[str, str], flags: dict[str, bool]) -> int:
    messages = GrassMessages()
    return exit_status(partial(_run, name, options, flags, messages), messages.error, "the mapset")


def _run(
    name: str, options: dict[str, str], flags: dict[str, bool], messages: GrassMessages
) -> None:
    with ThreadPoolExecutor(1) as beside:
        location = beside.submit(Location.current)
        _check_packages()
        gc.disable()  # imports make many objects, and no garbage
        from lidar_buildings.gis.run import ModuleRun

        module = importlib.import_module(f"lidar_buildings.gis.modules.{name.replace('.', '_')}")
    gc.freeze()  # the libraries' objects need no sweeping, here or in the workers
    gc.enable()
    with ModuleRun(name, options, flags, location.result(), messages) as run:
        module.main(run)


def _check_packages() -> None:
    missing = [package for module, package in REQUIRED.items() if not find_spec(module)]
    if not missing and not hasattr(importlib.import_module("shapely"), "orient_polygons"):
        missing = [REQUIRED["shapely"]]
    if missing:
        raise LidarBuildingsError(
            "Python packages are missing. Install them with: "
            f"{sys.executable} -m pip install {' '.join(missing)}"
        )
