"""The columns of a cadastre that are carried into the outputs."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.attributes import COLUMNS
from lidar_buildings.formats.sql_names import is_plain_name

Value = float | int | str | None
_ALL = "*"
_KEY = "cat"  # GRASS's own column, which every output has already
_PREFIX = "source_"
_LARGEST_INTEGER = 2**31 - 1  # GRASS cuts longer ones, so they are carried as text


def chosen(asked: Sequence[str], available: Callable[[], list[str]], table: str) -> list[str]:
    """The names of the columns that were asked for, as the table spells them."""
    if not asked:
        return []
    names = available()
    if _ALL in asked:
        return [name for name in names if name != _KEY]
    known = {name.lower(): name for name in names} | {name: name for name in names}
    for name in (name for name in asked if name.lower() not in known):
        raise LidarBuildingsError(
            f"<{table}> has no column {name!r}. Choose one of: {', '.join(names) or 'none'}."
        )
    return list(dict.fromkeys(known.get(name) or known[name.lower()] for name in asked))


def as_text(value: object) -> str:
    """A whole number keeps its digits, also in a column of real numbers."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def carried(
    table: Mapping[str, Sequence[object]], messages: Messages
) -> dict[str, Sequence[Value]]:
    """The columns, with one type a column and names that any output can take."""
    taken = {_KEY, *COLUMNS}
    columns = {}
    for name, values in table.items():
        free = re.sub(r"\W", "_", name, flags=re.ASCII)
        while free.lower() in taken or not is_plain_name(free):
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
