"""A survey's own class codes."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core import cloud
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError

Codes = tuple[tuple[int, int], ...]  # each code, and the standard class that it stands for
MEANINGS = {
    "building": cloud.BUILDING,
    "ground": cloud.GROUND,
    "vegetation": cloud.HIGH_VEGETATION,
    "water": cloud.WATER,
    "bridge": cloud.BRIDGE,
    "ignore": cloud.LOW_NOISE,
}


def parse(text: str) -> Codes:
    """From words such as building:19,ground:20. A bare code has the meaning of the one before."""
    found: dict[int, int] = {}
    meaning = ""
    for word in filter(None, (word.strip() for word in text.split(","))):
        named, _, code = (part.strip() for part in word.rpartition(":"))
        meaning = named.lower() or meaning
        is_code = (
            code.isascii() and code.isdecimal() and len(code) <= 3 and int(code) < cloud.CLASS_CODES
        )
        if meaning not in MEANINGS or not is_code:
            raise LidarBuildingsError(
                f"codes= cannot use {word[:40]!a}. Give a meaning and a code from 0 to 255, as in "
                f"building:19. The meanings are {', '.join(MEANINGS)}."
            )
        if found.setdefault(int(code), MEANINGS[meaning]) != MEANINGS[meaning]:
            raise LidarBuildingsError(f"codes= gives {code} two meanings. Keep one.")
    return tuple(sorted(found.items()))


def standard(classes: Array, codes: Codes) -> Array:
    if not codes:
        return classes
    table = np.arange(cloud.CLASS_CODES, dtype=np.uint8)
    table[[code for code, _ in codes]] = [meaning for _, meaning in codes]
    return table[classes]
