"""Files that list point files: virtual point clouds (VPC), and Entwine Point Tiles (EPT)."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

import pyproj
from pyproj.exceptions import CRSError

from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.core.grid import Box
from lidar_buildings.formats.files import archives, inputs
from lidar_buildings.formats.limits import MAX_CATALOGUE_BYTES

# Whether a box in the given system, or in the project's, meets what is wanted.
IsWanted = Callable[[Box, pyproj.CRS | None], bool]
_NODE = re.compile(r"(\d{1,2})-(\d{1,18})-(\d{1,18})-\d{1,18}", re.ASCII)  # depth, x, y and z
_HAS_OWN_PAGE = -1  # in place of a node's count of points
_GEOGRAPHIC = "OGC:CRS84"
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)


@dataclass(frozen=True)
class Listed:
    """A point file that the user or a catalogue named."""

    path: Path
    crs: pyproj.CRS | None = None  # what the catalogue says, for a file that says nothing


def is_catalogue(path: Path) -> bool:
    """By its name alone."""
    return path.suffix.lower() in inputs.VIRTUAL_SUFFIXES or path.name.lower() == inputs.EPT_FILE


def listed(path: Path, is_wanted: IsWanted) -> list[Listed]:
    """The point files that are wanted. The others are not opened."""
    with _reading(path):
        read = _virtual_cloud if path.suffix.lower() in inputs.VIRTUAL_SUFFIXES else _octree
        return list(read(path, is_wanted))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (*_MALFORMED, CRSError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else one_line(error)
        raise LidarBuildingsError(
            f"<{path}> is damaged ({cause[:80]}). Build it again, or give its point files."
        ) from None
    except OSError as error:
        raise LidarBuildingsError(
            f"<{error.filename}>, of <{path}>, cannot be read ({one_line(error)}). Copy it again."
        ) from None


def _json(path: Path) -> Any:
    """A .vpz is a zip archive with one .vpc in it."""
    too_large = ValueError(f"{path.name} is over {MAX_CATALOGUE_BYTES // 10**6} MB")
    if path.stat().st_size > MAX_CATALOGUE_BYTES:
        raise too_large
    if path.suffix.lower() != ".vpz":
        return json.loads(path.read_bytes())
    held = [n for n, name in archives.file_names(path).items() if name.suffix.lower() == ".vpc"]
    if len(held) != 1:
        raise ValueError(f"it holds {len(held)} .vpc files, not one")
    content = archives.read(path, held[0], MAX_CATALOGUE_BYTES + 1)
    if len(content) > MAX_CATALOGUE_BYTES:
        raise too_large
    return json.loads(content)


def _plan_box(bounds: list[float]) -> Box:
    """From four numbers, or six with heights."""
    half = {4: 2, 6: 3}[len(bounds)]
    box = Box(*map(float, (*bounds[:2], *bounds[half : half + 2])))
    if not all(map(math.isfinite, box)):
        raise ValueError("its bounds are no numbers")
    return box


@cache
def _system(text: str) -> pyproj.CRS | None:
    return pyproj.CRS.from_user_input(text) if text else None


def _virtual_cloud(path: Path, is_wanted: IsWanted) -> Iterator[Listed]:
    items = _json(path)["features"]
    if not items:
        raise ValueError("it lists no files")
    for item in items:
        asset = _data_asset(item["assets"])
        facts = (item.get("properties") or {}) | asset  # an asset's own fields win
        crs = _stated_system(facts)
        if facts.get("proj:bbox"):
            if not is_wanted(_plan_box(facts["proj:bbox"]), crs):
                continue
        elif (
            crs
            and item.get("bbox")
            and not is_wanted(_plan_box(item["bbox"]), _system(_GEOGRAPHIC))
        ):
            continue
        file = _local_file(path, asset["href"])
        if file.name.lower() == inputs.EPT_FILE:
            yield from listed(file, is_wanted)
        else:
            yield Listed(file, crs)


def _stated_system(facts: dict[str, Any]) -> pyproj.CRS | None:
    """By any field of STAC's projection extension."""
    described = facts.get("proj:projjson")
    if isinstance(described, dict):
        described = json.dumps(described) if described else ""
    code = facts.get("proj:code") or (f"EPSG:{n}" if (n := facts.get("proj:epsg")) else "")
    return _system(facts.get("proj:wkt2") or described or code)


def _data_asset(assets: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """The points themselves, not an overview or a picture."""
    with_role = (asset for asset in assets.values() if "data" in asset.get("roles", ()))
    only = next(iter(assets.values())) if len(assets) == 1 else None
    return next(with_role, None) or only or assets["data"]


def _local_file(catalogue: Path, href: str) -> Path:
    if href.lower().startswith("file:"):
        href = url2pathname(urlparse(href).path)
    inputs.refuse_web_address(href, f", in <{catalogue}>,")
    for spelling in (href, href.replace("\\", "/"), url2pathname(href)):
        if (catalogue.parent / spelling).is_file():
            return catalogue.parent / spelling
    raise LidarBuildingsError(
        f"{href[:200]!a}, in <{catalogue}>, does not exist. Build the virtual point cloud again."
    )


def _octree(path: Path, is_wanted: IsWanted) -> Iterator[Listed]:
    tree = _json(path)
    for key, known in (("dataType", "laszip"), ("hierarchyType", "json")):
        if tree.get(key, known) != known:
            raise LidarBuildingsError(
                f"<{path}> has the {key} {str(tree[key])[:20]!a}, and only {known} is read. "
                "Convert it to LAZ with pdal translate."
            )
    srs, cube = tree.get("srs") or {}, _plan_box(tree["bounds"])
    codes = "+".join(str(srs[key]) for key in ("horizontal", "vertical") if srs.get(key))
    crs = _system(srs.get("wkt") or (f"{srs['authority']}:{codes}" if codes else ""))
    pages, seen = ["0-0-0-0"], set()
    while pages:
        seen.add(page := pages.pop())
        for node, count in sorted(_json(path.parent / "ept-hierarchy" / f"{page}.json").items()):
            if not count or not is_wanted(_node_box(node, cube), crs):
                continue
            if count != _HAS_OWN_PAGE:
                file = path.parent / "ept-data" / f"{node}.laz"
                file.stat()  # a missing node must not be passed over
                yield Listed(file, crs)
            elif node in seen:
                raise ValueError("its hierarchy has a loop")
            else:
                pages.append(node)


def _node_box(node: str, cube: Box) -> Box:
    if not (match := _NODE.fullmatch(node)):
        raise ValueError(f"{node[:20]!a} is no node")
    depth, col, row = map(int, match.groups())
    width, height = (cube.east - cube.west) / 2**depth, (cube.north - cube.south) / 2**depth
    west, south = cube.west + col * width, cube.south + row * height
    return Box(west, south, west + width, south + height)
