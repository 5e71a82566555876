"""What GRASS says of the mapset, the project and its region when a run starts.

This file imports no large library, so that GRASS can answer while those load.
"""

from __future__ import annotations

from dataclasses import dataclass

from lidar_buildings.gis.commands import call, facts, is_modern, shell_format
from lidar_buildings.gis.mapset import Mapset


@dataclass(frozen=True)
class Location:
    mapset: Mapset
    region: dict[str, str]  # as g.region prints it
    wkt: str = ""  # empty in a project with no CRS
    epsg: int | None = None

    @classmethod
    def current(cls) -> Location:
        mapset, region = Mapset.current(), facts("g.region", **shell_format("pu", "gu"))
        if region["projection"] == "0":
            return cls(mapset, region)
        options = {"flags": "pf", "format": "wkt"} if is_modern() else {"flags": "wf"}
        code = facts("g.proj", **shell_format("p", "g")).get("srid", "").partition("EPSG:")[2]
        return cls(mapset, region, call("g.proj", **options).strip(), int(code) if code else None)
