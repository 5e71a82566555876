"""The current mapset: its mask, and where it sends new maps."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import grass.script as gs

from lidar_buildings.gis import commands

_USUAL_CONNECTION = {
    "DB_DRIVER": "sqlite",
    "DB_DATABASE": "$GISDBASE/$LOCATION_NAME/$MAPSET/sqlite/sqlite.db",
}


@dataclass(frozen=True)
class Mapset:
    path: Path

    @classmethod
    def current(cls) -> Mapset:
        env = gs.gisenv()
        return cls(Path(env["GISDBASE"], env["LOCATION_NAME"], env["MAPSET"]))

    @property
    def name(self) -> str:
        return self.path.name

    def has(self, kind: str, name: str) -> bool:
        return (self.path / ("cell" if kind == "raster" else kind) / name).exists()

    def mask(self) -> str | None:
        """The name of the raster that masks, if one does."""
        if not commands.is_modern():
            return f"MASK@{self.name}" if self.has("raster", "MASK") else None
        status = commands.facts("r.mask.status", format="shell")
        return status["name"] if status["present"] == "1" else None

    def external_raster_folder(self) -> Path | None:
        """What r.external.out has set. A relative folder lies in the mapset."""
        settings = self._settings("GDAL")
        return self.path / settings.get("directory", "gdal") if settings else None

    def external_vector_settings(self) -> dict[str, str]:
        """What v.external.out has set: `dsn`, `format` and perhaps `options`."""
        return self._settings("OGR")

    def sends_vectors_to_postgis(self) -> bool:
        return bool(self._settings("PG"))

    def usual_database(self) -> Path | None:
        """The SQLite file that gets the tables of new maps, unless db.connect has named another."""
        is_usual = self._settings("VAR").items() <= _USUAL_CONNECTION.items()
        return self.path / "sqlite" / "sqlite.db" if is_usual else None

    def _settings(self, file: str) -> dict[str, str]:
        if not (self.path / file).is_file():
            return {}
        lines = (self.path / file).read_text("utf-8", "surrogateescape").splitlines()
        return {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}
