"""Brings a file's coordinates into the project's system, in metres."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Box

HEIGHT_UNITS = {"meters": 1.0, "feet": 0.3048, "us_feet": 1200 / 3937}
_SAME_PLACE = 0.02  # m


@dataclass(frozen=True)
class Frame:
    """The project's coordinate system, and what to do with files in another."""

    wkt: str = ""  # empty for a project with no CRS
    unit: float = 1.0  # metres per unit of the project
    epsg: int | None = None
    trust: bool = False
    reproject: bool = False
    z_unit: float | None = None  # metres per unit of height, for files that do not say

    @property
    def crs(self) -> pyproj.CRS | None:
        return _plan_crs(self.wkt) if self.wkt else None

    @property
    def name(self) -> str:
        return _name(self.crs) if self.crs else "no CRS"

    @property
    def unit_name(self) -> str:
        return self.crs.axis_info[0].unit_name if self.crs else "metre"

    @property
    def url(self) -> str | None:
        """The system as CityJSON names it, if it has an EPSG code."""
        code = self.epsg or (self.crs.to_epsg() if self.crs else None)
        return f"https://www.opengis.net/def/crs/EPSG/0/{code}" if code else None


@dataclass(frozen=True)
class Declared:
    """What a file says of its coordinates."""

    crs: pyproj.CRS | None = None
    plan_unit: float | None = None  # overrides the unit of `crs`
    height_unit: float | None = None


@dataclass(frozen=True)
class Conversion:
    plan_scale: float
    height_scale: float
    between: tuple[str, str] | None = None  # WKT of the file and the project, to reproject
    prescale: float = 1.0  # from the file's unit to that of its system, to reproject

    def to_metres(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        if self.between:
            x, y = _transformer(*self.between).transform(x * self.prescale, y * self.prescale)
        return x * self.plan_scale, y * self.plan_scale, z * self.height_scale

    def in_file(self, box: Box) -> Box:
        """A box in the file's coordinates that holds one given in metres."""
        west, south, east, north = (v / self.plan_scale for v in box.grown(1))
        if not self.between:
            return Box(west, south, east, north)
        bounds = _transformer(*self.between[::-1]).transform_bounds(west, south, east, north)
        return Box(*(edge / self.prescale for edge in bounds))


def project_frame(wkt: str) -> Frame:
    """The frame of a projected system, with its unit."""
    crs = _plan_crs(wkt) if wkt else None
    if crs and crs.is_geographic:
        raise LidarBuildingsError(
            "The project is in latitude and longitude, where lengths have no meaning. "
            "Use a projected one, such as the survey's own or its UTM zone."
        )
    unit = crs.axis_info[0].unit_conversion_factor if crs else 1.0
    return Frame(wkt, unit)


def plan_part(crs: pyproj.CRS) -> pyproj.CRS:
    while crs.is_compound or crs.is_bound:
        crs = crs.sub_crs_list[0] if crs.is_compound else crs.source_crs or crs
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def height_unit(crs: pyproj.CRS) -> float | None:
    return next((a.unit_conversion_factor for a in crs.axis_info if a.direction == "up"), None)


def conversion(path: Path, declared: Declared, sample: Array, frame: Frame) -> Conversion:
    """How to read a file, one of whose points is `sample`; refuses a foreign system."""
    height = declared.height_unit or frame.z_unit
    if frame.trust or declared.crs is None or frame.crs is None:
        unit = frame.unit if frame.trust or frame.crs else declared.plan_unit or frame.unit
        return Conversion(frame.unit, height or unit)
    crs = plan_part(declared.crs)
    own = 1.0 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    unit = own if crs.is_geographic else declared.plan_unit or own
    between, sample = (crs.to_wkt(), frame.wkt), sample * unit / own
    if _same_plan(between, sample, own, frame.unit):
        return Conversion(unit, height or unit)
    if not frame.reproject:
        raise LidarBuildingsError(
            f"<{path}> is in {_name(crs)}, but the project is in {frame.name}. "
            "Use -w to reproject it, or -o if the file's CRS is wrong."
        )
    if not np.isfinite(_moved(between, sample)).all():
        raise LidarBuildingsError(
            f"<{path}> cannot be reprojected from {_name(crs)} to {frame.name}. "
            "Use a project that covers its place, or -o if the file's CRS is wrong."
        )
    return Conversion(frame.unit, height or unit, between, unit / own)


def _same_plan(between: tuple[str, str], sample: Array, unit: float, project_unit: float) -> bool:
    """Systems are judged by where they put points, since names and WKT dialects differ."""
    source, target = _plan_crs(between[0]), _plan_crs(between[1])
    if source.equals(target, ignore_axis_order=True):
        return True
    probes = sample[:2] + np.array([[0, 0], [1000, 0], [0, 1000]])
    if not source.is_projected or not target.is_projected:
        return False
    try:
        projection = pyproj.Transformer.from_crs(source, source.geodetic_crs, always_xy=True)
        back = pyproj.Transformer.from_crs(target.geodetic_crs, target, always_xy=True)
        placed = np.column_stack(back.transform(*projection.transform(*probes.T)))
    except ProjError:
        return False
    if not np.abs(placed * project_unit - probes * unit).max() < _SAME_PLACE:
        return False
    # The same projection on another datum is another system if the datums lie apart.
    return bool(np.abs(_moved(between, sample) * project_unit - sample[:2] * unit).max() < 2)


def _moved(between: tuple[str, str], sample: Array) -> Array:
    try:
        return np.array(_transformer(*between).transform(*sample[:2].tolist()))
    except ProjError:
        return np.full(2, np.inf)


def _name(crs: pyproj.CRS) -> str:
    code = crs.to_epsg()
    return f"{crs.name} (EPSG:{code})" if code else crs.name


@cache
def _plan_crs(wkt: str) -> pyproj.CRS:
    return plan_part(pyproj.CRS(wkt))


@cache
def _transformer(source: str, target: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(_plan_crs(source), _plan_crs(target), always_xy=True)
