"""Puts the modules into the wheel, in the forms in which GRASS finds them on each system.

Entry points would not work, because g.parser reads the options from a script's own text.
"""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# GRASS on Windows starts a script only through a batch file, and names its Python in GRASS_PYTHON.
_LAUNCHER = '@"%GRASS_PYTHON%" "%~dp0{name}.py" %*\r\n'


class ModuleScripts(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = Path(tempfile.mkdtemp())
        for script in sorted(Path(self.root).glob("[rv].*/[rv].*.py")):
            name = script.stem
            shutil.copy(script, self._folder / name)
            shutil.copy(script, self._folder / f"{name}.py")
            (self._folder / f"{name}.bat").write_bytes(_LAUNCHER.format(name=name).encode())
        for path in sorted(self._folder.iterdir()):
            build_data["shared_scripts"][str(path)] = path.name

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._folder)
