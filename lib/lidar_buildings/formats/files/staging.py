"""Files appear whole or not at all: they are written aside, and renamed together."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.formats.files.scratch import Scratch, clear_dead


class StagedFiles:
    """Call `reserve` for each output, write to the path that it gives, then `commit`."""

    def __init__(self, *, overwrite: bool, home: Scratch | None = None) -> None:
        """`home` is the run's own scratch folder, which learns where files are staged."""
        self._overwrite, self._home = overwrite, home
        self._scratch: dict[Path, Scratch] = {}
        self._staged: dict[Path, Path] = {}
        self._companions: dict[Path, list[Path]] = {}
        self._new_folders: list[Path] = []
        self._inputs: set[Path] = set()

    def protect(self, inputs: Iterable[Path]) -> None:
        """No output may replace these."""
        self._inputs.update(path.resolve() for path in inputs)
        for path in self._inputs & self._staged.keys():
            raise LidarBuildingsError(f"<{path}> is an input. Give the output another name.")

    def reserve(
        self, target: Path, *, make_folder: bool = False, companions: Iterable[str] = ()
    ) -> Path:
        """Where to write `target` for now. Fails at once if it could not be written.

        `companions` end the names of files that belong to an older target, and must go with it.
        """
        real = target.resolve()
        if real.exists() and not real.is_file():
            raise LidarBuildingsError(f"<{target}> is not a plain file. Give a file's name.")
        if real.exists() and not self._overwrite:
            raise LidarBuildingsError(f"<{target}> exists. Use --overwrite, or another name.")
        aside = self._aside(target, real, make_folder=make_folder)
        aside.touch()
        self._companions[real] = [real.with_name(real.name + end) for end in companions]
        return aside

    def _aside(self, target: Path, real: Path, *, make_folder: bool = False) -> Path:
        if any(
            real == other or other in real.parents or real in other.parents
            for other in self._staged
        ):
            raise LidarBuildingsError(f"<{target}> is named for two outputs. Give each its own.")
        try:
            if make_folder and not real.parent.exists():
                real.parent.mkdir()
                self._new_folders.append(real.parent)
            aside = self._scratch_in(real.parent).path / f"{len(self._staged)}.part"
        except OSError as error:
            raise LidarBuildingsError(
                f"<{target}> cannot be written ({one_line(error)}). "
                "Choose a folder that exists and that you may write to."
            ) from None
        self._staged[real] = aside
        self.protect(())
        return aside

    def reserve_folder(self, target: Path, index: str, own_names: str) -> Path:
        """The same for a folder that is replaced whole.

        An old one must be empty, or hold the file `index` and only names that match `own_names`.
        """
        real = target.resolve()
        if real.exists() and not real.is_dir():
            raise LidarBuildingsError(f"<{target}> is not a folder. Give a folder's name.")
        held = list(real.iterdir()) if real.exists() else []
        are_ours = all(path.is_file() and re.fullmatch(own_names, path.name) for path in held)
        if held and not (are_ours and real / index in held):
            raise LidarBuildingsError(f"<{target}> holds other files. Give a new or empty folder.")
        if held and not self._overwrite:
            raise LidarBuildingsError(f"<{target}> exists. Use --overwrite, or another name.")
        aside = self._aside(target, real)
        aside.mkdir()
        return aside

    def commit(self) -> None:
        for target, aside in self._staged.items():
            if aside.is_dir() and target.exists():  # the old one goes with the scratch folder
                os.replace(target, aside.with_suffix(".old"))
            os.replace(aside, target)
            for companion in self._companions.get(target, ()):
                companion.unlink(missing_ok=True)
        self._staged.clear()
        self._new_folders.clear()
        self.discard()

    def discard(self) -> None:
        while self._scratch:
            self._scratch.popitem()[1].close()
        for folder in self._new_folders:
            with suppress(OSError):
                folder.rmdir()

    def _scratch_in(self, folder: Path) -> Scratch:
        """A rename is whole only within one file system, so each folder has its own."""
        if folder not in self._scratch:
            clear_dead(folder)
            if self._home:
                self._home.note_elsewhere(folder)
            self._scratch[folder] = Scratch(folder, beside_outputs=True)
        return self._scratch[folder]
