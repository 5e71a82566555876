"""Writes each module's script from the declarations in tools/interface.py.

GRASS reads a module's options from comments in its script, so they cannot be imported. They are
declared once, and written out by `python -m tools.scripts`. A test fails when a script is stale.
"""

from __future__ import annotations

from pathlib import Path

from tools.interface import MODULES
from tools.options import Module

ROOT = Path(__file__).parents[1]

_SCRIPT = """#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-or-later
# Written by tools/scripts.py from tools/interface.py. The code is in gis/modules/ of the library.

{header}

import sys
from pathlib import Path

import grass.script as gs

if __name__ == "__main__":
    options, flags = gs.parser()
    root = Path(__file__).resolve().parents[1]
    for folder in (root / "etc" / "lidar.buildings", root / "lib"):
        if (folder / "lidar_buildings").is_dir():
            sys.path.insert(0, str(folder))
    from lidar_buildings.gis.launch import launch

    sys.exit(launch("{name}", options, flags))
"""

_MAKEFILE = """MODULE_TOPDIR = ../..

PGM = {name}

include $(MODULE_TOPDIR)/include/Make/Script.make

default: script
"""


def _block(kind: str, lines: list[str]) -> list[str]:
    return [f"# %{kind}", *(f"# % {line}" for line in lines), "# %end"]


def script(module: Module) -> str:
    about = [f"description: {module.description}", *(f"keyword: {k}" for k in module.keywords)]
    lines = _block("module", about)
    for kind, entries in (("option", module.options), ("flag", module.flags)):
        for entry in entries:
            lines += _block(kind, [f"{key}: {value}" for key, value in entry.items() if value])
    lines += _block("rules", module.rules) if module.rules else []
    return _SCRIPT.format(header="\n".join(lines), name=module.name)


def files() -> dict[Path, str]:
    written = {}
    for module in MODULES:
        written[ROOT / module.name / f"{module.name}.py"] = script(module)
        written[ROOT / module.name / "Makefile"] = _MAKEFILE.format(name=module.name)
    return written


if __name__ == "__main__":
    for path, text in files().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        path.chmod(0o755 if path.suffix == ".py" else 0o644)
