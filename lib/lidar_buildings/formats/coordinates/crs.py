"""Brings a file's coordinates into the project's system, in metres."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
import pyproj
from pyproj.exceptions import CRSError, ProjError

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.core.grid import Box
from lidar_buildings.formats.coordinates import datums
from lidar_buildings.formats.points.codes import Codes

HEIGHT_UNITS = {"meters": 1.0, "feet": 0.3048, "us_feet": 1200 / 3937, "centimeters": 0.01}
_DEGREE = 111_000.0  # m
_SAME_PLACE = 0.02  # m between where two projections put a point, for the rounding of parameters
_PROBE = 1000  # units between the places that are compared, so that another scale shows
_NO_SHIFT = 0.001  # m between two datums, which rounding would lose
_HARMLESS_SHIFT = 0.1  # m; a larger one gets a warning
_REFUSED_SHIFT = 2.0  # m on either axis; from this, it is another system


@dataclass(frozen=True)
class Frame:
    """The project's coordinate system, and what to do with files in another."""

    wkt: str = ""  # empty for a project with no CRS
    unit: float = 1.0  # metres per unit of the project
    epsg: int | None = None
    trust: bool = False
    reproject: bool = False
    z_unit: float | None = None  # metres per unit of height, for files that do not say
    codes: Codes = ()
    heights: str = ""  # WKT of the heights' system, if the inputs or height_datum= state one
    uses_intensity: bool = False  # as near infrared, in files that have colour but no such band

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
    def las_wkt(self) -> str:
        """In the version that LAS 1.4 asks for, where that can say it."""
        try:
            return _plan_crs(self.wkt).to_wkt("WKT1_GDAL")
        except CRSError:
            return _plan_crs(self.wkt).to_wkt()

    @property
    def reference(self) -> datums.Reference:
        """The system of the outputs, with the inputs' height datum."""
        if self.crs is None:
            return datums.Reference(None)
        is_compound = self.epsg and datums.vertical_part(pyproj.CRS(self.wkt))
        if not self.heights:
            return datums.Reference(self.epsg or self.crs.to_epsg())
        code = (None if is_compound else self.epsg) or self.crs.to_epsg()
        return datums.reference(code, pyproj.CRS(self.heights), self.unit)

    @property
    def output_crs(self) -> str | None:
        """That system as GDAL takes it."""
        reference = self.reference
        if not reference.whole:
            return self.wkt or None
        return f"EPSG:{reference.whole}" + (f"+{reference.heights}" if reference.heights else "")


@dataclass(frozen=True)
class Declared:
    """What a file says of its coordinates."""

    crs: pyproj.CRS | None = None
    plan_unit: float | None = None  # overrides the unit of `crs`
    height_unit: float | None = None
    vertical: pyproj.CRS | None = None


@dataclass(frozen=True)
class Conversion:
    """How one file's coordinates become metres in the project. Scales are metres a unit."""

    plan_scale: float
    height_scale: float
    between: tuple[str, str] | None = None  # WKT of the file and the project, to reproject
    prescale: float = 1.0  # from the file's unit to that of its system, to reproject
    codes: Codes = ()
    uses_intensity: bool = False  # as near infrared
    doubts: tuple[str, ...] = field(default=(), compare=False)  # each ends a sentence on the file

    @property
    def plan_unit(self) -> float:
        """Metres in one unit of the file; for degrees, in one of latitude."""
        if not self.between:
            return self.plan_scale
        own = _plan_crs(self.between[0])
        return (
            _DEGREE
            if own.is_geographic
            else self.prescale * own.axis_info[0].unit_conversion_factor
        )

    def to_metres(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        if self.between:
            x, y = datums.transformer(*self.between).transform(x * self.prescale, y * self.prescale)
        return x * self.plan_scale, y * self.plan_scale, z * self.height_scale

    def in_file(self, box: Box) -> Box:
        """A box in the file's coordinates that holds one given in metres."""
        west, south, east, north = (v / self.plan_scale for v in box.grown(1))
        if not self.between:
            return Box(west, south, east, north)
        bounds = datums.transformer(*self.between[::-1]).transform_bounds(west, south, east, north)
        return Box(*(edge / self.prescale for edge in bounds))


def project_frame(wkt: str) -> Frame:
    """The frame of a projected system, with its unit."""
    crs = _plan_crs(wkt) if wkt else None
    if crs and crs.is_geographic:
        raise LidarBuildingsError(
            "The CRS of the project is in latitude and longitude, where lengths have no meaning. "
            "Use a projected one, such as the survey's own or its UTM zone."
        )
    unit = crs.axis_info[0].unit_conversion_factor if crs else 1.0
    return Frame(wkt, unit)


def named_frame(name: int | str | pyproj.CRS) -> Frame:
    """The same, for a system as a user names it."""
    try:
        return project_frame(pyproj.CRS.from_user_input(name).to_wkt())
    except CRSError as error:
        raise LidarBuildingsError(f"{one_line(error)}. Give crs as an EPSG code or WKT.") from None


def plan_part(crs: pyproj.CRS) -> pyproj.CRS:
    """The system without its heights, and without any shift to WGS 84 that it states."""
    while crs.is_compound or crs.is_bound:
        crs = crs.sub_crs_list[0] if crs.is_compound else crs.source_crs or crs
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def height_unit(crs: pyproj.CRS) -> float | None:
    return next((a.unit_conversion_factor for a in crs.axis_info if a.direction == "up"), None)


def conversion(path: Path, declared: Declared, sample: Array, frame: Frame) -> Conversion:
    """How to read a file, one of whose points is `sample`; refuses a foreign system."""
    found = _conversion(path, declared, sample, frame)
    stated, given, doubts = declared.height_unit, frame.z_unit, found.doubts
    if stated and given and not math.isclose(stated, given, rel_tol=1e-7):
        doubts += (
            f"z_unit= is not used, as the file states that its unit of height is {stated:.7g} m. "
            "If that is wrong, correct the file's CRS.",
        )
    return replace(found, codes=frame.codes, doubts=doubts)


def _conversion(path: Path, declared: Declared, sample: Array, frame: Frame) -> Conversion:
    height = declared.height_unit or frame.z_unit
    if frame.trust or declared.crs is None or frame.crs is None:
        unit = frame.unit if frame.trust or frame.crs else declared.plan_unit or frame.unit
        return Conversion(frame.unit, height or unit)
    crs = plan_part(declared.crs)
    own = 1.0 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    unit = own if crs.is_geographic else declared.plan_unit or own
    between, sample = (crs.to_wkt(), frame.crs.to_wkt()), sample * unit / own
    shift = _datum_shift(between, sample, own, frame.unit)
    if tied := _tied_to_wgs84(declared.crs.to_wkt(), frame.wkt):
        # Writers often get these parameters wrong, so they never make a file foreign.
        between = tied
        if math.isfinite(shift):
            shift = math.dist(_moved(tied, sample) * frame.unit, sample[:2] * own)
    if frame.reproject and shift < _NO_SHIFT:
        return Conversion(unit, height or unit, doubts=_missing_grid(between, sample))
    if not frame.reproject and math.isfinite(shift):
        doubt = (
            f"the datum of {_name(crs)} lies {shift:.2f} m from that of the project, {frame.name}, "
            "and so will the buildings. Use -w to apply that shift."
        )
        return Conversion(unit, height or unit, doubts=(doubt,) * (shift > _HARMLESS_SHIFT))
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
    doubts = _missing_grid(between, sample)
    return Conversion(frame.unit, height or unit, between, unit / own, doubts=doubts)


def _missing_grid(between: tuple[str, str], sample: Array) -> tuple[str, ...]:
    systems = _plan_crs(between[0]), _plan_crs(between[1])
    doubt = datums.missing_grid(*systems, datums.transformer(*between), sample)
    return (doubt,) if doubt else ()


@cache
def _tied_to_wgs84(source: str, target: str) -> tuple[str, str] | None:
    """The plan parts, if one has a datum of its own that only its TOWGS84 parameters place."""
    tied = []
    for wkt in (source, target):
        crs, geodetic = pyproj.CRS(wkt), _plan_crs(wkt).geodetic_crs
        crs = crs.sub_crs_list[0] if crs.is_compound else crs
        is_registered = bool(geodetic and geodetic.to_epsg())
        if not is_registered and not crs.is_bound:
            return None
        tied.append(_plan_crs(wkt) if is_registered else crs)
    return (tied[0].to_wkt(), tied[1].to_wkt()) if any(crs.is_bound for crs in tied) else None


def _datum_shift(
    between: tuple[str, str], sample: Array, unit: float, project_unit: float
) -> float:
    """In metres, for two systems with one projection on close datums; else infinite.

    Systems are judged by where they put points, since names and WKT dialects differ.
    """
    source, target = _plan_crs(between[0]), _plan_crs(between[1])
    if source.equals(target, ignore_axis_order=True):
        return 0.0
    probes = sample[:2] + np.array([[0, 0], [_PROBE, 0], [0, _PROBE]])
    if not source.is_projected or not target.is_projected:
        return math.inf
    try:
        projection = pyproj.Transformer.from_crs(source, source.geodetic_crs, always_xy=True)
        back = pyproj.Transformer.from_crs(target.geodetic_crs, target, always_xy=True)
        placed = np.column_stack(back.transform(*projection.transform(*probes.T)))
    except ProjError:
        return math.inf
    if not np.abs(placed * project_unit - probes * unit).max() < _SAME_PLACE:
        return math.inf
    shift = _moved(between, sample) * project_unit - sample[:2] * unit
    is_refused = not np.abs(shift).max() < _REFUSED_SHIFT
    return math.inf if is_refused else float(np.hypot(*shift))


def _moved(between: tuple[str, str], sample: Array) -> Array:
    try:
        return np.array(datums.transformer(*between).transform(*sample[:2].tolist()))
    except ProjError:
        return np.full(2, np.inf)


def _name(crs: pyproj.CRS) -> str:
    code = crs.to_epsg()
    return f"{crs.name} (EPSG:{code})" if code else crs.name


@cache
def _plan_crs(wkt: str) -> pyproj.CRS:
    return plan_part(pyproj.CRS(wkt))
