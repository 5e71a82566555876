"""Reads the features of a GeoJSON file that GDAL wrote, one at a time."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import IO, Any

_CHUNK = 2**20  # characters that are read at a time
_START = re.compile(r'"features"\s*:\s*\[')
_GAP = re.compile(r"[\s,]*")


def features(stream: IO[str], chunk: int = _CHUNK) -> Iterator[dict[str, Any]]:
    """Raises a ValueError if the file is cut short."""
    decoder, text = json.JSONDecoder(strict=False), stream.read(chunk)
    while not (start := _START.search(text)):
        text += _more(stream, chunk)
    place = start.end()
    while True:
        gap = _GAP.match(text, place)
        place = gap.end() if gap else place
        if text.startswith("]", place):
            return
        try:
            feature, place = decoder.raw_decode(text, place)
        except json.JSONDecodeError:  # the feature goes on beyond what was read
            text, place = text[place:] + _more(stream, max(chunk, len(text) - place)), 0
        else:
            yield feature


def _more(stream: IO[str], count: int) -> str:
    if text := stream.read(count):
        return text
    raise ValueError("the GeoJSON is cut short")
