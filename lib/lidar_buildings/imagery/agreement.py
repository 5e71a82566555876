"""Whether an image's orientation fits the scan: do the roofs' edges fall on the image's?"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Array
from lidar_buildings.imagery.photo import Photo
from lidar_buildings.imagery.profiles import profile, steps_within
from lidar_buildings.imagery.visibility import Obstacles
from lidar_buildings.imagery.wire_frame import Wire

_REACH = 2.0  # m: the largest shift in plan that is corrected
_SHIFT_STEP = 0.05  # m between the shifts that are tried
_SHIFTS = steps_within(_REACH, _SHIFT_STEP)
_MIN_LENGTH = 2.0  # m; the scan places a shorter edge too badly
_EDGE_ERROR = 0.15  # spacings: about how far the scan's edges lie from the true ones
_MIN_WIRES = 4  # fewer cannot show that an image is wrong
_SURE = 4.5  # standard deviations; among so many shifts, chance reaches about 3.5
_LIKELY = 2.5  # the same for the one shift of zero, which needs no search
_NEAR_BEST = 0.75  # of the best shift's score; a smaller gain comes from the scan's own errors


@dataclass(frozen=True)
class Agreement:
    """For each shift of the image in plan, the sum of the wires' standardised responses."""

    sums: Array  # (east, north)
    wires: int

    def __add__(self, other: Agreement) -> Agreement:
        return Agreement(self.sums + other.sums, self.wires + other.wires)

    def correction(self) -> Array | None:
        """What to add to the camera's position, or None if no shift makes the image fit."""
        if self.wires < _MIN_WIRES:
            return np.zeros(3)
        score = self.sums / np.sqrt(self.wires)
        best = np.unravel_index(score.argmax(), score.shape)
        shift, as_given = _SHIFTS[list(best)], score[len(_SHIFTS) // 2, len(_SHIFTS) // 2]
        if as_given >= max(_LIKELY, _NEAR_BEST * score[best]):
            return np.zeros(3)
        is_inside = np.abs(shift).max() < _REACH - _SHIFT_STEP
        return np.append(-shift, 0) if score[best] >= _SURE and is_inside else None


def agreement(
    wires: Sequence[Wire], photo: Photo, obstacles: Obstacles, spacing: float
) -> Agreement:
    """Of one building's wires with one photo."""
    sums, count = np.zeros((len(_SHIFTS), len(_SHIFTS))), 0
    for wire in (wire for wire in wires if wire.length >= _MIN_LENGTH):
        step = photo.pixel_size(wire.middle) / 2
        offsets = steps_within(_REACH * 2**0.5, step)
        tilts = steps_within(_EDGE_ERROR * spacing, step)
        if seen := profile(wire, photo, obstacles, offsets, tilts, level=True):
            response = seen.response.max(axis=1)
            response = ndimage.gaussian_filter1d(response, _EDGE_ERROR * spacing / step)
            standard = (response - response.mean()) / max(response.std(), 1e-6)
            east, north = wire.right
            sums += np.interp(_SHIFTS[:, None] * east + _SHIFTS * north, offsets, standard)
            count += 1
    return Agreement(sums, count)
