"""The columns and attributes that the suite writes: one name and one unit for one thing."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lidar_buildings.core.solid import Attributes


class Column(NamedTuple):
    kind: type
    power: int = 0  # of the project's unit of length
    digits: int = 3


_LENGTH = Column(float, 1)
_AREA = Column(float, 2, 2)
_VOLUME = Column(float, 3, 1)
_TEXT = Column(str)
_COUNT = Column(int)
COLUMNS = {
    "building": _COUNT,
    "building_id": _TEXT,
    "block_id": _TEXT,
    "area": _AREA,
    "ground_height": _LENGTH,
    "roof_height": _LENGTH,
    "height": _LENGTH,
    **dict.fromkeys(("roof_height_min", "roof_height_median", "roof_height_max"), _LENGTH),
    **dict.fromkeys(("ridge_height", "eave_height"), _LENGTH),
    **dict.fromkeys(("flat_roof_area", "sloped_roof_area"), _AREA),
    **dict.fromkeys(("outer_wall_area", "party_wall_area"), _AREA),
    **dict.fromkeys(("rmse_lod12", "rmse_lod13", "rmse_lod22"), _LENGTH),
    **dict.fromkeys(("volume_lod12", "volume_lod13", "volume_lod22"), _VOLUME),
    "point_count": _COUNT,
    "point_density": Column(float, -2),
    "plane_count": _COUNT,
    "confidence": Column(float),
    "model_confidence": Column(float),
    "split_confidence": Column(float),
    "nodata_share": Column(float),
    "image_count": _COUNT,
    "lod_reached": _TEXT,
    "rmse": _LENGTH,
    "volume": _VOLUME,
    "roof_type": _TEXT,
    "primitives": _TEXT,
    "reason": _TEXT,
    "plane_id": _COUNT,
    "slope": Column(float, 0, 2),
    "aspect": Column(float, 0, 1),
    "true_area": _AREA,
    "z_min": _LENGTH,
    "z_max": _LENGTH,
    "z_mean": _LENGTH,
    "z_stddev": _LENGTH,
    "height_mean": _LENGTH,
    "height_max": _LENGTH,
    "echo_ratio": Column(float, 0, 1),
    "roughness": Column(float, 1, 4),
    "width": _LENGTH,
    "tree_type": _TEXT,
    "status": _TEXT,
    "changed_area": _AREA,
    "outcome": _TEXT,
}

_MEASURED = ("building_id", "area", "ground_height", "roof_height", "height", "point_count")
_ANY_BUILDING = (*_MEASURED, "confidence", "nodata_share", "reason")
_OF_POINTS = ("point_density", "roof_height_median")
FOOTPRINT = (*_ANY_BUILDING, *_OF_POINTS)
MODEL = (
    *_ANY_BUILDING,
    *("lod_reached", "rmse", "volume", "roof_type", "primitives", "model_confidence"),
    *("image_count", *_OF_POINTS, "roof_height_min", "roof_height_max"),
    *("ridge_height", "eave_height", "plane_count", "flat_roof_area", "sloped_roof_area"),
    *("outer_wall_area", "party_wall_area"),
)
ROOF_SURFACE = ("slope", "aspect", "area", "true_area", "plane_id")
OUTLINE = ("building_id", "area")
ROOF_FACE = (
    *("plane_id", "building", "building_id", "slope", "aspect"),
    *("area", "true_area", "roof_height", "rmse", "point_count"),
)
STATISTICS = (
    *("point_count", "z_min", "z_max", "z_mean", "z_stddev"),
    *("height_mean", "height_max", "echo_ratio", "roughness"),
)
TREE = ("height", "width", "area", "ground_height", "tree_type")
CHANGE = (
    *("building_id", "status", "area", "changed_area"),
    *("ground_height", "roof_height", "height", "confidence", "reason"),
)
ERROR = ("outcome", "area")


def of_buildings(levels: Sequence[str]) -> tuple[str, ...]:
    """The columns of buildings with solids at these levels of detail, or with none."""
    suffixes = [level.replace(".", "") for level in levels]
    of_levels = (f"{name}_lod{suffix}" for suffix in suffixes for name in ("rmse", "volume"))
    return (*MODEL, *of_levels) if levels else FOOTPRINT


def typed(names: Iterable[str]) -> dict[str, type]:
    """Our columns of those names, each with the type of its values."""
    return {name: COLUMNS[name].kind for name in names}


def for_output(attributes: Attributes, names: Iterable[str], unit: float) -> Attributes:
    """The named values, rounded, in a unit that is `unit` metres long; None for what is missing.

    A column that is not ours stays as it is.
    """
    row: Attributes = {}
    for name in names:
        value, column = attributes.get(name), COLUMNS.get(name)
        if column and column.kind is float and value is not None:
            value = float(value) / unit**column.power
            value = round(value, column.digits) + 0.0 if math.isfinite(value) else None
        row[name] = value
    return row
