"""JSON with all its digits.

Importing cjio makes the json module write six decimals, which would move 3D Tiles by metres. So
this file loads a copy of the encoder for itself.
"""

from __future__ import annotations

from importlib.util import find_spec, module_from_spec
from typing import Any


def _own_encoder() -> Any:
    spec = find_spec("json.encoder")
    assert spec and spec.loader
    spec.loader.exec_module(module := module_from_spec(spec))
    return module.JSONEncoder


_Encoder = _own_encoder()


def as_json(value: object, *, compact: bool = True) -> str:
    """In ASCII, so that no character such as U+2028 breaks a line. NaN is an error."""
    return str(_Encoder(separators=(",", ":") if compact else None, allow_nan=False).encode(value))
