"""Fills the page's template."""

from __future__ import annotations

import base64
import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.json_text import as_json

_LIBRARIES = {"plotly": "plotly", "jinja2": "jinja2", "PIL": "pillow"}
_SUN_ACROSS = 0.5  # the western and the northern part of the direction to the sun
_SUN_UP = 0.7  # its upward part: 45 degrees
_WHITE = 255
_SHADOW = 120  # so light that the footprints stand out against it
_FORMULA_STARTS = ("=", "+", "-", "@")
_HERE = Path(__file__).parent
_JPEG_QUALITY = 75  # percent; more would only make the page larger


@dataclass(frozen=True)
class Page:
    """All that the template shows. The pairs are a label and its value."""

    title: str
    totals: Sequence[tuple[str, str]]
    omissions: Sequence[str]
    checks: Sequence[Mapping[str, Any]]
    facts: Sequence[tuple[str, str]]
    warnings: Sequence[str]
    settings: Sequence[tuple[str, str]]
    seconds: Sequence[tuple[str, float]]
    command: str
    data: Mapping[str, Any]  # for the script
    mesas: Sequence[str] = ()  # the places where the terrain may lie on a roof
    table: str = ""  # what `as_download` makes of the list, which may be longer than is shown


def require_libraries() -> None:
    """Raises an error that says how to install those that are missing."""
    if missing := [package for module, package in _LIBRARIES.items() if not find_spec(module)]:
        raise LidarBuildingsError(
            "report= needs the extra 'report'. "
            f"Install it with: python3 -m pip install {' '.join(missing)}"
        )


def write(path: Path, page: Page, kind: str = "page") -> None:
    """Write one HTML file that holds its scripts, styles and data. `kind` names the template."""
    import jinja2
    from plotly.offline import get_plotlyjs

    loader = jinja2.FileSystemLoader(_HERE)
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    templates.policies.update({"json.dumps_function": as_json, "json.dumps_kwargs": {}})
    css, js = ((_HERE / name).read_text("utf-8") for name in ("page.css", f"{kind}.js"))
    template = templates.get_template(f"{kind}.html")
    text = template.render(page=page, plotly=get_plotlyjs, css=css, js=js)
    path.write_text(text, "utf-8", "backslashreplace")


def as_download(rows: Sequence[Mapping[str, object]]) -> str:
    """A data URL of a CSV file, or nothing for no rows."""
    if not rows:
        return ""
    stream = io.StringIO()
    table = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC)
    table.writerows(map(_inert, row) for row in (rows[0], *(row.values() for row in rows)))
    # Excel reads the file as UTF-8 only if it starts with the mark.
    content = stream.getvalue().encode("utf-8-sig", "backslashreplace")
    return "data:text/csv;base64," + base64.b64encode(content).decode()


def _inert(value: object) -> object:
    """A spreadsheet would run text that starts as a formula does."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def shaded_relief(z: Array, size: float) -> str:
    """A surface, rows from the south, as a picture lit from the north-west: a data URL."""
    from PIL import Image

    north, east = np.gradient(np.pad(z, 1, "edge"), size)
    light = (_SUN_ACROSS * east - _SUN_ACROSS * north + _SUN_UP) / np.sqrt(1 + east**2 + north**2)
    grey = np.nan_to_num(
        _SHADOW + (_WHITE - _SHADOW) * np.clip(light[1:-1, 1:-1], 0, 1), nan=_WHITE
    )
    stream = io.BytesIO()
    Image.fromarray(grey[::-1].astype(np.uint8)).save(stream, "JPEG", quality=_JPEG_QUALITY)
    return "data:image/jpeg;base64," + base64.b64encode(stream.getvalue()).decode()
