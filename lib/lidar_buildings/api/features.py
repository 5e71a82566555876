"""Footprints that are given as Python objects."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.formats.coordinates.crs import Frame, plan_part

_REMEDY = "Give a mapping from id to shapely polygon, or features such as a GeoDataFrame."
_MALFORMED = (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError)


@dataclass(frozen=True)
class _Feature:
    name: object
    shape: shapely.Geometry
    properties: Mapping[str, object]


@dataclass(frozen=True)
class FeatureTable:
    """An AreaTable whose polygons are numbered from 1, in the order in which they were given."""

    features: Sequence[_Feature]
    name: str = "footprints"

    @classmethod
    def of(cls, given: object, frame: Frame) -> FeatureTable:
        _check_crs(getattr(given, "crs", None), frame)
        try:
            return cls(list(_features(given)))
        except _MALFORMED as error:
            raise LidarBuildingsError(
                f"footprints cannot be read ({one_line(error)}). {_REMEDY}"
            ) from None

    def areas(self, unit: float) -> list[tuple[int, shapely.Geometry]]:
        return [(n, shapes.scaled(f.shape, unit)) for n, f in enumerate(self.features, 1)]

    def ids(self, numbers: Sequence[int]) -> list[object]:
        names = (self.features[number - 1].name for number in numbers)
        return [n if name is None else _plain(name) for n, name in zip(numbers, names, strict=True)]

    def column_names(self) -> list[str]:
        return list(dict.fromkeys(name for f in self.features for name in f.properties))

    def values(self, names: Sequence[str], numbers: Sequence[int]) -> dict[str, list[object]]:
        rows = [self.features[number - 1].properties for number in numbers]
        return {name: [_plain(row.get(name)) for row in rows] for name in names}


def _features(given: Any, name: object = None) -> Iterator[_Feature]:
    if given is None or isinstance(given, shapely.Geometry):
        yield _Feature(name, given or shapely.Polygon(), {})
        return
    given = getattr(given, "__geo_interface__", given)
    kind = given.get("type") if isinstance(given, Mapping) else None
    if kind == "FeatureCollection":
        yield from _features(given["features"], name)
    elif kind == "Feature":
        (bare,) = _features(given["geometry"], given.get("id") if name is None else name)
        properties = {str(key): value for key, value in (given.get("properties") or {}).items()}
        yield _Feature(bare.name, bare.shape, properties)
    elif isinstance(kind, str):
        yield _Feature(name, shapely.geometry.shape(given), {})
    elif isinstance(given, Mapping):
        for key, value in given.items():
            yield from _features(value, key)
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes):
        for value in given:
            yield from _features(value, name)
    else:
        raise TypeError(f"a {type(given).__name__} is no geometry")


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else value


def _check_crs(stated: object, frame: Frame) -> None:
    """A GeoDataFrame knows its CRS, and another one would put the footprints elsewhere."""
    if isinstance(stated, pyproj.CRS) and frame.crs and not frame.trust:
        code = plan_part(stated).to_epsg()
        is_same = plan_part(stated).equals(frame.crs, ignore_axis_order=True)
        if not is_same and (code is None or code != frame.crs.to_epsg()):
            raise LidarBuildingsError(
                f"footprints is in {stated.name}, but crs is {frame.name}. Convert it with to_crs."
            )
