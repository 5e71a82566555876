"""The coordinate system and height unit in a LAS file's GeoTIFF keys (OGC GeoTIFF 1.1)."""

from __future__ import annotations

import struct
from functools import cache
from typing import cast

import pyproj
from pyproj.crs import CoordinateOperation, ProjectedCRS
from pyproj.exceptions import CRSError

Keys = dict[int, float]

_MODEL, _GEOGRAPHIC, _PROJECTED, _CONVERSION, _METHOD = 1024, 2048, 3072, 3074, 3075
_PLAN_UNIT, _VERTICAL, _HEIGHT_UNIT = 3076, 4096, 4099
_SEMI_MAJOR, _SEMI_MINOR, _FLATTENING, _UNIT_SIZE = 2057, 2058, 2059, 3077
_DOUBLES_TAG = 34736
_METHODS = {1: "tmerc", 8: "lcc", 9: "lcc", 10: "laea", 11: "aea", 16: "sterea"}
# Each PROJ parameter, with the keys that writers use for it.
_ANGLES = {
    "lat_1": (3078, 3081),
    "lat_2": (3079,),
    "lon_0": (3080, 3084, 3088),
    "lat_0": (3081, 3085, 3089),
    "k_0": (3092, 3093),
}
_OFFSETS = {"x_0": (3082, 3086, 3090), "y_0": (3083, 3087, 3091)}


def parse_keys(directory: bytes, doubles: bytes) -> Keys:
    """The numeric keys of a GeoKeyDirectory record."""
    numbers = struct.unpack_from(f"<{len(doubles) // 8}d", doubles)
    keys: Keys = {}
    for key, tag, _, value in struct.iter_unpack("<4H", directory[8 : len(directory) // 8 * 8]):
        if tag == 0:
            keys[key] = value
        elif tag == _DOUBLES_TAG and value < len(numbers):
            keys[key] = numbers[value]
    return keys


def height_unit(keys: Keys) -> float | None:
    """Metres per unit of height, if the keys say."""
    if unit := _unit(keys, _HEIGHT_UNIT):
        return unit.conv_factor
    vertical = vertical_crs(keys)
    return vertical.axis_info[0].unit_conversion_factor if vertical else None


def vertical_crs(keys: Keys) -> pyproj.CRS | None:
    vertical = _epsg(keys, _VERTICAL)
    return vertical if vertical and vertical.is_vertical else None


def plan_unit(keys: Keys) -> float | None:
    unit = _unit(keys, _PLAN_UNIT)
    return unit.conv_factor if unit else keys.get(_UNIT_SIZE)


def plan_crs(keys: Keys) -> pyproj.CRS | None:
    """`plan_unit` overrides its unit: US writers pair a metric code with a key for feet."""
    geographic = _epsg(keys, _GEOGRAPHIC)
    try:
        projected = _epsg(keys, _PROJECTED) or _user_defined(keys, geographic)
    except CRSError:
        return None
    return projected or (geographic if keys.get(_MODEL) == 2 else None)


def _user_defined(keys: Keys, geographic: pyproj.CRS | None) -> pyproj.CRS | None:
    if 1024 <= keys.get(_CONVERSION, 0) < 32767:
        conversion = CoordinateOperation.from_epsg(int(keys[_CONVERSION]))
    elif method := _METHODS.get(int(keys.get(_METHOD, 0))):
        words = [f"+proj={method}"]
        for table, scale in ((_ANGLES, 1.0), (_OFFSETS, plan_unit(keys) or 1.0)):
            for name, candidates in table.items():
                values = [keys[key] for key in candidates if key in keys]
                words += [f"+{name}={value * scale!r}" for value in values[:1]]
        if not any(word.startswith("+lon_0") for word in words):
            return None
        conversion = cast(CoordinateOperation, pyproj.CRS(" ".join(words)).coordinate_operation)
    else:
        return None
    if geographic is None:
        # With no datum named, the ellipsoid's axes are all that can be known.
        major = keys.get(_SEMI_MAJOR, 6378137.0)
        minor = keys.get(_SEMI_MINOR, major * (1 - 1 / (keys.get(_FLATTENING) or 298.257222101)))
        geographic = pyproj.CRS(f"+proj=longlat +a={major!r} +b={minor!r}")
    return ProjectedCRS(conversion, "a user-defined projection", geodetic_crs=geographic)


def _epsg(keys: Keys, key: int) -> pyproj.CRS | None:
    try:
        return pyproj.CRS.from_epsg(int(keys[key])) if 1024 <= keys.get(key, 0) < 32767 else None
    except CRSError:
        return None


def _unit(keys: Keys, key: int) -> pyproj.database.Unit | None:
    return _linear_units().get(str(int(keys[key]))) if key in keys else None


@cache
def _linear_units() -> dict[str, pyproj.database.Unit]:
    return {u.code: u for u in pyproj.get_units_map("EPSG", "linear").values()}
