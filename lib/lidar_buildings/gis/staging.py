"""Maps are written under temporary names, and take their real ones together at the end."""

from __future__ import annotations

import re
import shutil
from contextlib import suppress
from pathlib import Path

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.files.scratch import token
from lidar_buildings.formats.tables.sql_names import is_plain_name
from lidar_buildings.gis import external, history, tables
from lidar_buildings.gis.commands import call
from lidar_buildings.gis.mapset import Mapset

_MAP_FOLDERS = ("cell", "cellhd", "vector")
_SET_ASIDE = "set_aside"  # a file in the scratch folder: the kind, name and place of old maps


class StagedMaps:
    """The temporary names follow from the run's scratch folder, so any run can clear them away."""

    def __init__(self, mapset: Mapset, scratch: Path) -> None:
        self._mapset, self._scratch = mapset, scratch
        self._staged: dict[tuple[str, str], str] = {}
        self._count = 0

    def reserve(self, kind: str, name: str) -> str:
        """The temporary name of a `raster` or `vector` output. Fails at once on a bad name."""
        name, _, mapset = name.partition("@")
        pattern = r"[A-Za-z]\w*" if kind == "vector" else r"[^./\"'@,=*~\s][^/\"'@,=*~\s]*"
        legal = re.fullmatch(pattern, name, re.ASCII) and name.isascii()
        is_ours = mapset in ("", self._mapset.name)
        if not legal or name.lower() in ("and", "or", "not") or not is_ours:
            raise LidarBuildingsError(
                f"<{name}> cannot name a new {kind} map. Start with a letter, go on with letters, "
                "digits or _, and name no other mapset."
            )
        has_table = kind == "vector" and not self._mapset.external_vector_settings()
        if has_table and not is_plain_name(name):
            raise LidarBuildingsError(f"<{name}> is a word of SQL. Give the map another name.")
        if (kind, name) in self._staged:
            raise LidarBuildingsError(f"<{name}> is named for two outputs. Give each its own.")
        self._staged[kind, name] = self.temporary()
        return self._staged[kind, name]

    def commit(self, messages: Messages) -> None:
        """Old maps step aside first, so that they can come back if a later one fails."""
        renamed: list[tuple[str, str, str]] = []
        try:
            for (kind, name), staged in self._staged.items():
                own = tables.staged_database(staged, self._scratch)
                if database := own.exists() and self._mapset.usual_database():
                    tables.hold_back_rows(own, staged)
                self._replace(kind, name, staged)
                renamed.append((kind, name, staged))
                if database:
                    tables.add_rows(own, database, name)
        except (LidarBuildingsError, OSError):
            for kind, name, staged in renamed:
                with suppress(LidarBuildingsError):
                    _rename(kind, name, staged)
            raise
        for (kind, name), staged in self._staged.items():
            if kind == "raster":
                external.rename_raster_files(self._mapset, staged, name)
                history.rename_raster(self._mapset, staged, name)
            else:
                history.rename_vector(self._mapset, staged, name)
                self._export(name, messages)

    def discard(self) -> None:
        if self._count:
            clear_maps(self._mapset, self._scratch)

    def temporary(self) -> str:
        """A name for a map that is removed when the run ends, unless it was reserved."""
        self._count += 1
        # The last character keeps one name from being the start of another.
        return f"{_prefix(self._scratch)}{self._count}_"

    def _replace(self, kind: str, name: str, staged: str) -> None:
        if self._mapset.has(kind, name):
            aside = self.temporary()
            with (self._scratch / _SET_ASIDE).open("a") as notes:
                notes.write(f"{kind} {name} {aside}\n")
            _rename(kind, name, aside)
        _rename(kind, staged, name)

    def _export(self, name: str, messages: Messages) -> None:
        link = self.temporary()
        if external.export_vector(self._mapset, name, link, messages):
            self._replace("vector", name, link)
            history.rename_vector(self._mapset, link, name)


def clear_maps(mapset: Mapset, scratch: Path) -> None:
    """Remove the temporary maps of the run that has, or had, this scratch folder.

    An old map that stepped aside comes back, unless a new one has taken its place.
    """
    notes, prefix = scratch / _SET_ASIDE, _prefix(scratch)
    with suppress(LidarBuildingsError, OSError, ValueError):
        for line in reversed(notes.read_text().splitlines() if notes.exists() else []):
            kind, name, aside = line.split()
            if mapset.has(kind, aside) and not mapset.has(kind, name):
                _rename(kind, aside, name)
        with suppress(LidarBuildingsError):
            if any(any(mapset.path.glob(f"{folder}/{prefix}*")) for folder in _MAP_FOLDERS):
                call("g.remove", flags="f", type="raster,vector", pattern=f"{prefix}*")
        for broken in mapset.path.glob(f"vector/{prefix}*"):  # g.remove cannot open these
            shutil.rmtree(broken)
        external.remove_raster_files(mapset, prefix)


def _prefix(scratch: Path) -> str:
    return f"tmp_lidar_{token(scratch)}_"


def _rename(kind: str, old: str, new: str) -> None:
    call("g.rename", **{kind: f"{old},{new}"})
