"""The columns of a cadastre that are carried into the outputs."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.tables.attributes import COLUMNS
from lidar_buildings.formats.tables.sql_names import as_imported, is_plain_name

Value = float | int | str | None
_ALL = "*"
_KEY = "cat"  # GRASS's own column, which every output has already
_PREFIX = "source_"
_LARGEST_INTEGER = 2**31 - 1  # GRASS cuts longer ones, so they are carried as text


def chosen(asked: Sequence[str], available: Callable[[], list[str]], table: str) -> dict[str, str]:
    """For each column that was asked for, its name in the outputs and as the table spells it."""
    if not asked:
        return {}
    names = available()
    if _ALL in asked:
        return {name: name for name in names if name != _KEY}
    # A column in another script also answers to the name that v.in.ogr gives it.
    known = {as_imported(n).lower(): (as_imported(n), n) for n in names if not n.isascii()}
    known |= {_folded(name): (name, name) for name in names}
    for name in (name for name in asked if _folded(name) not in known):
        raise LidarBuildingsError(
            f"<{table}> has no column {name!r}. Choose one of: {', '.join(names) or 'none'}."
        )
    return dict((name, name) if name in names else known[_folded(name)] for name in asked)


def _folded(name: str) -> str:
    """Systems differ in whether a letter and its accent are one character."""
    return unicodedata.normalize("NFC", name).lower()


def as_text(value: object) -> str:
    """A whole number keeps its digits, also in a column of real numbers."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def carried(
    table: Mapping[str, Sequence[object]], messages: Messages
) -> dict[str, Sequence[Value]]:
    """The columns, with one type a column and names that clash with none of ours.

    A name in another script stays whole. A format that cannot take it changes it for itself.
    """
    taken = {_KEY, *COLUMNS}
    columns = {}
    for name, values in table.items():
        free = re.sub(r"\W", "_", name) if name.isascii() else name
        while free.lower() in taken or (free.isascii() and not is_plain_name(free)):
            free = _PREFIX + free
            while free.lower() in map(str.lower, table):
                free += "_"
        taken.add(free.lower())
        if free != name:
            messages.info(f"The column {name} of footprints= is carried as {free}.")
        columns[free] = _of_one_type(values)
    return columns


def _of_one_type(values: Sequence[object]) -> Sequence[Value]:
    known = [None if isinstance(v, float) and not math.isfinite(v) else v for v in values]
    numbers = [v for v in known if isinstance(v, int | float)]
    is_long = any(abs(v) > _LARGEST_INTEGER for v in numbers) and all(v == int(v) for v in numbers)
    if is_long or len(numbers) < sum(v is not None for v in known):
        return [None if v is None else as_text(v) for v in known]
    kind = int if all(isinstance(v, int) for v in numbers) else float
    return [kind(v) if isinstance(v, int | float) else None for v in known]


def column_types(columns: Mapping[str, Sequence[Value]]) -> dict[str, type]:
    """A carried column has the type of its values."""
    return {
        name: next((type(value) for value in values if value is not None), str)
        for name, values in columns.items()
    }
