"""Raster maps in and out, a strip at a time."""

from __future__ import annotations

import os
import uuid
from dataclasses import dataclass
from pathlib import Path

import grass.script as gs
import numpy as np

from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.gis.commands import call
from lidar_buildings.gis.project import Project, checked
from lidar_buildings.gis.staging import StagedMaps
from lidar_buildings.tiling.digest import file_digest
from lidar_buildings.tiling.rasters import FlatRaster, Raster, strips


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


def read_raster(
    project: Project, name: str, folder: Path, within: Box | None, *, length: bool
) -> FlatRaster:
    """The map at its own resolution, cut to a box. Its file is named after its content."""
    grid = project.grid_of(name)
    if within:
        grid = grid.touching(within).clipped(grid)
    return read_in_grid(project, name, folder, grid, length=length)


def read_in_grid(
    project: Project, name: str, folder: Path, grid: Grid, *, length: bool
) -> FlatRaster:
    aside = folder / f".{uuid.uuid4().hex}.part"
    aside.touch()
    if grid.rows and grid.cols:
        region = project.as_region(checked(grid))
        call("r.out.bin", flags="f", input=name, output=aside, null="nan", bytes=4, region=region)
        if aside.stat().st_size != 4 * grid.rows * grid.cols:
            raise OSError(28, "the raster was copied only in part", str(folder))
    path = folder / f"{file_digest(aside)}.raster"
    os.replace(aside, path)
    return FlatRaster(path, grid, project.frame.unit if length else 1.0)


@dataclass(frozen=True)
class RasterWriter:
    project: Project
    maps: StagedMaps
    scratch: Path
    masked: bool  # whether the mask applies

    def write(self, name: str, raster: Raster, grid: Grid, style: Style) -> None:
        """Integers are categories, with 0 for NULL."""
        path, unit, whole = self.scratch / f"{name}.bin", self.project.frame.unit, False
        with path.open("wb") as out:
            for strip in strips(raster, grid):
                whole = strip.dtype.kind != "f"
                values = strip / np.float32(unit) if style.units == "length" else strip
                out.write(values.astype("i4" if whole else "f4").tobytes())
        masked = self.masked and gs.find_file("MASK", "cell", gs.gisenv()["MAPSET"])["name"]
        first = self.maps.temporary() if masked else name
        kind = {"flags": "s", "anull": 0} if whole else {"flags": "f"}
        call("r.in.bin", input=path, output=first, bytes=4, **kind, **self.project.edges(grid))  # type: ignore[arg-type]
        path.unlink()
        if masked:  # a mask acts when a map is read
            call("r.mapcalc", expression=f"{name} = {first}", region=self.project.as_region(grid))
        self._describe(name, style)

    def _describe(self, name: str, style: Style) -> None:
        units = self.project.frame.unit_name if style.units == "length" else style.units
        if style.labels:
            call("r.category", map=name, rules="-", separator=":", stdin=style.labels)
        call(
            "r.support", map=name, title=style.title, units=units or None, source1="lidar.buildings"
        )
        call(
            "r.support",
            map=name,
            history=os.environ.get("CMDLINE", "")[:1000] or None,
            title=style.title,
        )
        if "\n" in style.colours:
            call("r.colors", map=name, rules="-", stdin=style.colours)
        elif "NULL" not in call("r.info", flags="r", map=name):
            call("r.colors", map=name, color=style.colours)
