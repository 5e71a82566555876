"""The rasters that a user gives, once they are copied to files of 32-bit floats."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Grid
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.coordinates.crs import HEIGHT_UNITS, Frame
from lidar_buildings.formats.points import las_header, no_data, xyz_to_las, zeros
from lidar_buildings.formats.points.surface_models import SurfaceModel, holds_centimetres
from lidar_buildings.tiling.digest import digest, file_digest
from lidar_buildings.tiling.rasters import FlatRaster
from lidar_buildings.tiling.store import written_aside

MAX_NDVI = 1.5  # rounding may pass 1, but a scale of 0 to 255 is far over it
_OVER_THE_GROUND = ("ndsm", "difference")  # the options whose heights start at the ground
_PART_CELLS = 4_000_000  # that are checked at a time, which bounds the memory


def heights(copy: Path, grid: Grid, unit: float, key: str, messages: Messages) -> FlatRaster:
    """In metres. `key` is the option that gave them, which says what they are heights of."""
    if gaps := _mark_gaps(copy, grid, unit, key) if min(grid.shape) else 0:
        messages.warning(
            f"{gaps} cells of {key}= hold a value that stands for no data, such as -9999 or 0. "
            "They are taken as gaps. Mark them as no data, as r.null does, to silence this."
        )
    return named_by_content(copy, grid, unit)


def ndvi(copy: Path, grid: Grid, name: Path) -> FlatRaster:
    raster = named_by_content(copy, grid, 1.0)
    if min(grid.shape) and np.fmax.reduce(raster.mapped(), axis=None) > MAX_NDVI:
        raise LidarBuildingsError(f"<{name}> is no NDVI from -1 to 1. Rescale it.")
    return raster


def _mark_gaps(path: Path, grid: Grid, unit: float, key: str) -> int:
    values = np.memmap(path, "float32", "r+", shape=grid.shape)
    parts = np.array_split(values.ravel(), values.size // _PART_CELLS + 1)
    real, gaps = no_data.real_range(parts), 0
    for part in parts:
        is_gap = no_data.is_no_data(part, real)
        part[is_gap], gaps = np.nan, gaps + int(is_gap.sum())
    may_be_ground = key != "dtm"
    if key not in _OVER_THE_GROUND and zeros.are_gaps_in(values, grid.size, unit, may_be_ground):
        for part in parts:
            gaps += int((part == 0).sum())
            part[part == 0] = np.nan
    values.flush()
    return gaps


def as_points(surface: FlatRaster, name: str, frame: Frame, messages: Messages) -> Path:
    """A LAS file with a point in each true cell. It bears the map's name, for messages."""
    folder = surface.path.with_name(digest((surface, frame.z_unit)))
    folder.mkdir(exist_ok=True)
    path = folder / f"{name.partition('@')[0]}.las"
    chunks = _point_chunks(surface, path.stem, frame, messages) if min(surface.grid.shape) else ()
    if not path.exists():  # a resumed run must find it unchanged
        with written_aside(path) as aside:
            xyz_to_las.write_chunks(iter(chunks), Path(name), aside, frame)
    if not las_header.checked_header(path).point_count:
        raise LidarBuildingsError(
            f"<{name}> of surface= has no heights here. Check the region and any mask."
        )
    return path


def _point_chunks(
    surface: FlatRaster, name: str, frame: Frame, messages: Messages
) -> Iterator[dict[str, Array]]:
    """In the project's unit, or with heights in that of z_unit=. It tells at once what it mends."""
    model = SurfaceModel.of(surface.mapped(), surface.grid)
    if model.is_enlarged:
        messages.info(f"<{name}> repeats cells of {model.cell_size:.3g} m, so one of each is used.")
    scale = 1.0
    if not frame.z_unit and holds_centimetres(model.sample()):
        scale = HEIGHT_UNITS["centimeters"] / frame.unit
        messages.warning(
            f"The heights of <{name}> are too large for the project's unit, so they are taken as "
            "centimetres. Give z_unit= to say what they are."
        )
    factors = 1 / frame.unit, 1 / frame.unit, scale
    return (dict(zip("xyz", (xyz * factors).T, strict=True)) for xyz in model.points())


def named_by_content(aside: Path, grid: Grid, scale: float) -> FlatRaster:
    path = aside.with_name(f"{file_digest(aside)}.raster")
    os.replace(aside, path)
    return FlatRaster(path, grid, scale)
