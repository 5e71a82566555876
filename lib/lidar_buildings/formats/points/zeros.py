"""What the zeros among heights mean: no data, or the ground under heights over the ground.

Zeros that enclose terrain are a gap. Zeros that enclose only roofs and crowns are the ground.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.rasterize import cell_max

_LOW = 1.5  # m; where most neighbours of the zeros lie so near, they are one surface with them
_HIGHEST_ROOF = 150.0  # m; if all heights lie over this, they are over the sea
_HIGHEST_CROWN = 100.0  # m
_LARGEST_ROOF = 100_000.0  # square metres
_ALONE = 0.8  # of all cells with a height; terrain is one piece, and a town is many
_FILLING = 0.55  # of the raster; it is cut to fit a terrain, but has room around a building
_WIDEST_THING = 40.0  # m, that is sought on a piece
_THING_HEIGHT, _THING_AREA = 2.5, 15.0  # m and square metres: a house or a tree, but no chimney
_MANY_THINGS = 3  # a podium bears one or two towers
_LEVEL = 0.5  # m over the opening, within which a cell is the base on which things stand
_MIN_BASE = 0.2  # of a terrain's cells; a canopy or a block of houses shows less of its base
_TAIL = 0.005  # of the cells, which may be noise
_SAMPLE_SIDE = 2000  # cells of about 1 m, which bounds the memory
_CELL_SPACINGS = 1.5  # along a cell into which points are put, so that few stay empty
_MAX_CELLS = 4_000_000  # into which points are put, which bounds the memory


def are_gaps_in(values: Array, size: float, unit: float, may_be_ground: bool) -> bool:
    """For a raster of any extent, from the square in which most zeros meet heights."""
    stride = max(int(1 / size), 1)
    side = _SAMPLE_SIDE * stride
    rows, cols = (range(0, count, side) for count in values.shape)
    parts = [values[r : r + side : stride, c : c + side : stride] for r in rows for c in cols]
    counts = [min((part == 0).sum(), (np.abs(part) > 0).sum()) for part in parts]
    # If the stride passed over all zeros, they are stray cells, and any square with heights tells.
    counts = counts if max(counts) else [np.isfinite(part).sum() for part in parts]
    z = np.array(parts[np.argmax(counts)]) * unit
    return are_gaps(z, size * stride, may_be_ground=may_be_ground)


def are_gaps(z: Array, size: float, *, may_be_ground: bool = True) -> bool:
    """For a raster in metres, with NaN where it has no value, and cells `size` metres wide.

    A terrain model holds no roofs, so zeros that lie apart from it never are its ground.
    """
    is_zero = z == 0
    has_height = np.isfinite(z) & ~is_zero
    rim = z[has_height & filters.dilate(is_zero, 1)]
    if not has_height.any() or (len(rim) and np.median(np.abs(rim)) < _LOW):
        return False
    lowest, middle = np.quantile(z[has_height], [_TAIL, 0.5])
    if not may_be_ground or not len(rim) or lowest > _HIGHEST_ROOF or middle < 0:
        return True
    return _is_terrain(np.where(has_height, z, np.nan), size)


def are_gaps_among_points(xyz: Array) -> bool:
    """The same for points, as those of a raster that was saved as text."""
    box = Box.around(xyz)
    width, depth = box.east - box.west, box.north - box.south
    size = _CELL_SPACINGS * math.sqrt(width * depth / min(len(xyz), _MAX_CELLS))
    size = max(size, 1, max(width, depth) / _MAX_CELLS)
    return are_gaps(cell_max(Grid.over(box, size), xyz, xyz[:, 2]), size)


def _is_terrain(z: Array, size: float) -> bool:
    # Single cells that no point fell into do not part a piece.
    pieces = ndimage.label(filters.closing(np.isfinite(z), 1))[0]
    areas = np.bincount(pieces.ravel())[1:] * size**2
    is_wide = 2 * areas[areas > _LARGEST_ROOF].sum() > areas.sum()
    if not is_wide and areas.max() < _ALONE * areas.sum():
        return False
    piece = pieces == areas.argmax() + 1
    z = np.where(piece, z, np.nan)
    over = filters.over_opening(z, math.ceil(_WIDEST_THING / 2 / size))
    has_base = (over < _LEVEL).sum() > _MIN_BASE * piece.sum()
    lowest, highest = np.nanquantile(z, [_TAIL, 1 - _TAIL])
    if not has_base and lowest < _THING_HEIGHT + _LEVEL and highest < _HIGHEST_CROWN:
        return False  # a canopy, which comes down to the zeros in places
    things = np.bincount(ndimage.label(over > _THING_HEIGHT)[0].ravel())[1:] * size**2
    bears_things = has_base and (things >= _THING_AREA).sum() >= _MANY_THINGS
    spans = any(own[0].any() and own[-1].any() for own in (piece, piece.T))
    return bool(is_wide or bears_things or spans or piece.mean() > _FILLING)
