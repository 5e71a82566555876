"""Fuzzes the readers of text, catalogues, orientations and archives: python -m tools.fuzz [SECONDS]

Any input must be read, or give a LidarBuildingsError. Keep each finding as a test.
"""

from __future__ import annotations

import gzip
import io
import itertools
import json
import random
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pyproj

from lidar_buildings import LidarBuildingsError
from lidar_buildings.formats.coordinates.crs import Frame, project_frame
from lidar_buildings.formats.files import archives, catalogues, inputs
from lidar_buildings.formats.orientations import delivery
from lidar_buildings.formats.points import codes, xyz_to_las

Trial = tuple[bytes, Callable[[], object]]  # an input, and the call that reads it

_TEXTS = (
    "x,y,z,classification\n1.5,2.5,3.5,2\n4.5,5.5,6.5,6\n",
    'Title\r\n"X";"Y";"Z"\r\n1.234,5;2,5;3\r\n4;5;-6e1\r\n',
    "//X Y Z\n1 2 3 4\n2 3 4 5\n3 4 5 6\n",
    "a\t1\t2\t3\nb\t4\t5\t6\n",
    "ncols 3\nnrows 1\n1 2 -9999\n",
    "1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20\n" * 2,
    "building:19,21,ignore:11",
)
_PIECES = [
    *"\"',;:.|\t\n\r -+eE#_\0\x0c\x85\u00a0\u2028\u0663\u00b2\ufeff",
    *("nan", "1e999", "1e300", "9" * 400, "z", "~"),
]
_VALUES: list[Any] = [
    *(None, True, 0, -1, 10**400, 1e308, float("nan"), [], {}, [[]], [0] * 6),
    *("", "\0", "\ud800", "a" * 5000, "..", "/", "file://[", "EPSG:4326", "EPSG:5703", "0-0-0-0"),
]
_ITEM = {
    "bbox": [15, 48, 16, 49],
    "properties": {"proj:epsg": 32633, "proj:wkt2": "", "proj:bbox": [0, 0, 0, 9, 9, 9]},
    "assets": {"data": {"href": "./ept-data/0-0-0-0.laz", "roles": ["data"]}},
}
_CATALOGUES = {
    "a.vpc": {"features": [_ITEM, _ITEM | {"assets": {"tree": {"href": "ept.json"}}}]},
    "ept.json": {
        "bounds": [0, 0, 0, 9, 9, 9],
        "dataType": "laszip",
        "srs": {"authority": "EPSG", "horizontal": "32633", "vertical": "5703", "wkt": ""},
    },
    "ept-hierarchy/0-0-0-0.json": {"0-0-0-0": 5, "1-0-0-0": -1, "1-1-0-0": 0},
    "ept-hierarchy/1-0-0-0.json": {"1-0-0-0": 5},
}
_SHOT = {"rotation": [3, 0, 0], "translation": [0, 0, 9], "camera": "c", "gps_position": [0, 0, 9]}
_RECONSTRUCTION = {
    "cameras": {"c": {"width": 4, "height": 3, "focal": 1, "k1": 0.1}},
    "shots": {"a.tif": _SHOT},
    "reference_lla": {"latitude": 48, "longitude": 15, "altitude": 0},
}
_ORIENTATIONS = {
    "cameras.txt": "1 RADIAL 4 3 5 2 1.5 0.1 0\n",
    "images.txt": "1 0 1 0 0 5 7 100 1 a.tif\n1 2 -1\n",
    "r.json": json.dumps([_RECONSTRUCTION]),
    "opk.csv": "filename,x,y,z,omega,phi,kappa\na.tif,1,2,3,0,0,90\n",
}
_UTM = project_frame(pyproj.CRS(32633).to_wkt())
_COMPRESSIONS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA


def changed_text(text: str, rng: random.Random) -> str:
    for _ in range(rng.randint(1, 6)):
        start = rng.randrange(len(text) + 1)
        text = text[:start] + rng.choice(["", *_PIECES]) + text[start + rng.choice([0, 0, 1, 4]) :]
    return text


def changed_bytes(content: bytes, count: int, rng: random.Random) -> bytes:
    changed = bytearray(content)
    for _ in range(count if content else 0):
        changed[rng.randrange(len(changed))] = rng.choice([0, 255, rng.randrange(256)])
    return bytes(changed)


def changed_json(value: Any, rng: random.Random) -> Any:
    """With one member somewhere in it replaced or removed."""
    if not value or not isinstance(value, dict | list) or rng.random() < 0.1:
        return rng.choice(_VALUES)
    changed: Any = value.copy()
    key = rng.choice(list(value if isinstance(value, dict) else range(len(value))))
    if rng.random() < 0.15:
        del changed[key]
    else:
        changed[key] = changed_json(changed[key], rng)
    return changed


def text_trials(folder: Path, rng: random.Random) -> Iterator[Trial]:
    text, path = changed_text(rng.choice(_TEXTS), rng), folder / "in.txt"
    encoded = text.encode(rng.choice(["utf-8"] * 4 + ["utf-16", "utf-16-be", "utf-32"]))
    path.write_bytes(content := changed_bytes(encoded, rng.random() < 0.2, rng))
    yield content, lambda: xyz_to_las.convert(path, folder / "out.las", Frame())
    yield content, lambda: inputs.listed_paths(path)
    yield content, lambda: codes.parse(text)


def catalogue_trials(folder: Path, rng: random.Random) -> Iterator[Trial]:
    for node in ("0-0-0-0", "1-0-0-0"):
        _write(folder / "ept-data" / f"{node}.laz", b"")
    for name, value in _CATALOGUES.items():
        _write(folder / name, json.dumps(value).encode())
    name = rng.choice(list(_CATALOGUES))
    text = json.dumps(changed_json(_CATALOGUES[name], rng))
    _write(
        folder / name, content := (changed_text(text, rng) if rng.random() < 0.2 else text).encode()
    )
    yield content, lambda: catalogues.listed(folder / "a.vpc", lambda *_: True)


def orientation_trials(folder: Path, rng: random.Random) -> Iterator[Trial]:
    files = dict(_ORIENTATIONS)
    name = rng.choice(list(files))
    if name.endswith(".json"):
        files[name] = json.dumps(changed_json(json.loads(files[name]), rng))
    else:
        files[name] = changed_text(files[name], rng)
    for key, text in files.items():
        _write(folder / key, text.encode())
    for chosen in (["images.txt"], ["r.json"], ["r.json", "opk.csv"]):
        paths = [folder / key for key in chosen]
        yield files[name].encode(), partial(delivery.read_views, paths, _UTM)


def archive_trials(folder: Path, rng: random.Random) -> Iterator[Trial]:
    packed, path, target = io.BytesIO(), folder / "in.zip", folder / "unpacked"
    with zipfile.ZipFile(packed, "w", rng.choice(_COMPRESSIONS)) as archive:
        for name in ("tiles/süd.xyz", "b.xyz"):
            archive.writestr(zipfile.ZipInfo(name), rng.choice(_TEXTS), archive.compression)
    path.write_bytes(content := changed_bytes(packed.getvalue(), rng.randint(1, 4), rng))
    yield content, lambda: _unpack_all(path, target)
    path.write_bytes(content := changed_bytes(gzip.compress(_TEXTS[0].encode(), mtime=0), 1, rng))
    yield content, lambda: archives.unpack(path, None, target)


def _unpack_all(path: Path, target: Path) -> None:
    for member in inputs.in_archive(path):
        archives.unpack(path, member, target)


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content)


def findings(folder: Path, rounds: Iterator[int]) -> dict[str, bytes]:
    """One input for each kind of fault. A round's number is its seed."""
    found: dict[str, bytes] = {}
    for rng in map(random.Random, rounds):
        for trials in (text_trials, catalogue_trials, orientation_trials, archive_trials):
            for content, read in trials(folder, rng):
                try:
                    with warnings.catch_warnings():
                        warnings.simplefilter("error")
                        read()
                except LidarBuildingsError as error:
                    if "\n" in str(error):
                        found.setdefault("a message of several lines", content)
                except Exception as error:
                    place = traceback.extract_tb(error.__traceback__)[-1]
                    found.setdefault(f"{type(error).__name__} in {place.name}", content)
    return found


def main() -> int:
    end, seeds = time.monotonic() + float(sys.argv[1] if sys.argv[1:] else 60), itertools.count()
    with tempfile.TemporaryDirectory() as folder:
        found = findings(Path(folder), itertools.takewhile(lambda _: time.monotonic() < end, seeds))
    for what, content in found.items():
        print(what, content[:300])
    print(f"{next(seeds) - 1} rounds, {len(found)} findings")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main())
