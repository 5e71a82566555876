"""Temporary folders that show whether their run is alive, so that a later run can clear up.

A run holds a lock on a file in each of its folders, and the operating system lets go of it however
the run ends. The lock is SQLite's, which is the one that Python offers on every system.
"""

from __future__ import annotations

import os
import shutil
import socket
import sqlite3
import time
import uuid
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from lidar_buildings.core.errors import one_line

_PREFIX = "lidar_buildings_"
_TOKEN_DIGITS = 12  # hexadecimal ones, so that two runs never draw the same
_LOCK = "lock"  # this and the next two are files in a scratch folder
_HOST = "host"
_ELSEWHERE = "elsewhere"
# Some network file systems keep locks to one machine, so another machine's folder must also be
# older than any run. The same holds for a folder with no lock.
_LONGEST_RUN = 30 * 24 * 3600  # s


class Scratch:
    """A new folder in `parent`. One that is `beside_outputs` is hidden, and has the usual
    permissions, which the files moved out of it inherit. Any other is private.
    """

    def __init__(self, parent: Path, *, beside_outputs: bool = False) -> None:
        name = _PREFIX + uuid.uuid4().hex[:_TOKEN_DIGITS]
        self.path = parent / (f".{name}.part" if beside_outputs else name)
        self.path.mkdir(0o777 if beside_outputs else 0o700)
        self._lock: sqlite3.Connection | None = None
        try:
            # A file system with no locks leaves the folder unmarked, and so to the test of age.
            with suppress(sqlite3.Error):
                self._lock = _locked(self.path / _LOCK)
                (self.path / _HOST).write_bytes(os.fsencode(socket.gethostname()))
        except OSError as error:
            self.close()
            raise OSError(error.errno, one_line(error), str(parent)) from None

    def note_elsewhere(self, parent: Path) -> None:
        """Whoever clears this folder away will also clear up in `parent`."""
        with (self.path / _ELSEWHERE).open("ab") as notes:
            notes.write(os.fsencode(parent) + b"\0")

    def close(self) -> None:
        if self._lock:
            self._lock.close()
        shutil.rmtree(self.path, ignore_errors=True)


def token(folder: Path) -> str:
    """The part of a scratch folder's name that no other has."""
    return folder.name.removeprefix(_PREFIX)


def clear_dead(parent: Path, first: Callable[[Path], None] | None = None) -> list[Path]:
    """Remove the scratch folders of dead runs from `parent`, and return those that are left.

    `first` is called with each dead folder before it goes.
    """
    alive = []
    name = _PREFIX + "[0-9a-f]" * _TOKEN_DIGITS
    for folder in [*parent.glob(name), *parent.glob(f".{name}.part")]:
        if not _is_dead(folder):
            alive.append(folder)
            continue
        if first:
            first(folder)
        elsewhere = []
        with suppress(OSError):
            elsewhere = (folder / _ELSEWHERE).read_bytes().split(b"\0")[:-1]
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            for other in elsewhere:
                clear_dead(Path(os.fsdecode(other)))
    return alive


def _is_dead(folder: Path) -> bool:
    try:
        if folder.is_symlink() or not folder.is_dir():
            return False
        is_old = time.time() - folder.stat().st_mtime > _LONGEST_RUN
        if not (folder / _HOST).exists():  # it is written once the lock is held
            return is_old
        is_local = os.fsdecode((folder / _HOST).read_bytes()) == socket.gethostname()
        with closing(_locked(folder / _LOCK)):
            return is_local or is_old
    except (OSError, sqlite3.Error):
        return False


def _locked(path: Path) -> sqlite3.Connection:
    """Raises sqlite3.OperationalError if another connection has the lock."""
    connection = sqlite3.connect(path, timeout=0, isolation_level=None, check_same_thread=False)
    try:
        connection.execute("PRAGMA journal_mode = OFF")
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        connection.close()
        raise
    return connection
