"""Finds the CRS that the input states, for a run that was given none."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import laspy
import numpy as np
import pyproj

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Box
from lidar_buildings.core.messages import Silence
from lidar_buildings.formats import geotiff
from lidar_buildings.formats.coordinates import crs
from lidar_buildings.formats.files import archives, catalogues, inputs
from lidar_buildings.formats.points import las_header
from lidar_buildings.tiling.engine import Engine, Resources
from lidar_buildings.tiling.sources import open_sources

_Statement = tuple[object, pyproj.CRS | None, Box]  # what to call an input, its CRS and its extent


class Remedies(NamedTuple):
    """How the user gives a CRS, and how one to reproject to. Each has {} for the CRS."""

    give: str
    reproject: str


def frame_of(
    scans: Sequence[Path | laspy.LasData], rasters: Sequence[Path], remedies: Remedies
) -> crs.Frame:
    """That of the first input that states one. The others are checked against it later."""
    for name, system, box in _statements(scans, rasters):
        if system and crs.plan_part(system).is_projected:
            return crs.project_frame(system.to_wkt())
        if system and crs.plan_part(system).is_geographic:
            east, north = np.reshape(box, (2, 2)).mean(axis=0)
            zone = (32601 if north >= 0 else 32701) + int((east + 180) % 360 // 6)
            raise LidarBuildingsError(
                f"<{name}> is in degrees, where lengths have no meaning. Give a projected CRS, "
                f"such as its UTM zone: {remedies.reproject.format(f'EPSG:{zone}')}"
            )
    first = next((own for own in (*scans, *rasters) if isinstance(own, Path)), "input")
    raise LidarBuildingsError(
        f"<{first}> states no CRS. Look it up in the survey's notes, and give it as in: "
        f"{remedies.give.format('EPSG:25832')}"
    )


def _statements(
    scans: Sequence[Path | laspy.LasData], rasters: Sequence[Path]
) -> Iterator[_Statement]:
    for scan in scans:
        if isinstance(scan, laspy.LasData):
            ends = *scan.header.mins[:2], *scan.header.maxs[:2]
            yield "LasData", las_header.declared_frame(scan.header).crs, Box(*ends)
        elif not _is_plain_text(scan):  # text states nothing, and is slow to read
            with Engine(Resources(nprocs=1), Silence()) as engine:
                sources = open_sources(engine, [scan], crs.Frame(), None, may_be_empty=True)
            yield from ((own.name, own.stated_crs, own.stated_box) for own in sources)
    yield from ((path, *geotiff.stated_crs(path)) for path in rasters)


def _is_plain_text(path: Path) -> bool:
    start = inputs.first_bytes(path)
    holds_files = archives.is_zip(start) or archives.is_gzip(start) or catalogues.is_catalogue(path)
    return inputs.is_text(path, start) and not holds_files
