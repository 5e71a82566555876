"""The project's coordinate system, and regions as grids in metres."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.formats.coordinates.crs import Frame, project_frame
from lidar_buildings.gis.commands import facts, shell_format
from lidar_buildings.gis.location import Location


class Project:
    def __init__(self, location: Location) -> None:
        self._region = location.region
        self.frame = (
            Frame() if location.region["projection"] == "0" else project_frame(location.wkt)
        )
        if location.epsg:
            self.frame = replace(self.frame, epsg=location.epsg)

    def region(self) -> Grid:
        r = self._region
        return self._grid(r["w"], r["s"], r["e"], r["n"], r["rows"], r["cols"])

    def grid_of(self, raster: str, within: Box | None = None) -> Grid:
        """The map's own cells, or those of them that touch a box."""
        r = facts("r.info", map=raster, **shell_format("g"))
        grid = self._grid(r["west"], r["south"], r["east"], r["north"], r["rows"], r["cols"])
        return grid.touching(within).clipped(grid) if within else grid

    def _grid(self, west: str, south: str, east: str, north: str, rows: str, cols: str) -> Grid:
        box = Box(*(float(edge) * self.frame.unit for edge in (west, south, east, north)))
        dx, dy = (box.east - box.west) / int(cols), (box.north - box.south) / int(rows)
        return Grid(dx, dy, box.west, box.south, 0, 0, int(rows), int(cols))

    def edges(self, grid: Grid) -> dict[str, Any]:
        """The grid as the options of r.in.bin."""
        west, south, east, north = (repr(edge / self.frame.unit) for edge in grid.box)
        return dict(north=north, south=south, east=east, west=west, rows=grid.rows, cols=grid.cols)

    def as_region(self, grid: Grid) -> str:
        """A value for GRASS_REGION, which leaves the user's region alone."""
        header = {"proj": self._region["projection"], "zone": self._region["zone"]} | self.edges(
            grid
        )
        header |= {"e-w resol": grid.dx / self.frame.unit, "n-s resol": grid.dy / self.frame.unit}
        return "".join(f"{key}: {value};" for key, value in header.items())
