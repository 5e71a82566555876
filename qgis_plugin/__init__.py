"""The QGIS plugin. It runs in QGIS's Python, and so imports nothing of the library.

`python -m tools.qgis_plugin` builds its zip file, with the options as the library declares them.
"""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
