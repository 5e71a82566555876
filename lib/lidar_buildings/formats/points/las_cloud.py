"""Writes a cloud held in memory as LAS, for the simulated town."""

from __future__ import annotations

from pathlib import Path

import laspy
import numpy as np
import pyproj

from lidar_buildings.core.cloud import Cloud
from lidar_buildings.core.shapes import MILLIMETRE

_GREY = 10_000  # dark enough that the greenest green fits 16 bits
_WITH_INFRARED = 8  # this and the next two are point formats
_WITH_COLOUR = 7
_PLAIN = 6


def to_las(cloud: Cloud, epsg: int | None) -> laspy.LasData:
    point_format = (
        _WITH_INFRARED
        if cloud.infrared.any()
        else _WITH_COLOUR
        if cloud.greenness.any()
        else _PLAIN
    )
    header = laspy.LasHeader(version="1.4", point_format=point_format)
    header.scales, header.offsets = np.full(3, MILLIMETRE), np.floor(np.median(cloud.xyz, axis=0))
    if epsg:
        header.add_crs(pyproj.CRS.from_epsg(epsg))
    las = laspy.LasData(header)
    las.x, las.y, las.z = cloud.xyz.T
    las.return_number, las.number_of_returns = cloud.return_number, cloud.return_count
    las.classification = cloud.classes
    las.point_source_id = cloud.strip
    if point_format == _WITH_INFRARED:
        las.red, las.nir = cloud.red, cloud.infrared
    elif point_format == _WITH_COLOUR:
        las.red = las.blue = np.full(len(cloud), _GREY, np.uint16)
    if cloud.greenness.any():
        excess = cloud.greenness / 100
        las.blue = las.red
        las.green = np.minimum(
            np.asarray(las.red) * (2 + 2 * excess) / (2 - excess), np.iinfo(np.uint16).max
        )
    return las


def write_cloud(path: Path, cloud: Cloud, epsg: int | None) -> None:
    """As LAS 1.4, or as LAZ if the name ends so. With no `epsg` it states no CRS."""
    to_las(cloud, epsg).write(path, laz_backend=laspy.LazBackend.Lazrs)
