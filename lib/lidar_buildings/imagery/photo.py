"""The part of an aerial image that shows one building."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.camera import View

_SMOOTHING = 0.7  # pixels: the sigma that calms noise, and keeps edges 3 pixels apart distinct
_RANGE = (2, 98)  # the percentiles of grey between which the contrast counts as 1


@dataclass(frozen=True)
class Photo:
    """Its own pixels may each be the mean of several of the image's."""

    number: int  # of the image among those of the run
    view: View
    grey: Array  # rows by columns, smoothed, and with a contrast of about 1
    first: Array  # the image's pixel at the centre of its first one
    step: int = 1  # the image's pixels along the side of one of its own

    @classmethod
    def of(cls, number: int, view: View, grey: Array, corner: Array, step: int = 1) -> Photo:
        """From grey values in any range, which begin at the image's pixel `corner`."""
        dark, bright = np.percentile(grey, _RANGE)
        scaled = ndimage.gaussian_filter(grey.astype(np.float32), _SMOOTHING)
        return cls(number, view, scaled / max(bright - dark, 1e-9), corner + (step - 1) / 2, step)

    def relative_to(self, origin: Array) -> Photo:
        return replace(self, view=self.view.moved(-origin))

    def pixel_size(self, place: Array) -> float:
        """In metres, at one place."""
        return float(self.view.pixel_size(place)) * self.step

    def sample(self, xyz: Array) -> Array:
        """The grey at which each of the (..., 3) places appears; NaN outside the photo."""
        pixel = np.nan_to_num((self.view.project(xyz) - self.first) / self.step, nan=-1)
        return ndimage.map_coordinates(
            self.grey, np.moveaxis(pixel[..., ::-1], -1, 0), order=1, cval=np.nan
        )
