"""What a coordinate system does to lengths and heights, and how exact a change of datum is."""

from __future__ import annotations

import math
import os
import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pyproj
from pyproj.enums import PJType
from pyproj.exceptions import CRSError, ProjError
from pyproj.transformer import AreaOfInterest, TransformerGroup

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError

_PROBE = 100.0  # units of the system, over which a length is compared
_AREA_OF_INTEREST = 0.1  # degrees to each side
ELLIPSOID = "EPSG:4979"  # stands for heights over the ellipsoid, which have no vertical system
_GRID_VARIABLES = ("GRASS_PROJSHARE", "PROJ_DATA", "PROJ_LIB")
_GRID_PREFIXES = (sys.prefix, f"{sys.prefix}/Library", "/usr", "/usr/local", "/opt/homebrew")


@cache
def use_system_grids() -> None:
    """pyproj's wheels bring no grids, and do not look for those of GRASS, QGIS or the system."""
    named = (part for key in _GRID_VARIABLES for part in os.environ.get(key, "").split(os.pathsep))
    folders = [*filter(None, named), *(str(Path(p, "share", "proj")) for p in _GRID_PREFIXES)]
    known = pyproj.datadir.get_data_dir().split(os.pathsep)
    for folder in dict.fromkeys(folders):
        if folder not in known and os.path.isdir(folder):
            pyproj.datadir.append_data_dir(folder)  # pyproj's own database stays the first


@cache
def transformer(source: str, target: str) -> pyproj.Transformer:
    use_system_grids()
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def area_around(east: float, north: float, degrees: float) -> AreaOfInterest:
    low, high = (
        np.clip(np.add([east, north], s), [-180, -90], [180, 90]) for s in (-degrees, degrees)
    )
    return AreaOfInterest(*low, *high)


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
    area = area_around(lon, lat, _AREA_OF_INTEREST)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pyproj's own names no accuracy
        group = TransformerGroup(source, target, area_of_interest=area)
    if group.best_available or not group.unavailable_operations:
        return []
    return [grid.short_name for grid in group.unavailable_operations[0].grids if not grid.available]


def vertical_part(crs: pyproj.CRS | None) -> pyproj.CRS | None:
    """The system of its heights, which is ELLIPSOID for a three-dimensional one."""
    if crs is None:
        return None
    parts = [part.source_crs if part.is_bound else part for part in crs.sub_crs_list or [crs]]
    vertical = next((part for part in parts if part and part.is_vertical), None)
    # WKT 1 has no such systems, so writers name a vertical one after the ellipsoid.
    names = [vertical.name, vertical.datum.name if vertical.datum else ""] if vertical else []
    names += [axis.name for axis in crs.axis_info if axis.direction == "up"]
    return pyproj.CRS(ELLIPSOID) if any("ellipso" in name.lower() for name in names) else vertical


def given_heights(text: str) -> str:
    """The WKT for the value of height_datum=, or nothing for none."""
    word = text.strip().lower().removeprefix("epsg:")
    if not word:
        return ""
    with suppress(CRSError):
        code = ELLIPSOID if word == "ellipsoid" else f"EPSG:{word}"
        if word.isascii() and word.isalnum() and (vertical := vertical_part(pyproj.CRS(code))):
            return vertical.to_wkt()
    raise LidarBuildingsError(
        f"height_datum={text[:40]!a} is no system of heights. Give the EPSG code of one, such as "
        "5703, or the word ellipsoid."
    )


def are_one(heights: str, other: str) -> bool:
    """Whether two systems of heights, given as WKT, have one datum."""
    return pyproj.CRS(heights).datum == pyproj.CRS(other).datum


@dataclass(frozen=True)
class Reference:
    """EPSG codes for a system in plan with a height datum."""

    whole: int | None  # of both together if there is one, else of the plan
    heights: int | None = None  # where the whole does not hold the datum


def reference(plan_code: int | None, vertical: pyproj.CRS, unit: float) -> Reference:
    """For heights on the datum of `vertical`, in a unit that is `unit` metres long."""
    heights = _in_unit(vertical, unit) if vertical.is_vertical else None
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
