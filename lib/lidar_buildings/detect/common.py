"""Parameters that several methods have, each with its own default."""

from __future__ import annotations

from typing import Any

from lidar_buildings.core.grid import Grid
from lidar_buildings.core.parameters import parameter


def min_area(default: float, source: str = "") -> Any:
    return parameter(default, "m2", "Smallest building", source, limits=(0, 1e6))


def min_height(default: float, source: str) -> Any:
    return parameter(default, "m", "Least height of a building", source, limits=(0.1, 1000))


def min_width(default: float, source: str) -> Any:
    return parameter(default, "m", "Narrowest part of a building", source, limits=(0, 40))


def grow(default: float, source: str) -> Any:
    return parameter(
        default, "m", "How far regions grow within the height mask", source, limits=(0, 40)
    )


def max_ndvi(default: float, source: str) -> Any:
    return parameter(default, "", "NDVI above which a cell is vegetation", source, limits=(-1, 1))


def max_difference(default: float, source: str) -> Any:
    meaning = "First minus last echo above which a cell lets pulses through"
    return parameter(default, "m", meaning, source, limits=(0.01, 1000))


def edge_width(default: float) -> Any:
    meaning = "Band along walls whose roughness does not count; 0 is the published form"
    return parameter(default, "m", meaning, limits=(0, 10))


def radius(width: float, grid: Grid) -> int:
    """Of the square of an odd number of cells that is nearest to the width, and not much over."""
    return max(int((width / grid.size - 0.5) / 2), 0)
