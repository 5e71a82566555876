"""Rasters of heights: they stand in for points, but are never read as x, y and z."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lidar_buildings.core.errors import LidarBuildingsError

# How TIFF, BigTIFF, Erdas Imagine and binary Surfer files begin.
_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"EHFA_", b"DSBB", b"DSRB")
# How the headers of ESRI, GRASS and Surfer text grids begin.
_HEADER = re.compile(
    r"\s*((ncols|nrows)\s+\d|(north|rows|cols)\s*:\s*[-\d]|DSAA\s*$)", re.IGNORECASE
)
_HEADER_LINES = 8  # a grid's header is no longer
_MIN_COLUMNS = 20  # of a matrix with no header; points have fewer, or columns of unlike sizes
_UNLIKE = 10  # times the usual step between columns, from which x, y and z stand out


def refusal(path: Path) -> LidarBuildingsError:
    """The error for a raster that was given as points."""
    return LidarBuildingsError(
        f"<{path}> is a raster, not a point cloud. Import it with r.import, and give that map as "
        "surface=."
    )


def is_binary_grid(start: bytes) -> bool:
    """From the first bytes of a file."""
    return start.startswith(_SIGNATURES)


def has_grid_header(lines: Sequence[str]) -> bool:
    return any(_HEADER.match(line) for line in lines[:_HEADER_LINES])


def is_matrix(rows: Sequence[Sequence[float | None]]) -> bool:
    """Whether rows of numbers are wide, and their first three columns like all the others."""
    width = len(rows[0])
    table = np.array([row for row in rows if len(row) == width and None not in row], float)
    if width < _MIN_COLUMNS or len(table) < len(rows) / 2:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.median(np.abs(np.diff(table, axis=1)), axis=0)
        return bool(steps[:2].max() <= _UNLIKE * np.median(steps[2:]) + 1)
