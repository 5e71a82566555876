"""Names of tables and columns. GRASS writes them into SQL with no quotes."""

from __future__ import annotations

import re
import sqlite3
from contextlib import closing


def is_plain_name(name: str) -> bool:
    """False for a word that SQL keeps for itself, such as `all` or `order`."""
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        return False
    with closing(sqlite3.connect(":memory:")) as database:
        try:
            database.execute(f"CREATE TABLE t ({name} TEXT)")
        except sqlite3.Error:
            return False
    return True
