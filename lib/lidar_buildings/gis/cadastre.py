"""Reads the areas of a vector map, and its attributes as they are stored."""

from __future__ import annotations

import sqlite3
import tempfile
import uuid
from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import grass.script as gs
import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.formats.tables import geojson
from lidar_buildings.formats.tables.shape_store import ShapeStore
from lidar_buildings.formats.tables.sql_names import as_imported
from lidar_buildings.gis import commands
from lidar_buildings.gis.commands import call


@dataclass(frozen=True)
class AreaMap:
    name: str  # as the user knows it
    option: str
    native: str  # the map itself, or a copy of what it links to
    scratch: Path
    temporary: Callable[[], str]  # gives the name of a map that is removed after the run
    renamed: dict[str, str]  # the copy's name for each column, if it could not have the true ones

    @classmethod
    def open(cls, name: str, option: str, scratch: Path, temporary: Callable[[], str]) -> AreaMap:
        native = name = commands.find(name, "vector", option)
        renamed: dict[str, str] = {}
        if link := commands.linked_source(name):
            # GRASS reads a linked map's areas and table in ways that differ by format and version.
            native = temporary()
            renamed = _stand_in_names(name)
            columns = ",".join(["cat", *renamed.values()]) if renamed else None
            call(
                "v.in.ogr", flags="o", input=link[0], layer=link[1], output=native, columns=columns
            )
            if renamed and _column_names(native) != ["cat", *renamed.values()]:
                raise LidarBuildingsError(
                    f"<{name}> has columns of a type that GRASS cannot link. Save a copy without "
                    "its lists and binary columns, and link that."
                )
        return cls(name, option, native, scratch, temporary, renamed)

    def areas(self, unit: float) -> Iterator[tuple[int, shapely.Geometry]]:
        """The areas of each category of layer 1, in metres."""
        counts = commands.vector_counts(self.native)
        if not counts["centroids"]:
            if counts["primitives"]:
                raise LidarBuildingsError(
                    f"<{self.name}> has no areas. Give {self.option}= a map of polygons."
                )
            return
        path, bare = self._scratch_file("geojson"), self.temporary()
        # With a table, v.out.ogr would query it for each area.
        call("v.extract", flags="t", input=self.native, output=bare, type="area")
        options = {"format": "GeoJSON", "type": "area", "lco": "COORDINATE_PRECISION=8"}
        call("v.out.ogr", input=bare, output=path, **options)
        with (
            path.open(encoding="utf-8", errors="replace") as text,
            tempfile.TemporaryFile(dir=self.scratch) as stream,
        ):
            pieces, cats = ShapeStore(stream), array("q")
            for feature in geojson.features(text):
                if (cat := feature["properties"].get("cat")) is not None:
                    rings = feature["geometry"]["coordinates"]
                    pieces.append(shapely.Polygon(rings[0], rings[1:]))
                    cats.append(cat)
            for cat, places in groupby(np.argsort(cats, kind="stable"), cats.__getitem__):
                yield cat, shapes.scaled(_joined([pieces[int(n)] for n in places]), unit)
        path.unlink()

    def ids(self, cats: Sequence[int]) -> list[object]:
        return list(cats)

    def column_names(self) -> list[str]:
        return ["cat", *self.renamed] if self.renamed else _column_names(self.native)

    def values(self, names: Sequence[str], cats: Sequence[int]) -> dict[str, list[object]]:
        """For each column, the value of each of the sorted categories.

        GRASS's drivers would cut long integers.
        """
        if not names:
            return {}
        link = gs.vector_db(self.native)[1]
        is_sqlite = link["driver"] == "sqlite"
        stored = [self.renamed.get(name, name) for name in names]
        path = Path(link["database"]) if is_sqlite else self._copy_of(link, stored)
        table = _quoted(link["table"] if is_sqlite else "copy")
        query = f"SELECT {', '.join(map(_quoted, [link['key'], *stored]))} FROM {table}"
        found: dict[str, list[object]] = {name: [None] * len(cats) for name in names}
        try:
            with closing(
                sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)
            ) as database:
                database.text_factory = _decoded
                for cat, *row in database.execute(query):
                    place = bisect_left(cats, cat) if isinstance(cat, int | float) else len(cats)
                    if place < len(cats) and cats[place] == cat:
                        for name, value in zip(names, row, strict=True):
                            found[name][place] = value.hex() if isinstance(value, bytes) else value
        except sqlite3.Error as error:
            raise LidarBuildingsError(
                f"The table of <{self.name}> cannot be read ({one_line(error)}). "
                "Check it with v.db.connect -p."
            ) from None
        return found

    def _copy_of(self, link: dict[str, str], names: Sequence[str]) -> Path:
        """In SQLite. Integers go as text where the database can cast them."""
        path, types = self._scratch_file("db"), gs.vector_columns(self.native)
        chosen = [link["key"], *(name for name in names if name != link["key"])]
        if link["driver"] == "pg":
            chosen[1:] = [
                f"CAST({_quoted(n)} AS TEXT) AS {_quoted(n)}"
                if types[n]["type"] == "INTEGER"
                else _quoted(n)
                for n in chosen[1:]
            ]
        call(
            "db.copy",
            from_driver=link["driver"],
            from_database=link["database"],
            select=f"SELECT {', '.join(chosen)} FROM {link['table']}",
            to_driver="sqlite",
            to_database=path,
            to_table="copy",
        )
        return path

    def _scratch_file(self, suffix: str) -> Path:
        return self.scratch / f"{uuid.uuid4().hex}.{suffix}"


def _column_names(vector: str) -> list[str]:
    return list(gs.vector_columns(vector, getDict=False)) if 1 in gs.vector_db(vector) else []


def _stand_in_names(linked: str) -> dict[str, str]:
    """v.in.ogr would turn each letter of another script into _, and such names then clash."""
    names = _column_names(linked)
    if all(name.isascii() for name in names):
        return {}
    key = gs.vector_db(linked)[1]["key"]
    fields = [name for name in names if name != key]
    # The others keep the names that they have in any imported map.
    true = (as_imported(n) + "_" * (n == "cat") if n.isascii() else n for n in fields)
    return {name: f"column_{n}" for n, name in enumerate(true)}


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _decoded(text: bytes) -> str:
    """Old shapefiles are mostly in the Western code page."""
    try:
        return text.decode("utf-8")
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def _joined(pieces: list[shapely.Geometry]) -> shapely.Geometry:
    if len(pieces) == 1:
        return pieces[0]
    return shapely.union_all([shapes.repaired(piece) for piece in pieces])
