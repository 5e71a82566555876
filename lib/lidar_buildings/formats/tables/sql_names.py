"""Names of tables and columns. GRASS writes them into SQL with no quotes."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterable
from contextlib import closing

_OTHER_SCRIPTS = "\u00a1-\ud7ff\ue000-\U0010ffff"  # SQL takes all of these as letters


def is_plain_name(name: str) -> bool:
    """False for a word that SQL keeps for itself, such as `all` or `order`."""
    if not re.fullmatch(f"[A-Za-z{_OTHER_SCRIPTS}][\\w{_OTHER_SCRIPTS}]*", name, re.ASCII):
        return False
    with closing(sqlite3.connect(":memory:")) as database:
        try:
            database.execute(f"CREATE TABLE t ({name} TEXT)")
        except sqlite3.Error:
            return False
    return True


def plain_names(names: Iterable[str], *, in_ascii: bool = False) -> list[str]:
    """Distinct names with no space or sign in them. One that is plain already stays."""
    names, letters = list(names), "" if in_ascii else _OTHER_SCRIPTS
    taken, found = {name.lower() for name in names}, []
    for name in names:
        plain = re.sub(f"[^\\w{letters}]", "_", name, flags=re.ASCII)
        if plain != name or not is_plain_name(plain):
            plain = plain if is_plain_name(plain) else f"source_{plain}"
            while plain.lower() in taken:
                plain += "_"
            taken.add(plain.lower())
        found.append(plain)
    return found


def as_imported(name: str) -> str:
    """What v.in.ogr makes of a column's name."""
    plain = re.sub(rb"\W", b"_", name.encode("utf-8", "replace")).decode()
    return plain if plain[:1].isalpha() else f"x{plain[1:]}"
