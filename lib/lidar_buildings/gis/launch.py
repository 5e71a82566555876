"""Starts a module, and turns whatever goes wrong into one line."""

from __future__ import annotations

import gc
import importlib
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from types import FrameType

from lidar_buildings.core.errors import LidarBuildingsError, one_line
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
    "onnxruntime": "onnxruntime",
    "contourpy": "contourpy",
    "mapbox_earcut": "mapbox_earcut",
}
_INTERRUPTED = 130  # the exit status that shells give a command which Ctrl-C stopped


def launch(name: str, options: dict[str, str], flags: dict[str, bool]) -> int:
    messages = GrassMessages()
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # the engine's processes use the cores
    for stop in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, stop) and (stop != "SIGHUP" or not signal.getsignal(signal.SIGHUP)):
            signal.signal(getattr(signal, stop), _interrupt)
    try:
        with ThreadPoolExecutor(1) as beside:
            location = beside.submit(Location.current)
            _check_packages()
            gc.disable()  # imports make many objects, and no garbage
            from lidar_buildings.gis.run import ModuleRun

            module = importlib.import_module(
                f"lidar_buildings.gis.modules.{name.replace('.', '_')}"
            )
        gc.freeze()  # the libraries' objects need no sweeping, here or in the workers
        gc.enable()
        with ModuleRun(name, options, flags, location.result(), messages) as run:
            module.main(run)
    except LidarBuildingsError as error:
        messages.error(str(error))
    except KeyboardInterrupt:
        messages.error(
            "Interrupted; nothing was written. With workdir=, a run resumes where it was."
        )
        return _INTERRUPTED
    except MemoryError:
        messages.error("Out of memory. Lower memory= or nprocs=, or use a coarser region.")
    except OSError as error:
        place = f" <{error.filename}>" if error.filename else ""
        messages.error(
            f"Cannot read or write{place} ({one_line(error)}); nothing was written. Check the free "
            "space and the permissions of the mapset, workdir= and the output folders."
        )
    else:
        return 0
    return 1


def _interrupt(number: int, frame: FrameType | None) -> None:
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)  # a second one must not cut the clean-up short
    raise KeyboardInterrupt


def _check_packages() -> None:
    missing = [package for module, package in REQUIRED.items() if not find_spec(module)]
    if not missing and not hasattr(importlib.import_module("shapely"), "orient_polygons"):
        missing = [REQUIRED["shapely"]]
    if missing:
        raise LidarBuildingsError(
            "Python packages are missing. Install them with: "
            f"{sys.executable} -m pip install {' '.join(missing)}"
        )
