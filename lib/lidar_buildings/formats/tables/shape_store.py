"""Many shapes in one stream, so that a province's cadastre need not fit in memory."""

from __future__ import annotations

from array import array
from typing import IO

import shapely


class ShapeStore:
    """Shapes are appended, and read back by their place."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._starts = stream, array("q", [0])

    def append(self, shape: shapely.Geometry) -> None:
        self._stream.seek(self._starts[-1])
        self._starts.append(self._starts[-1] + self._stream.write(shapely.to_wkb(shape)))

    def __getitem__(self, place: int) -> shapely.Geometry:
        self._stream.seek(self._starts[place])
        return shapely.from_wkb(self._stream.read(self._starts[place + 1] - self._starts[place]))
