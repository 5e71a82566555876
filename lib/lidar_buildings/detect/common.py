"""Parameters that several methods have, each with its own default."""

from __future__ import annotations

from typing import Any

from lidar_buildings.core.grid import Grid
from lidar_buildings.core.parameters import parameter


def min_area(default: float, source: str = "") -> Any:
    return parameter(default, "m2", "Minimum area of a building", source, limits=(0, 1e6))


def min_height(default: float, source: str = "") -> Any:
    return parameter(default, "m", "Minimum height of a building", source, limits=(0.1, 1000))


def min_width(default: float, source: str = "") -> Any:
    return parameter(default, "m", "Minimum width of a part of a building", source, limits=(0, 40))


def grow(default: float, source: str = "") -> Any:
    return parameter(
        default, "m", "Distance by which regions grow into raised cells", source, limits=(0, 40)
    )


def max_ndvi(default: float, source: str) -> Any:
    return parameter(default, "", "NDVI above which a cell is vegetation", source, limits=(-1, 1))


def max_difference(default: float, source: str) -> Any:
    meaning = "Maximum height between the first and the last echo on a roof"
    return parameter(default, "m", meaning, source, limits=(0.01, 1000))


def edge_width(default: float) -> Any:
    meaning = "Width of the band along walls where roughness is ignored"
    return parameter(default, "m", meaning, limits=(0, 10))


def radius(width: float, grid: Grid) -> int:
    """The radius in cells of the square filter whose side is nearest to the width in metres."""
    return max(int((width / grid.size - 0.5) / 2), 0)
