"""Numbers the flight strips of a survey, from the points' source ids and GPS times.

Neither is enough alone: many files have one id for all, or one for each tile, and some have no
times. So a strip is the points of one id that follow each other with no long pause.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lidar_buildings.core.array_types import Array, Byte1D, Float1D, Int1D, Short1D
from lidar_buildings.core.arrays import run_starts

_TICK = 5.0  # s: the step in which time is kept
_PAUSE = 4  # ticks; an aircraft takes longer to turn, and a drone about as long
_MAX_STRIPS = 1 << 16  # their numbers take 16 bits
_ID_SHIFT = 32  # bits that the tick takes, under the source id


def passes_of(source_id: Short1D, gps_time: Float1D) -> tuple[Int1D, Byte1D]:
    """The distinct pairs of id and tick, each as one number, and each point's place among them."""
    tick = np.nan_to_num(gps_time / _TICK).clip(-(2**31), 2**31 - 1).astype(np.int64) + 2**31
    key = source_id.astype(np.int64) << _ID_SHIFT | tick
    starts = run_starts(key)  # most files keep the order of the flight, which spares the sort
    passes, place = np.unique(key[starts], return_inverse=True)
    place = place.astype(np.min_scalar_type(len(passes)))
    return passes, np.repeat(place, np.diff(starts, append=len(key)))


def strip_numbers(passes: Sequence[Array]) -> list[Array]:
    """For the passes of each piece of the input, the numbers of their strips."""
    distinct = np.unique(np.concatenate(passes))
    number: Array = np.cumsum(np.diff(distinct, prepend=distinct[:1]) > _PAUSE)
    if len(number) and number[-1] >= _MAX_STRIPS:  # these are no times of a flight
        number = np.unique(distinct >> _ID_SHIFT, return_inverse=True)[1]
    return [number[np.searchsorted(distinct, own)].astype(np.uint16) for own in passes]
