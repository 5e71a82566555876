"""Maps are written under temporary names, and take their real ones together at the end."""

from __future__ import annotations

import re
import uuid
from contextlib import suppress

import grass.script as gs

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.gis.commands import call


class StagedMaps:
    def __init__(self) -> None:
        self._prefix = f"tmp_lidar_{uuid.uuid4().hex[:12]}_"
        self._mapset = gs.gisenv()["MAPSET"]
        self._staged: dict[tuple[str, str], str] = {}
        self._count = 0
        self._dirty = False

    def temporary(self) -> str:
        self._count += 1
        self._dirty = True
        return f"{self._prefix}{self._count}"

    def reserve(self, kind: str, name: str) -> str:
        """The temporary name of a `raster` or `vector` output. Fails at once on a bad name."""
        name, _, mapset = name.partition("@")
        pattern = r"[A-Za-z]\w*" if kind == "vector" else r"[^./\"'@,=*~\s][^/\"'@,=*~\s]*"
        legal = re.fullmatch(pattern, name, re.ASCII) and name.isascii()
        if not legal or name.lower() in ("and", "or", "not") or mapset not in ("", self._mapset):
            raise LidarBuildingsError(
                f"<{name}> cannot name a new {kind} map. Start with a letter, go on with letters, "
                "digits or _, and name no other mapset."
            )
        if (kind, name) in self._staged:
            raise LidarBuildingsError(f"<{name}> is named for two outputs. Give each its own.")
        self._staged[kind, name] = self.temporary()
        return self._staged[kind, name]

    def commit(self) -> None:
        """Old maps step aside first, so that they can come back if a later one fails."""
        done: list[tuple[str, str, str]] = []
        try:
            for (kind, name), staged in self._staged.items():
                moves = [(name, self.temporary())] if self._exists(kind, name) else []
                for old, new in [*moves, (staged, name)]:
                    self._rename(kind, old, new)
                    done.append((kind, new, old))
        except LidarBuildingsError:
            for move in reversed(done):
                with suppress(LidarBuildingsError):
                    self._rename(*move)
            raise
        self._dirty = self._count > len(self._staged)

    def discard(self) -> None:
        if self._dirty:
            with suppress(LidarBuildingsError):
                call("g.remove", flags="f", type="raster,vector", pattern=f"{self._prefix}*")

    def _exists(self, kind: str, name: str) -> bool:
        return bool(gs.find_file(name, "cell" if kind == "raster" else kind, self._mapset)["name"])

    def _rename(self, kind: str, old: str, new: str) -> None:
        call("g.rename", **{kind: f"{old},{new}"})
