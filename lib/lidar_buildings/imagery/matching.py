"""Matches a roof's edges with nearly parallel edges in photos (Rottensteiner 2008, 6.8.2)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Array
from lidar_buildings.imagery.photo import Photo
from lidar_buildings.imagery.profiles import Profile, profile, steps_within
from lidar_buildings.imagery.visibility import Obstacles
from lidar_buildings.imagery.wire_frame import Wire

_MAX_TURN = math.radians(8)  # between a wire and an image edge that is nearly parallel to it
_STEP = 0.5  # pixels between the lines that are tried
_MIN_RESPONSE = 0.3  # of an image edge; tiles and noise give less
_CLEAR = 1.25  # times any competitor: a lone photo cannot tell an eave from a shadow beside it
_SAME_LINE = 1.0  # pixels by which photos may differ on an edge, besides the plane's own error
_SIGMA = 0.4  # pixels: the standard deviation of a point of an image edge
_RIDGE_REACH = 0.5  # of the reach of a step, as two planes already say where their ridge is


@dataclass(frozen=True)
class Match:
    """One end of an image edge. The wire must pass through its ray."""

    wire: Wire
    photo: Photo
    share: float  # of the wire's length, beside which it lies
    normal: Array  # of the plane through the image edge and the camera
    sigma: float  # m


def matches(
    wire: Wire, photos: Sequence[Photo], obstacles: Obstacles, reach: float, height_error: float
) -> list[Match]:
    """The image edge on which most photos agree, within `reach` metres in plan of the wire.

    `height_error` is how far the wire's plane may be off, in metres.
    """
    step = _STEP * min(photo.pixel_size(wire.middle) for photo in photos)
    reach = max(reach * (_RIDGE_REACH if wire.is_ridge else 1), 6 * step)
    offsets = steps_within(reach, step)
    tilts = steps_within(min(reach, wire.length / 2 * math.tan(_MAX_TURN)), step)
    seen = [(p, own) for p in photos if (own := profile(wire, p, obstacles, offsets, tilts))]
    if not seen:
        return []
    slack = [round(_slack(wire, photo, height_error) / step) for photo, _ in seen]
    peaks = [_peaks(own.response) for _, own in seen]
    votes = np.array(
        [ndimage.maximum_filter(own, 2 * n + 1) for own, n in zip(peaks, slack, strict=True)]
    )
    # Of two lines that the photos show alike, the one nearer to the scan's is the roof's.
    nearness = np.exp(-0.5 * (offsets[:, None] ** 2 + tilts**2) / reach**2)
    score = votes.sum(axis=0) * nearness * ((votes > 0).sum(axis=0) >= min(len(seen), 2))
    if not score.any() or (len(seen) == 1 and not _is_clear(peaks[0] * nearness, slack[0])):
        return []
    agreed = np.unravel_index(score.argmax(), score.shape)
    found: list[Match] = []
    for (photo, own), peak, within in zip(seen, peaks, slack, strict=True):
        if (line := _line_near(own.response, peak, agreed, within)) is not None:
            offset, tilt = line * step + (offsets[0], tilts[0])
            found += _ends(wire, photo, own, offset, tilt)
    return found


def _is_clear(peaks: Array, within: int) -> bool:
    """Whether the strongest line has no competitor at another offset."""
    strongest = peaks.max(axis=1)
    competitors = strongest[np.abs(np.arange(len(strongest)) - strongest.argmax()) > within]
    return bool(strongest.max() > _CLEAR * competitors.max(initial=0))


def _slack(wire: Wire, photo: Photo, height_error: float) -> float:
    """How far in plan the photo may put an edge from where it is. An oblique one errs more."""
    way = photo.view.centre - wire.middle
    parallax = abs(way[:2] @ wire.right) / max(way[2], 1e-3)
    return _SAME_LINE * photo.pixel_size(wire.middle) + height_error * parallax


def _peaks(response: Array) -> Array:
    """The response of each line that is stronger than those around it, and 0 elsewhere."""
    is_peak = (response == ndimage.maximum_filter(response, 3)) & (response > _MIN_RESPONSE)
    is_peak[[0, -1]] = is_peak[:, [0, -1]] = False
    return response * is_peak


def _line_near(
    response: Array, peaks: Array, agreed: tuple[np.intp, ...], within: int
) -> Array | None:
    """The row and column of the strongest peak near the agreed one, to a part of a step."""
    places = np.argwhere(peaks)
    places = places[np.abs(places - agreed).max(axis=1) <= within]
    if not len(places):
        return None
    row, column = places[peaks[tuple(places.T)].argmax()]
    across, turning = response[row - 1 : row + 2, column], response[row, column - 1 : column + 2]
    return np.array([row + _summit(across), column + _summit(turning)])


def _summit(values: Array) -> float:
    """Of the parabola through three values, from the middle one."""
    before, middle, after = values
    return float((before - after) / min(2 * (before + after - 2 * middle), -1e-12))


def _ends(wire: Wire, photo: Photo, seen: Profile, offset: float, tilt: float) -> Iterator[Match]:
    rays = wire.places(seen.shares, offset + tilt * (2 * seen.shares - 1)) - photo.view.centre
    normal = np.cross(*rays)
    sigma = _SIGMA * photo.pixel_size(wire.middle)
    for share in seen.shares.tolist():
        yield Match(wire, photo, share, normal / np.linalg.norm(normal), sigma)
