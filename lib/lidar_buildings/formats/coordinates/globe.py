"""From the project's coordinates to places on the globe, for 3D Tiles."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyproj
from pyproj.transformer import TransformerGroup

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.formats.coordinates import datums
from lidar_buildings.formats.coordinates.crs import Frame

_DEGREES, _WITH_HEIGHTS, _GEOCENTRIC = "OGC:CRS84", "EPSG:4979", "EPSG:4978"
# A world geoid is within about two metres of any national one.
_WORLD_GEOIDS = ("EPSG:3855", "EPSG:5773")
_WORLD_GRID = "us_nga_egm08_25.tif"
_AREA = 0.01  # degrees to each side of the buildings, for which a grid is sought


@dataclass(frozen=True)
class Globe:
    wkt: str
    unit: float
    geoid: str = ""  # the PROJ pipeline from heights in metres to the ellipsoid; empty for none
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, frame: Frame, place: Array) -> Globe:
        """For buildings around a place in metres."""
        require_crs(frame)
        assert frame.crs is not None
        wkt, at = frame.crs.to_wkt(), place / frame.unit
        longitude, latitude = datums.transformer(wkt, _DEGREES).transform(*at.tolist())
        if not np.isfinite([longitude, latitude]).all():
            raise LidarBuildingsError("The buildings lie outside the project's CRS. Check the CRS.")
        plan = datums.missing_grid(
            frame.crs, pyproj.CRS(_DEGREES), datums.transformer(wkt, _DEGREES), at
        )
        stated = datums.vertical_part(pyproj.CRS(frame.wkt))
        vertical = pyproj.CRS(frame.heights) if frame.heights else stated
        geoid, doubt = _best_geoid(vertical, longitude, latitude)
        doubts = (plan and f"In tiles=, {plan}", doubt)
        return cls(wkt, frame.unit, geoid, tuple(filter(None, doubts)))

    def geodetic(self, xyz: Array) -> Array:
        """Longitude and latitude in degrees and the height over the ellipsoid, from metres."""
        east, north = datums.transformer(self.wkt, _DEGREES).transform(*(xyz[:, :2] / self.unit).T)
        # The geoid is level within one tile, and a building must not be sheared by it.
        middle = float(near(near(east, east[0], 360).mean(), 0, 360))
        lift = _lift(self.geoid, middle, north.mean()) if self.geoid else 0.0
        return np.column_stack([east, north, xyz[:, 2] + (lift if np.isfinite(lift) else 0)])


def near(longitude: Array, other: float, turn: float) -> Array:
    """The same longitudes, within half a turn of the other one. `turn` is 360 or 2 pi."""
    return longitude - turn * np.round((longitude - other) / turn)


def require_crs(frame: Frame) -> None:
    if frame.crs is None or frame.crs.geodetic_crs is None:
        raise LidarBuildingsError(
            "tiles= puts buildings on the globe, but the project has no CRS. Use one that has."
        )


def geocentric(geodetic: Array) -> Array:
    """Metres from the middle of the Earth."""
    return np.column_stack(datums.transformer(_WITH_HEIGHTS, _GEOCENTRIC).transform(*geodetic.T))


def _best_geoid(vertical: pyproj.CRS | None, east: float, north: float) -> tuple[str, str | None]:
    """The pipeline, and what the user should know of it."""
    if vertical and not vertical.is_vertical:  # the heights are over the ellipsoid already
        return "", None
    own, grid = _geoid(vertical, east, north) if vertical else ("", "")
    if own:
        return own, None
    cause = (
        f"The geoid grid of {vertical.name} is missing"
        if vertical
        else "The points state no height datum"
    )
    off = "2 m off" if vertical else "2 m off, or up to 100 m if they are over the ellipsoid"
    advice = "" if vertical else " Give height_datum= if you know it."
    for code in _WORLD_GEOIDS:
        if world := _geoid(pyproj.CRS(code), east, north)[0]:
            return world, f"{cause}, so tiles= uses a world geoid. Heights may be {off}.{advice}"
    return "", (
        f"{cause}, so tiles= takes the heights to be over the ellipsoid. On a globe with terrain, "
        f"the buildings may be up to 100 m too high or too low.{advice} "
        f"Get a grid with: pyproj sync --file {grid or _WORLD_GRID}"
    )


def _geoid(vertical: pyproj.CRS, east: float, north: float) -> tuple[str, str]:
    """The pipeline if its grid is here, or else the name of that grid."""
    source = pyproj.crs.CompoundCRS("", [pyproj.CRS("EPSG:4326"), vertical])
    area = datums.area_around(east, north, _AREA)
    datums.use_system_grids()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pyproj's own names no remedy
        group = TransformerGroup(source, _WITH_HEIGHTS, True, area, allow_ballpark=False)
    for pipeline in (transformer.to_proj4() for transformer in group.transformers):
        if "grid" in pipeline and np.isfinite(_lift(pipeline, east, north)):
            return pipeline, ""
    grids = (g.short_name for o in group.unavailable_operations for g in o.grids if not g.available)
    return "", next(grids, "")


def _lift(pipeline: str, east: float, north: float) -> float:
    """The height of the datum over the ellipsoid, in metres."""
    return float(_from_pipeline(pipeline).transform(east, north, 0.0)[2])


@cache
def _from_pipeline(pipeline: str) -> pyproj.Transformer:
    datums.use_system_grids()
    return pyproj.Transformer.from_pipeline(pipeline)
