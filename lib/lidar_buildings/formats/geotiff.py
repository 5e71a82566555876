"""Raster files in and out, a strip at a time. Any format that GDAL reads may come in."""

from __future__ import annotations

import sys
import uuid
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from lidar_buildings.core.array_types import Single2D
from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.coordinates import crs
from lidar_buildings.formats.files import inputs
from lidar_buildings.formats.limits import MAX_REGION_CELLS, MIN_CELL
from lidar_buildings.formats.points import grids

SIDE_FILES = (".aux.xml", ".ovr")  # those of an older raster would show its statistics and cells
_SUFFIXES = (".tif", ".tiff", ".vrt", ".asc", ".img", ".grd")
_STRIP_CELLS = 4_000_000  # that are held at a time, which bounds the memory
_NO_DATA = -9999.0


def require_library() -> None:
    if not find_spec("rasterio"):
        raise LidarBuildingsError(
            f"Raster files need rasterio. Install it with: {sys.executable} -m pip install rasterio"
        )


def rasters_and_others(paths: Iterable[Path]) -> tuple[list[Path], list[Path]]:
    """A folder gives its rasters only if it holds no scan, since they may have been made of it."""
    rasters: list[Path] = []
    others = []
    for path in (path.expanduser() for path in paths):
        files = sorted(path.glob("[!.]*")) if path.is_dir() else [path]
        has_scans = any(file.suffix.lower() in inputs.LAS_SUFFIXES for file in files)
        own = [] if has_scans else [file for file in files if _is_raster(file)]
        rasters += own
        others += [] if own else [path]
    return rasters, others


def _is_raster(path: Path) -> bool:
    if not path.is_file() or path.name.endswith(SIDE_FILES):
        return False
    start = inputs.first_bytes(path)
    is_text_points = path.suffix.lower() == ".asc" and not start.lstrip()[:1].isalpha()
    return grids.is_binary_grid(start) or (path.suffix.lower() in _SUFFIXES and not is_text_points)


def stated_crs(path: Path) -> tuple[pyproj.CRS | None, Box]:
    """With the raster's extent in that system."""
    with _opened(path) as raster:
        return _crs(raster), Box(*raster.bounds)


def copied(
    path: Path,
    folder: Path,
    frame: crs.Frame,
    within: Box | None,
    messages: Messages,
    may_reproject: bool = False,
) -> tuple[Path, Grid]:
    """A file of its values in the frame, as 32-bit floats from north to south, and their grid."""
    from rasterio.windows import Window

    aside = folder / f".{uuid.uuid4().hex}.part"
    with _opened(path) as raster, ExitStack() as stack, aside.open("wb") as out:
        scale, offset = raster.scales[0], raster.offsets[0]
        raster = _in_frame(raster, path, frame, messages, may_reproject, stack)
        (west, south, *_), (dx, dy) = raster.bounds, raster.res
        dx, dy, west, south = (value * frame.unit for value in (dx, dy, west, south))
        whole = Grid(dx, dy, west, south, 0, 0, *raster.shape)
        grid = whole.touching(within).clipped(whole) if within else whole
        if grid.rows * grid.cols > MAX_REGION_CELLS or grid.size < MIN_CELL:
            raise LidarBuildingsError(
                f"<{path}> has {grid.rows} by {grid.cols} cells of {grid.size:.3g} m. That is "
                f"past the limits ({MAX_REGION_CELLS:.0e} cells, {MIN_CELL} m). Check its CRS, or "
                "make a coarser copy."
            )
        first, step = whole.rows - grid.row0 - grid.rows, _STRIP_CELLS // max(grid.cols, 1) + 1
        for row in range(0, grid.rows if grid.cols else 0, step):
            window = Window(grid.col0, first + row, grid.cols, min(step, grid.rows - row))
            values = raster.read(1, window=window, masked=True, out_dtype="f4").filled(np.nan)
            out.write((values * scale + offset).astype("f4").tobytes())
    return aside, grid


def _in_frame(
    raster: Any,
    path: Path,
    frame: crs.Frame,
    messages: Messages,
    may_reproject: bool,
    stack: ExitStack,
) -> Any:
    """The raster itself, or a view of it that is in the frame's CRS and has north up."""
    from rasterio.vrt import WarpedVRT

    own, middle = _crs(raster), np.reshape(raster.bounds, (2, 2)).mean(axis=0)
    if own is None and not frame.trust:
        messages.warning(f"No CRS is stated in <{path}>; taking the project's CRS.")
    free = replace(frame, reproject=frame.reproject or may_reproject)
    is_foreign = crs.conversion(path, crs.Declared(own), middle, free).between
    place = raster.transform
    if not is_foreign and not (place.b or place.d or place.a < 0 or place.e > 0):
        return raster
    source = own.to_wkt() if is_foreign and own else frame.las_wkt
    # The nearest cell keeps walls sheer, which any smoother way would turn into slopes.
    view = WarpedVRT(raster, src_crs=source, crs=frame.las_wkt, dtype="float32", nodata=np.nan)
    return stack.enter_context(view)


def _crs(raster: Any) -> pyproj.CRS | None:
    return pyproj.CRS(raster.crs.to_wkt()) if raster.crs else None


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    require_library()
    import rasterio

    if not path.is_file():
        inputs.refuse_web_address(str(path))
        raise LidarBuildingsError(f"<{path}> is no file. Check the path.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path) as raster:
                _check(raster, path)
                yield raster
    except rasterio.errors.RasterioError as error:
        raise LidarBuildingsError(
            f"<{path}> cannot be read as a raster ({one_line(error)}). Check it with gdalinfo."
        ) from None


def _check(raster: Any, path: Path) -> None:
    bands = [kind for kind in raster.colorinterp if kind.name != "alpha"]
    if len(bands) != 1:
        raise LidarBuildingsError(
            f"<{path}> has {len(bands)} bands, as an image does. Give a raster with one."
        )
    if raster.transform.is_identity:
        raise LidarBuildingsError(f"<{path}> has no coordinates. Keep its world file beside it.")


def write_heights(path: Path, grid: Grid, strips: Iterable[Single2D], frame: crs.Frame) -> None:
    """The strips come from north to south, in metres."""
    import rasterio
    from rasterio.windows import Window

    west, _, _, north = np.divide(grid.box, frame.unit).tolist()
    place = rasterio.Affine(grid.dx / frame.unit, 0, west, 0, -grid.dy / frame.unit, north)
    layout = {"tiled": True, "compress": "deflate", "predictor": 3, "bigtiff": "if_safer"}
    size, row = (grid.cols, grid.rows, 1), 0
    system = frame.output_crs
    with rasterio.open(
        path, "w", "GTiff", *size, system, place, "float32", _NO_DATA, **layout
    ) as out:
        for strip in strips:
            values = np.nan_to_num(strip / np.float32(frame.unit), nan=_NO_DATA)
            out.write(values, 1, window=Window(0, row, grid.cols, len(strip)))
            row += len(strip)
