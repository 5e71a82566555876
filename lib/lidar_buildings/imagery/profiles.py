"""How strongly a photo shows a straight edge at each place beside a wire.

The photo is sampled on the roof's plane, not in its own rows and columns. So lens and perspective
are undone, and an edge of the roof has the same offset in every photo. A shadow on the ground and
the foot of a wall do not, because they lie at another height.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.array_types import Array, Float2D
from lidar_buildings.core.kernel import kernel
from lidar_buildings.imagery.photo import Photo
from lidar_buildings.imagery.visibility import Obstacles
from lidar_buildings.imagery.wire_frame import Wire

MIN_PIXELS = 8  # along a wire; a shorter one has no direction in an image
_END = 0.12  # of a wire at each end, which is left out because its corners are not sure yet
_MAX_SAMPLES = 48  # along a wire; more add time and no precision
_PIECE = 6  # samples that must agree on which side is the brighter; the background changes
_MIN_SEEN = 0.4  # of a wire, which a photo must show
_HALF_STRENGTH = 0.03  # the change of grey in a pixel at which an edge has half the response


@dataclass(frozen=True)
class Profile:
    """The response, from 0 to 1, of lines by their offset in the middle and their tilt."""

    response: Array  # (offsets, tilts)
    shares: Array  # of the wire: two places, well apart, within the part that the photo shows


def steps_within(reach: float, step: float) -> Array:
    """Multiples of the step, from minus to plus the reach."""
    count = int(np.ceil(reach / step))
    return np.arange(-count, count + 1) * step


def profile(
    wire: Wire,
    photo: Photo,
    obstacles: Obstacles,
    offsets: Array,
    tilts: Array,
    *,
    level: bool = False,
) -> Profile | None:
    """None if the photo does not show the wire.

    A line lies `offset` metres to the right of the wire's middle, and `tilt` more at its end. Both
    come from `steps_within`, with one step.
    """
    pixel, step = photo.pixel_size(wire.middle), offsets[1] - offsets[0]
    if wire.length < MIN_PIXELS * pixel:
        return None
    count = int(np.clip(wire.length / pixel, _PIECE, _MAX_SAMPLES))
    shares = np.linspace(_END, 1 - _END, count)
    shares = shares[obstacles.in_sight(wire.places(shares), photo.view.centre)]
    margin = len(tilts) // 2 + 2
    across = offsets[0] + step * np.arange(-margin, len(offsets) + margin)
    grey = photo.sample(wire.places(shares[:, None], across, level=level))
    is_framed = np.isfinite(grey).all(axis=1)
    if is_framed.sum() < max(_MIN_SEEN * count, _PIECE):
        return None
    shares, gradient = shares[is_framed], np.gradient(grey[is_framed], axis=1) * (pixel / step)
    leaning = np.outer(tilts / step, 2 * shares - 1) + margin
    response = _responses(gradient / _HALF_STRENGTH, leaning, len(offsets), len(shares) // _PIECE)
    return Profile(response, np.quantile(shares, [0.15, 0.85]))


@kernel
def _responses(gradient: Float2D, leaning: Float2D, offsets: int, pieces: int) -> Float2D:
    """`leaning` has, for each tilt and sample, the column of the line with the first offset."""
    response, samples = np.zeros((offsets, len(leaning))), len(gradient)
    for tilt in range(len(leaning)):
        for offset in range(offsets):
            for piece in range(pieces):
                first, last = piece * samples // pieces, (piece + 1) * samples // pieces
                total = 0.0
                for n in range(first, last):
                    column = offset + int(leaning[tilt, n])
                    part = leaning[tilt, n] % 1
                    total += gradient[n, column] * (1 - part) + gradient[n, column + 1] * part
                strength = abs(total) / (last - first)
                response[offset, tilt] += strength / (1 + strength) / pieces
    return response
