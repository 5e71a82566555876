"""Gabor filters and co-occurrence features (Wang and Zhao, 3.2.2 and 3.2.3)."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Array, Bool2D, Float3D, Int2D
from lidar_buildings.core.kernel import kernel

WAVELENGTH = 3.0  # cells; nearly the shortest wave that a raster holds, as foliage gives it
_SIGMA = 1.0  # cells, of the filter's envelope
_DIRECTIONS = 4  # of the waves
LEVELS = 8  # of grey; a window of 25 cells could not fill a larger matrix


def gabor_energy(z: Array) -> Array:
    """(4, rows, cols): the amplitude of short waves in each direction. A plane gives none."""
    y, x = np.mgrid[-2:3, -2:3]
    envelope = np.exp(-(x * x + y * y) / (2 * _SIGMA**2))
    basis = np.column_stack([np.ones(x.size), x.ravel(), y.ravel()])
    weighted = basis * envelope.reshape(-1, 1)
    energies = []
    for angle in np.arange(_DIRECTIONS) * math.pi / _DIRECTIONS:
        wave = envelope * np.exp(
            2j * math.pi * (x * math.cos(angle) + y * math.sin(angle)) / WAVELENGTH
        )
        wave = wave.ravel() - weighted @ np.linalg.solve(basis.T @ weighted, basis.T @ wave.ravel())
        wave = wave.reshape(x.shape) * 2 / envelope.sum()
        parts = (ndimage.correlate(z, part, mode="nearest") for part in (wave.real, wave.imag))
        energies.append(np.hypot(*parts))
    return np.array(energies)


def cooccurrence(levels: Array, mask: Array, radius: int) -> Array:
    """(4, rows, cols): Haralick's contrast, energy, entropy and homogeneity around each cell.

    The matrix is symmetric, and counts neighbours along rows and columns within the mask.
    """
    return _cooccurrence(np.ascontiguousarray(levels, np.int64), np.ascontiguousarray(mask), radius)


@kernel
def _cooccurrence(levels: Int2D, mask: Bool2D, radius: int) -> Float3D:
    rows, cols = levels.shape
    features, matrix = np.zeros((4, rows, cols)), np.zeros((LEVELS, LEVELS))
    for row in range(rows):
        for col in range(cols):
            if not mask[row, col]:
                continue
            matrix[:], total = 0, 0
            north, east = min(row + radius + 1, rows), min(col + radius + 1, cols)
            for r in range(max(row - radius, 0), north):
                for c in range(max(col - radius, 0), east):
                    for r2, c2 in ((r + 1, c), (r, c + 1)):
                        if r2 < north and c2 < east and mask[r, c] and mask[r2, c2]:
                            matrix[levels[r, c], levels[r2, c2]] += 1
                            matrix[levels[r2, c2], levels[r, c]] += 1
                            total += 2
            for i in range(LEVELS):
                for j in range(LEVELS):
                    if matrix[i, j]:
                        p = matrix[i, j] / total
                        features[0, row, col] += (i - j) ** 2 * p
                        features[1, row, col] += p * p
                        features[2, row, col] -= p * math.log(p)
                        features[3, row, col] += p / (1 + (i - j) ** 2)
    return features
