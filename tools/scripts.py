"""Writes each module's script, build files and HTML manual, and a part of docs/methods.md.

GRASS reads a module's options from comments in its script, so they cannot be imported. They are
declared once, in the library's options/modules.py, and written out by `python -m tools.scripts`.
A test fails when a script is stale.
"""

from __future__ import annotations

from pathlib import Path

from lidar_buildings.options.entries import STANDARD, Module
from lidar_buildings.options.modules import MODULES
from tools import departures, manuals

ROOT = Path(__file__).parents[1]

_SCRIPT = """#!/usr/bin/env python3

############################################################################
#
# MODULE:       {name}
# AUTHOR(S):    The lidar.buildings maintainers
# PURPOSE:      {purpose}
# COPYRIGHT:    (C) 2026 by the lidar.buildings maintainers
#
#               This program is free software under the GNU General Public
#               License (>=v2). Read the file LICENSE that comes with it.
#
# SPDX-License-Identifier: GPL-2.0-or-later
#
############################################################################

# Written by tools/scripts.py from the library's options/modules.py. The code is in gis/modules/.

{header}

import sys
from pathlib import Path

import grass.script as gs


def main() -> int:
    options, flags = gs.parser()
    root = Path(__file__).resolve().parents[1]
    for folder in (root / "etc" / "lidar.buildings", root / "lib"):
        if (folder / "lidar_buildings").is_dir():
            sys.path.insert(0, str(folder))
    from lidar_buildings.gis.launch import launch

    return launch("{name}", options, flags)


if __name__ == "__main__":
    sys.exit(main())
"""

_MAKEFILE = """MODULE_TOPDIR = ../..

# With "override", g.extension does not see the module; tools/register_addon.py says why.
override PGM = {name}

include $(MODULE_TOPDIR)/include/Make/Script.make
include ../offline.mk

default: script
"""

_CMAKE = """cmake_minimum_required(VERSION 3.22)

project({name})

include(build_addon)

build_addon(
  ${{PROJECT_NAME}}
  SOURCES ${{PROJECT_NAME}}.py
  DOCFILES ${{PROJECT_NAME}}.html ${{PROJECT_NAME}}.md {figures})
"""


def _block(kind: str, lines: list[str]) -> list[str]:
    return [f"# %{kind}", *(f"# % {line}" for line in lines), "# %end"]


def script(module: Module) -> str:
    about = [f"description: {module.description}", *(f"keyword: {k}" for k in module.keywords)]
    lines = _block("module", about)
    for kind, entries in (("option", module.options), ("flag", module.flags)):
        for entry in entries:
            fields = [f"{k}: {value}" for k, value in entry.items() if value and k != STANDARD]
            lines += _block(f"{kind} {entry.get(STANDARD, '')}".strip(), fields)
    lines += _block("rules", module.rules) if module.rules else []
    return _SCRIPT.format(header="\n".join(lines), name=module.name, purpose=module.description)


def files() -> dict[Path, str]:
    written = _manual(ROOT, "lidar.buildings", "Buildings from airborne laser scans")
    methods = ROOT / "docs" / "methods.md"
    written[methods] = departures.page(methods.read_text("utf-8"))
    for module in MODULES:
        name, folder = module.name, ROOT / module.name
        written[folder / f"{name}.py"] = script(module)
        written[folder / "Makefile"] = _MAKEFILE.format(name=name)
        figures = " ".join(sorted(path.name for path in folder.glob("*.png")))
        written[folder / "CMakeLists.txt"] = _CMAKE.format(name=name, figures=figures)
        written |= _manual(folder, name)
    return written


def _manual(folder: Path, name: str, description: str = "") -> dict[Path, str]:
    markdown = (folder / f"{name}.md").read_text("utf-8")
    return {folder / f"{name}.html": manuals.html(name, markdown, description)}


if __name__ == "__main__":
    for path, text in files().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, "utf-8")
        path.chmod(0o755 if path.suffix == ".py" else 0o644)
