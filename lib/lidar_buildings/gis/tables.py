"""Attribute tables. Values go in as bound parameters, so that text stays text."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import grass.script as gs

from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.core.solid import Attributes
from lidar_buildings.formats.tables.attributes import COLUMNS, for_output
from lidar_buildings.formats.tables.sql_names import plain_names
from lidar_buildings.gis.commands import call

_TYPES = {int: "INTEGER", float: "DOUBLE PRECISION", str: "TEXT"}
_HELD_BACK = "held_back"
_PATIENCE = 600  # s to wait for another program that uses the database


def new_table(
    vector: str, columns: Mapping[str, type], rows: Iterable[tuple[object, ...]], scratch: Path
) -> Path:
    """The table is made in a database of its own, which is returned. When the map takes its real
    name, GRASS moves the table to the mapset's database, whatever the driver.
    """
    named = zip(plain_names(columns), columns.values(), strict=True)
    declared = "".join(f", {name} {_TYPES[kind]}" for name, kind in named)
    path = staged_database(vector, scratch)
    with _opened(path) as database:
        database.execute("PRAGMA synchronous = OFF")  # it is only a scratch file
        # As the primary key, the category also orders the rows.
        database.execute(f"CREATE TABLE {vector} (cat INTEGER PRIMARY KEY{declared})")
        database.executemany(f"INSERT INTO {vector} VALUES (?{', ?' * len(columns)})", rows)
    return path


def staged_database(vector: str, scratch: Path) -> Path:
    return scratch / f"{vector}.db"


def hold_back_rows(path: Path, table: str) -> None:
    """GRASS moves only 2,000 rows a second. So it gets an empty table, and `add_rows` follows."""
    with _opened(path) as database:
        query = "SELECT sql FROM sqlite_master WHERE name = ?"
        [(definition,)] = database.execute(query, [table])
        database.execute(f"ALTER TABLE {table} RENAME TO {_HELD_BACK}")
        database.execute(definition)


def add_rows(source: Path, path: Path, table: str) -> None:
    """Those that were held back in the source, all or none."""
    with _opened(path) as database:
        database.execute("ATTACH ? AS staged", [os.fsencode(source)])
        database.execute(f"INSERT INTO main.{table} SELECT * FROM staged.{_HELD_BACK}")


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path, _PATIENCE)) as database, database:
            yield database
    except sqlite3.OperationalError as error:
        raise OSError(0, one_line(error), str(path)) from None


def update_table(
    vector: str, names: Sequence[str], rows: Mapping[int, Attributes], unit: float
) -> None:
    """Add or refresh columns of numbers on a map, in one transaction."""
    if not gs.vector_db(vector).get(1):
        call("v.db.addtable", map=vector)
    link = gs.vector_db(vector)[1]
    known = {name.lower(): column["type"] for name, column in gs.vector_columns(vector).items()}
    if clash := [name for name in names if known.get(name) in ("CHARACTER", "TEXT")]:
        raise LidarBuildingsError(
            f"The column {clash[0]} of <{vector}> holds text. Rename it with v.db.renamecolumn."
        )
    table = link["table"]
    statements = [
        f"ALTER TABLE {table} ADD COLUMN {name} {_TYPES[COLUMNS[name].kind]};"
        for name in names
        if name not in known
    ]
    for cat, row in rows.items():
        values = for_output(row, names, unit).items()
        changes = ", ".join(f"{k}={'NULL' if v is None else v}" for k, v in values)
        statements.append(f"UPDATE {table} SET {changes} WHERE {link['key']}={cat};")
    sql = "\n".join(["BEGIN TRANSACTION;", *statements, "COMMIT;"])
    call("db.execute", input="-", database=link["database"], driver=link["driver"], stdin=sql)
