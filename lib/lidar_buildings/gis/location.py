"""What GRASS says of the project and its region when a run starts.

This file imports no large library, so that GRASS can answer while those load. They change the
environment as they do, which can break the start of any process that `call` does not start.
"""

from __future__ import annotations

from dataclasses import dataclass

from lidar_buildings.gis.commands import call, facts, is_modern, shell_format


@dataclass(frozen=True)
class Location:
    region: dict[str, str]  # as g.region prints it
    wkt: str = ""  # empty in a project with no CRS
    epsg: int | None = None

    @classmethod
    def current(cls) -> Location:
        region = facts("g.region", **shell_format("pu", "gu"))
        if region["projection"] == "0":
            return cls(region)
        options = {"flags": "pf", "format": "wkt"} if is_modern() else {"flags": "wf"}
        code = facts("g.proj", **shell_format("p", "g")).get("srid", "").partition("EPSG:")[2]
        return cls(region, call("g.proj", **options).strip(), int(code) if code else None)
