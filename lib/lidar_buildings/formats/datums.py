"""What a coordinate system does to lengths and heights, and how exact a change of datum is."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyproj
from pyproj.enums import PJType
from pyproj.exceptions import ProjError
from pyproj.transformer import AreaOfInterest, TransformerGroup

from lidar_buildings.core.arrays import Array

_PROBE = 100.0  # units of the system, over which a length is compared
_AREA_OF_INTEREST = 0.1  # degrees to each side


def stretch(crs: pyproj.CRS, place: Array) -> float:
    """A length on the map over that on the ground, in the direction where they differ most."""
    geod = crs.get_geod()
    if not crs.is_projected or geod is None:
        return 1.0
    probes = place + _PROBE * np.array([[0, 0], [1, 0], [0, 1]])
    lon, lat = _in_degrees(crs, probes)
    on_ground = np.array(geod.inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2])
    if not (on_ground > 0).all():  # the place lies outside the projection
        return 1.0
    factors = _PROBE * crs.axis_info[0].unit_conversion_factor / on_ground
    return float(factors[np.abs(np.log(factors)).argmax()])


def _in_degrees(crs: pyproj.CRS, xy: Array) -> Array:
    try:
        to_degrees = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
        return np.array(to_degrees.transform(*xy.T))
    except ProjError:
        return np.full(xy.T.shape, np.nan)


def missing_grid(
    source: pyproj.CRS, target: pyproj.CRS, used: pyproj.Transformer, place: Array
) -> str | None:
    """A sentence, if the best change of datum at this place of `source` needs a grid."""
    if source.datum == target.datum:
        return None
    lon, lat = _in_degrees(source, np.tile(place[:2], (2, 1)))[:, 0].round(1).tolist()
    grids = _missing_grids(source, target, lon, lat) if math.isfinite(lon + lat) else []
    if not grids:
        return None
    accuracy = _accuracy(used, place)
    reached = f"is {accuracy:g} m" if accuracy > 0 else "is unknown, and may be many metres"
    return (
        f"the datum shift lacks the grid {' and '.join(grids)}, so its accuracy {reached}. "
        f"Get the grid with: pyproj sync --file {grids[0]}"
    )


def _accuracy(transformer: pyproj.Transformer, place: Array) -> float:
    """In metres, or -1. PROJ chooses among several operations when it meets a point."""
    try:
        transformer.transform(*place[:2].tolist())
        return float(transformer.get_last_used_operation().accuracy)
    except ProjError:
        return float(transformer.accuracy)


@cache
def _missing_grids(source: pyproj.CRS, target: pyproj.CRS, lon: float, lat: float) -> list[str]:
    low, high = (
        np.clip(np.add([lon, lat], s * _AREA_OF_INTEREST), [-180, -90], [180, 90]) for s in (-1, 1)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pyproj's own names no accuracy
        group = TransformerGroup(source, target, area_of_interest=AreaOfInterest(*low, *high))
    if group.best_available or not group.unavailable_operations:
        return []
    return [grid.short_name for grid in group.unavailable_operations[0].grids if not grid.available]


def vertical_part(crs: pyproj.CRS | None) -> pyproj.CRS | None:
    parts = [part.source_crs or part for part in crs.sub_crs_list] if crs else []
    return next((part for part in parts if part.is_vertical), None)


@dataclass(frozen=True)
class Reference:
    """EPSG codes for a system in plan with a height datum."""

    whole: int | None  # of both together if there is one, else of the plan
    heights: int | None = None  # where the whole does not hold the datum


def reference(plan_code: int | None, vertical: pyproj.CRS, unit: float) -> Reference:
    """For heights on the datum of `vertical`, in a unit that is `unit` metres long."""
    heights = _in_unit(vertical, unit)
    if heights is None:
        return Reference(plan_code)
    whole = pyproj.CRS(f"EPSG:{plan_code}+{heights.to_epsg()}").to_epsg() if plan_code else None
    return Reference(whole) if whole else Reference(plan_code, heights.to_epsg())


def _in_unit(vertical: pyproj.CRS, unit: float) -> pyproj.CRS | None:
    """The registered system with the same datum in that unit."""

    def fits(crs: pyproj.CRS) -> bool:
        axis = crs.axis_info[0]
        return axis.direction == "up" and math.isclose(axis.unit_conversion_factor, unit)

    code = vertical.to_epsg()
    if code is None:
        return None
    own = pyproj.CRS.from_epsg(code)
    if fits(own):
        return own
    registered = pyproj.database.query_crs_info("EPSG", PJType.VERTICAL_CRS)
    others = (pyproj.CRS.from_epsg(info.code) for info in registered)
    return next((crs for crs in others if crs.datum == own.datum and fits(crs)), None)
