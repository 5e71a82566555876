"""Outputs of a mapset in which r.external.out or v.external.out is set."""

from __future__ import annotations

import os
from pathlib import Path

import grass.script as gs

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.messages import Messages
from lidar_buildings.gis import commands
from lidar_buildings.gis.commands import call
from lidar_buildings.gis.mapset import Mapset


def rename_raster_files(mapset: Mapset, staged: str, name: str) -> None:
    """g.rename renames a linked raster, but leaves its files their old name."""
    folder, link = mapset.external_raster_folder(), mapset.path / "cell_misc" / name / "gdal"
    if folder and link.exists():
        for path in [*folder.glob(staged), *folder.glob(f"{staged}.*")]:
            os.replace(path, path.with_name(name + path.name.removeprefix(staged)))
        link.write_bytes(link.read_bytes().replace(staged.encode(), name.encode()))


def remove_raster_files(mapset: Mapset, prefix: str) -> None:
    """g.remove leaves the files of a linked raster."""
    if folder := mapset.external_raster_folder():
        for path in folder.glob(f"{prefix}*"):
            path.unlink(missing_ok=True)


def export_vector(mapset: Mapset, name: str, link: str, messages: Messages) -> bool:
    """Write a native map to the data source of v.external.out, and link that layer as `link`.

    GRASS's own way there fails on 3D faces and on empty maps. Where this one fails too, the
    result is safe in the native map, so it only warns.
    """
    settings = mapset.external_vector_settings()
    if mapset.sends_vectors_to_postgis():
        messages.warning(f"<{name}> is a native map. Copy it to PostGIS with v.out.postgis.")
        return False
    if not settings:
        return False
    source = Path(settings["dsn"])
    holds_layers = source.is_file() or (source.is_dir() and any(source.iterdir()))
    has_faces = commands.vector_counts(name).get("faces", 0) > 0
    try:
        # v.out.ogr needs --overwrite even to add a layer, so it cannot guard an old one.
        layers = call("v.external", flags="l", input=source).splitlines() if holds_layers else []
        if name.lower() in map(str.lower, layers) and not gs.overwrite():
            raise LidarBuildingsError("it has such a layer. Use --overwrite, or another name.")
        call(
            "v.out.ogr",
            flags="u" * holds_layers,
            input=name,
            type="face" if has_faces else "area",
            output=settings["dsn"],
            output_layer=name,
            format=settings["format"].replace(" ", "_"),
            lco=settings.get("options"),
        )
        call("v.external", flags="o", input=settings["dsn"], layer=name, output=link)
    except LidarBuildingsError as error:
        messages.warning(f"<{name}> stays a native map, and is not in <{source}>: {error}")
        return False
    return True
