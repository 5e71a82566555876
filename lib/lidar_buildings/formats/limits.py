"""Limits on input, well above real use, so that a broken file is refused quickly."""

from __future__ import annotations

import math

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Grid

MAX_POINTS_PER_FILE = 20_000_000_000  # a header that claims more is damaged
MAX_LINE_LENGTH = 10_000  # characters
MAX_REGION_CELLS = 50_000_000_000  # a larger raster comes from a wrong resolution
MIN_CELL = 0.05  # m; no airborne scan fills finer cells
MAX_FOOTPRINT_VERTICES = 100_000  # no building has more; a parcel layer given by mistake may
MAX_FOOTPRINT_AREA = 4e6  # square metres of its bounding box
MAX_COORDINATE = 1e9  # m in plan
MAX_HEIGHT = 2e6  # m: heights are held as 32-bit millimetres
MAX_UNPACKED_RATIO = 200  # times the size of an archive; real scans unpack to under 20
UNPACKED_ANYWAY = 100_000_000  # bytes, which any archive may unpack to
MAX_ARCHIVE_MEMBERS = 100_000  # a province has fewer tiles
MAX_ARCHIVE_DEPTH = 3  # an order may hold a zip for each district, and that one for each tile
MAX_CATALOGUE_BYTES = 500_000_000  # it is read whole into memory


def checked_grid(grid: Grid) -> Grid:
    if not min(grid.shape):
        raise LidarBuildingsError("The region is smaller than one cell. Give a finer resolution=.")
    if math.prod(grid.shape) > MAX_REGION_CELLS or min(grid.dx, grid.dy) < MIN_CELL:
        raise LidarBuildingsError(
            f"A raster of {grid.rows} by {grid.cols} cells of {grid.size:.3g} m is past the limits "
            f"({MAX_REGION_CELLS:.0e} cells, {MIN_CELL} m). Use a smaller or coarser region."
        )
    return grid
