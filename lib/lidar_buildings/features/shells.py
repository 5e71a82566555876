"""How well points fit one smooth shell: a dome, a vault or a cone."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.arrays import Array

_ROUNDS = 3  # of weighting
_KEPT_SHARE = 0.85  # of the points; the rest may be a lantern, a wall or a branch
_MIN_DEPTH = 0.2  # m: the RMS about one plane, under which it is that plane
_MIN_POINTS = 20  # twice the unknowns
_MAX_ONE_WAY = 0.6  # the mean tilt over the mean of its size; the flank of a hill has nearly 1


def shell_rms(xyz: Array) -> float:
    """The RMS distance in metres from the quadric that fits best, or inf if it is no cap.

    The fit is algebraic, and each point's error is divided by the gradient there, which is its
    distance to first order. A cap has its highest point inside, and falls to opposite sides.
    """
    if len(xyz) < _MIN_POINTS:
        return np.inf
    centred = xyz - xyz.mean(axis=0)
    if np.linalg.eigvalsh(np.cov(centred.T))[0] < _MIN_DEPTH**2:
        return np.inf
    scale = np.sqrt((centred**2).sum(axis=1).mean())
    x, y, z = (centred / scale).T
    # The squares sum to a fixed value, so two planes cannot pass for a quadric as easily.
    terms = np.column_stack([x * x - z * z, y * y - z * z, x * y, x, y, z, np.ones(len(x))])
    weight = np.ones(len(x))
    for _ in range(_ROUNDS):
        xx, yy, xy, dx, dy, dz, _ = fit = np.linalg.lstsq(
            terms * weight[:, None], -z * z * weight, rcond=None
        )[0]
        gradient = np.array(
            [2 * xx * x + xy * y + dx, 2 * yy * y + xy * x + dy, 2 * (1 - xx - yy) * z + dz]
        )
        steepness = np.maximum(np.linalg.norm(gradient, axis=0), 1e-6)
        distance = np.abs(terms @ fit + z * z) / steepness * scale
        kept = distance <= np.quantile(distance, _KEPT_SHARE)
        weight = kept / np.maximum(steepness, np.median(steepness) / 2)
    tilt = gradient[:2] / steepness
    is_cap = np.hypot(*tilt.mean(axis=1)) < _MAX_ONE_WAY * np.hypot(*tilt).mean()
    return float(np.sqrt(np.mean(distance[kept] ** 2))) if is_cap else np.inf
