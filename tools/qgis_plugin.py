"""Builds the zip file that QGIS installs: python -m tools.qgis_plugin [FILE]."""

from __future__ import annotations

import json
import sys
import zipfile
from pathlib import Path

import lidar_buildings
from lidar_buildings.options.entries import Module
from lidar_buildings.options.modules import LOD, MIN_CHANGE, module_named

ROOT = Path(__file__).parents[1]
NAME = "lidar_buildings_qgis"  # it must differ from the library's, which may share its Python
_FIND, _CHECK = module_named("v.lidar.buildings"), module_named("v.building.changes")
_METADATA = f"""\
[general]
name=lidar.buildings
description={_FIND.description}
about=It calls the command lidar-buildings, which is installed with pip.
version={lidar_buildings.__version__}
qgisMinimumVersion=3.22
author=The lidar.buildings project
category=Analysis
tags=lidar,buildings,3d,cadastre
hasProcessingProvider=yes
"""


def _label(module: Module, key: str) -> str:
    entry = next(own for own in (*module.options, *module.flags) if own["key"] == key)
    return entry.get("label") or entry["description"]


def declared() -> dict[str, object]:
    return {
        "find": _FIND.description,
        "check": _CHECK.description,
        "footprints": _label(_FIND, "footprints"),
        "cadastre": _label(_CHECK, "footprints"),
        "id_column": _label(_FIND, "id_column"),
        "split": _label(_FIND, "s"),
        "levels": LOD["options"].split(","),
        "min_change": (_label(_CHECK, "min_area"), MIN_CHANGE),
    }


def build(target: Path) -> Path:
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in (*sorted((ROOT / "qgis_plugin").glob("*.py")), ROOT / "LICENSE"):
            archive.write(path, f"{NAME}/{path.name}")
        archive.writestr(f"{NAME}/metadata.txt", _METADATA)
        archive.writestr(f"{NAME}/declared.json", json.dumps(declared(), indent=1))
    return target


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "dist" / f"{NAME}.zip"))
