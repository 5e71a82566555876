"""Where a place appears in an aerial image.

A camera looks along its z axis, with x to the right and y down. A pixel is (column, row), and the
centre of the first one is (0, 0).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyval

from lidar_buildings.core.array_types import Array

_WIDEST_RAY = 5.0  # the tangent of 79 degrees; no frame is used farther from its axis
_RADII = 2000  # at which the distortion is tested for folding back
_UNDISTORTION_ROUNDS = 30  # enough for the strong barrel distortion of a small drone


@dataclass(frozen=True)
class Lens:
    """The interior orientation, with Brown's distortion as OpenCV writes it."""

    size: tuple[int, int]  # width and height in pixels
    focal: tuple[float, float]  # pixels
    principal: tuple[float, float]  # the pixel on the axis
    radial: tuple[float, ...] = ()  # the factors of r^2, r^4 and so on
    divisor: tuple[float, ...] = ()  # the same, of the polynomial that divides it
    tangential: tuple[float, float] = (0.0, 0.0)
    is_fisheye: bool = False  # r is then the angle from the axis, not its tangent

    def resized(self, width: int, height: int) -> Lens:
        """For a copy of the image with another number of pixels."""
        scale = np.array([width, height]) / self.size
        (fx, fy), (cx, cy) = self.focal * scale, np.add(self.principal, 0.5) * scale - 0.5
        return replace(self, size=(width, height), focal=(fx, fy), principal=(cx, cy))

    def pixels(self, rays: Array) -> Array:
        """(..., 2) for (..., 3) rays in the camera's frame. NaN where the lens does not look."""
        depth = np.where(rays[..., 2:] > 0, rays[..., 2:], np.nan)
        ideal = rays[..., :2] / depth
        ideal[~(np.hypot(ideal[..., 0], ideal[..., 1]) < self._widest)] = np.nan
        return self._distorted(ideal) * self.focal + self.principal

    def rays(self, pixels: Array) -> Array:
        """The inverse of `pixels`. Each ray has a z of 1."""
        wanted = (pixels - self.principal) / np.array(self.focal)
        ideal = wanted.copy()
        for _ in range(_UNDISTORTION_ROUNDS):
            ideal += wanted - self._distorted(ideal)
        return np.concatenate([ideal, np.ones_like(ideal[..., :1])], axis=-1)

    def holds(self, pixels: Array) -> Array:
        """Which pixels lie in the frame."""
        return np.asarray(((pixels >= 0) & (pixels <= np.subtract(self.size, 1))).all(axis=-1))

    def _distorted(self, ideal: Array) -> Array:
        if self.is_fisheye:
            radius = np.maximum(np.hypot(ideal[..., :1], ideal[..., 1:]), 1e-12)
            ideal = ideal * np.arctan(radius) / radius
        x, y, (p1, p2) = ideal[..., 0], ideal[..., 1], self.tangential
        square = x * x + y * y
        stretch = polyval(square, (1, *self.radial)) / polyval(square, (1, *self.divisor))
        across = x * stretch + 2 * p1 * x * y + p2 * (square + 2 * x * x)
        down = y * stretch + 2 * p2 * x * y + p1 * (square + 2 * y * y)
        return np.stack([across, down], axis=-1)

    @cached_property
    def _widest(self) -> float:
        """Beyond this tangent the polynomial turns, and would fold far places into the frame."""
        radii = np.linspace(0, _WIDEST_RAY, _RADII)
        reached = self._distorted(np.column_stack([radii, np.zeros(_RADII)]))[:, 0]
        return float(radii[np.argmax(np.append(np.diff(reached) <= 0, True))])


@dataclass(frozen=True)
class View:
    """One image's lens and its exterior orientation, in metres."""

    name: str
    lens: Lens
    centre: Array  # of projection
    rotation: Array  # (3, 3), from the world's axes to the camera's

    def project(self, xyz: Array) -> Array:
        """The pixel of each of the (..., 3) places."""
        return self.lens.pixels((xyz - self.centre) @ self.rotation.T)

    def pixel_size(self, xyz: Array) -> Array:
        """The metres that a pixel spans at each place, square to the ray."""
        return np.linalg.norm(xyz - self.centre, axis=-1) / min(self.lens.focal)

    def moved(self, offset: Array) -> View:
        return replace(self, centre=self.centre + offset)
