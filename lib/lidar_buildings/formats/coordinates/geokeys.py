"""The coordinate system and height unit in a LAS file's GeoTIFF keys (OGC GeoTIFF 1.1)."""

from __future__ import annotations

import struct
from functools import cache
from typing import cast

import pyproj
from pyproj.crs import CoordinateOperation, ProjectedCRS
from pyproj.exceptions import CRSError

from lidar_buildings.formats.coordinates import datums

Keys = dict[int, float]

_MODEL = 1024  # these are the numbers of the keys
_GEOGRAPHIC = 2048
_PROJECTED = 3072
_CONVERSION = 3074
_METHOD = 3075
_PLAN_UNIT = 3076  # an EPSG code
_VERTICAL = 4096
_ELLIPSOIDS = range(5001, 5034)  # its values in version 1.0, for heights over an ellipsoid
_HEIGHT_UNIT = 4099
_SEMI_MAJOR = 2057  # of the ellipsoid
_SEMI_MINOR = 2058
_FLATTENING = 2059
_UNIT_SIZE = 3077
_DOUBLES_TAG = 34736  # marks a key whose value is in the record of doubles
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
_FIRST_EPSG = 1024  # lower codes are reserved
_USER_DEFINED = 32767  # this and higher codes are not EPSG's
_GEOGRAPHIC_MODEL = 2  # the value of the model key for latitude and longitude
_GRS80_AXIS = 6378137.0  # m; the ellipsoid that is taken where none is given
_GRS80_FLATTENING = 298.257222101  # its inverse flattening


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
    if vertical is None or not vertical.is_vertical:
        return None
    return vertical.axis_info[0].unit_conversion_factor


def vertical_crs(keys: Keys) -> pyproj.CRS | None:
    """For heights over the ellipsoid, version 1.1 names a system in degrees with heights."""
    if keys.get(_VERTICAL) in _ELLIPSOIDS:
        return pyproj.CRS(datums.ELLIPSOID)
    return datums.vertical_part(_epsg(keys, _VERTICAL))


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
    return projected or (geographic if keys.get(_MODEL) == _GEOGRAPHIC_MODEL else None)


def _user_defined(keys: Keys, geographic: pyproj.CRS | None) -> pyproj.CRS | None:
    if _FIRST_EPSG <= keys.get(_CONVERSION, 0) < _USER_DEFINED:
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
        major = keys.get(_SEMI_MAJOR, _GRS80_AXIS)
        minor = keys.get(
            _SEMI_MINOR, major * (1 - 1 / (keys.get(_FLATTENING) or _GRS80_FLATTENING))
        )
        geographic = pyproj.CRS(f"+proj=longlat +a={major!r} +b={minor!r}")
    return ProjectedCRS(conversion, "a user-defined projection", geodetic_crs=geographic)


def _epsg(keys: Keys, key: int) -> pyproj.CRS | None:
    try:
        return (
            pyproj.CRS.from_epsg(int(keys[key]))
            if _FIRST_EPSG <= keys.get(key, 0) < _USER_DEFINED
            else None
        )
    except CRSError:
        return None


def _unit(keys: Keys, key: int) -> pyproj.database.Unit | None:
    return _linear_units().get(str(int(keys[key]))) if key in keys else None


@cache
def _linear_units() -> dict[str, pyproj.database.Unit]:
    return {u.code: u for u in pyproj.get_units_map("EPSG", "linear").values()}
