"""A fingerprint of a job, the same in every process, so that a resumed run finds its tiles."""

from __future__ import annotations

import dataclasses
import hashlib
from functools import cache, partial
from pathlib import Path
from types import FunctionType, MethodType

import numpy as np
import shapely

_CHUNK = 1 << 22  # bytes that are read at a time


def digest(value: object) -> str:
    """Twenty hexadecimal digits for plain values, arrays, shapes, dataclasses and functions."""
    return hashlib.sha256(_spell(value).encode("utf-8", "backslashreplace")).hexdigest()[:20]


def file_digest(path: Path) -> str:
    """The same for the content of a file."""
    total = hashlib.sha256()
    with path.open("rb") as stream:
        while chunk := stream.read(_CHUNK):
            total.update(chunk)
    return total.hexdigest()[:20]


@cache
def library_digest() -> str:
    """Changes with any line of the library, which a version number need not."""
    root = Path(__file__).parents[1]
    files = sorted(p for p in root.rglob("*") if p.suffix in (".py", ".json", ".onnx"))
    return digest([file_digest(path) for path in files])


def _spell(value: object) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | bytes | int | float | Path):
        return repr(value)
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, shapely.Geometry):
        return hashlib.sha256(value.wkb).hexdigest()
    if isinstance(value, list | tuple | range):
        return f"[{','.join(map(_spell, value))}]"
    if isinstance(value, dict):
        return _spell(sorted(value.items()))
    if isinstance(value, partial):
        return _spell((value.func, value.args, value.keywords))
    if isinstance(value, MethodType):
        return _spell((value.__func__, value.__self__))
    if isinstance(value, FunctionType | type):
        return f"{value.__module__}.{value.__qualname__}"
    if dataclasses.is_dataclass(value):
        parts = [getattr(value, field.name) for field in dataclasses.fields(value)]
        return type(value).__name__ + _spell(parts)
    raise TypeError(f"a job cannot hold a {type(value).__name__}")
