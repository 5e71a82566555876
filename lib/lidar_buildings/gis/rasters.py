"""Raster maps in and out, a strip at a time."""

from __future__ import annotations

import errno
import os
import textwrap
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Grid
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.coordinates.crs import HEIGHT_UNITS, Frame
from lidar_buildings.formats.points import las_header, no_data, xyz_to_las, zeros
from lidar_buildings.formats.points.surface_models import SurfaceModel, holds_centimetres
from lidar_buildings.gis import history
from lidar_buildings.gis.commands import call, value_range
from lidar_buildings.gis.project import Project, checked_grid
from lidar_buildings.tiling.digest import digest, file_digest
from lidar_buildings.tiling.rasters import FlatRaster, Masked, Raster, strips
from lidar_buildings.tiling.store import written_aside

Heights = Literal["surface", "terrain", "over the ground"]
_PART_CELLS = 4_000_000  # that are checked at a time, which bounds the memory
_HISTORY_WIDTH = 70  # characters; r.support cuts longer lines
_CELL_BYTES = 4  # of a 32-bit number


@dataclass(frozen=True)
class Style:
    title: str
    colours: str  # the name of a colour table, or rules
    units: str = ""  # `length` stands for the project's
    labels: str = ""


_LANDCOVER = "1 205:75:60\n2 30:110:50\n3 160:210:110\n4 215:195:150"
STYLES = {
    "dtm": Style("Terrain model", "elevation", "length"),
    "dsm": Style("Surface model", "elevation", "length"),
    "ndsm": Style("Height above the terrain", "viridis", "length"),
    "difference": Style("First minus last echo", "viridis", "length"),
    "echoratio": Style("Echo ratio", "0 30:110:50\n75 240:230:140\n100 205:75:60", "percent"),
    "buildings": Style("Buildings", "random"),
    "seeds": Style("Seeds of buildings", "random"),
    "confidence": Style("Confidence of buildings", "0 215:48:39\n0.5 254:224:139\n1 26:152:80"),
    "landcover": Style("Land cover", _LANDCOVER, "", "1:building\n2:tree\n3:grass\n4:bare soil"),
}


def read_in_grid(project: Project, name: str, folder: Path, grid: Grid) -> FlatRaster:
    return _named_by_content(_exported(project, name, folder, grid), grid, 1.0)


def read_heights(
    project: Project, name: str, folder: Path, grid: Grid, holds: Heights
) -> tuple[FlatRaster, int]:
    """The map in metres, and how many of its cells stood for no data and are now gaps."""
    path, unit = _exported(project, name, folder, grid), project.frame.unit
    gaps = _mark_gaps(path, grid, unit, holds) if grid.rows and grid.cols else 0
    return _named_by_content(path, grid, unit), gaps


def _mark_gaps(path: Path, grid: Grid, unit: float, holds: Heights) -> int:
    values = np.memmap(path, "float32", "r+", shape=grid.shape)
    parts = np.array_split(values.ravel(), values.size // _PART_CELLS + 1)
    real, gaps = no_data.real_range(parts), 0
    for part in parts:
        is_gap = no_data.is_no_data(part, real)
        part[is_gap], gaps = np.nan, gaps + int(is_gap.sum())
    may_be_ground = holds == "surface"
    if holds != "over the ground" and zeros.are_gaps_in(values, grid.size, unit, may_be_ground):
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
            f"<{name}> of surface= has no heights here. Check the region and the mask."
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


def _exported(project: Project, name: str, folder: Path, grid: Grid) -> Path:
    path = folder / f".{uuid.uuid4().hex}.part"
    path.touch()
    if grid.rows and grid.cols:
        region = project.as_region(checked_grid(grid))
        call(
            "r.out.bin",
            flags="f",
            input=name,
            output=path,
            null="nan",
            bytes=_CELL_BYTES,
            region=region,
        )
        if path.stat().st_size != _CELL_BYTES * grid.rows * grid.cols:
            raise OSError(errno.ENOSPC, "the raster was copied only in part", str(folder))
    return path


def _named_by_content(aside: Path, grid: Grid, scale: float) -> FlatRaster:
    path = aside.with_name(f"{file_digest(aside)}.raster")
    os.replace(aside, path)
    return FlatRaster(path, grid, scale)


@dataclass(frozen=True)
class RasterWriter:
    project: Project
    scratch: Path
    mask: str | None  # the raster that masks the output

    def write(self, name: str, raster: Raster, grid: Grid, style: Style) -> None:
        """Integers are categories, with 0 for NULL."""
        path, unit, whole = self.scratch / f"{name}.bin", self.project.frame.unit, False
        with path.open("wb") as out:
            for strip in strips(self._masked(raster, grid), grid):
                whole = strip.dtype.kind != "f"
                values = strip / np.float32(unit) if style.units == "length" else strip
                out.write(values.astype("i4" if whole else "f4").tobytes())
        kind: dict[str, Any] = {"flags": "s", "anull": 0} if whole else {"flags": "f"}
        call(
            "r.in.bin",
            input=path,
            output=name,
            bytes=_CELL_BYTES,
            **kind,
            **self.project.edges(grid),
        )
        path.unlink()
        self._describe(name, style)

    def _masked(self, raster: Raster, grid: Grid) -> Raster:
        if not self.mask:
            return raster
        # GRASS masks the mask too as it is read, which leaves NaN in every cell that it hides.
        mask = read_in_grid(self.project, self.mask, self.scratch, grid)
        return Masked(raster, mask)

    def _describe(self, name: str, style: Style) -> None:
        units = self.project.frame.unit_name if style.units == "length" else style.units
        if style.labels:
            call("r.category", map=name, rules="-", separator=":", stdin=style.labels)
        command = self.scratch / "history.txt"
        lines = textwrap.wrap(history.command(), _HISTORY_WIDTH, break_on_hyphens=False)
        command.write_bytes(os.fsencode("".join(f"{line}\n" for line in lines)))
        call(
            "r.support",
            map=name,
            title=style.title,
            units=units or None,
            source1="lidar.buildings",
            description=f"generated by {history.command().partition(' ')[0]}",
            loadhistory=command,
        )
        if "\n" in style.colours:
            call("r.colors", map=name, rules="-", stdin=style.colours)
        elif value_range(name):
            call("r.colors", map=name, color=style.colours)
