"""The columns and attributes that the suite writes: one name and one unit for one thing."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from lidar_buildings.core.solid import Attributes


class Column(NamedTuple):
    kind: type
    power: int = 0  # of the project's unit of length
    digits: int = 3


_LENGTH = Column(float, 1)
_AREA = Column(float, 2, 2)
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
    "point_count": _COUNT,
    "confidence": Column(float),
    "model_confidence": Column(float),
    "nodata_share": Column(float),
    "image_count": _COUNT,
    "lod_reached": _TEXT,
    "rmse": _LENGTH,
    "volume": Column(float, 3, 1),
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
FOOTPRINT = (*_MEASURED, "confidence", "nodata_share", "reason")
MODEL = (
    *FOOTPRINT,
    "lod_reached",
    "rmse",
    "volume",
    "roof_type",
    "primitives",
    "model_confidence",
    "image_count",
)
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
