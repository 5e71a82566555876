"""Fits one flat, shed, gable or hip roof to the points in a rectangle."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.array_types import XY, XYZ, Bool2D, Float1D, Float2D
from lidar_buildings.core.kernel import kernel

_SIGMA = 0.2  # m: how far a real roof strays from its primitive
_SCALES = tuple(k * _SIGMA for k in (5, 3, 2, 2, 2))  # m: the half-weight misfit of each round
_MIN_SLOPE = 0.08  # m a metre; a flatter roof is flat
_MAX_SLOPE = 2.5  # m a metre; a steeper fit follows wall points
# Each shape: its name, the sides (west, south, east, north) from which it rises, its parameters.
_SHAPES = (
    ("flat", (), 1),
    *(("shed", (side,), 2) for side in range(4)),
    ("gable", (0, 2), 2.5),
    ("gable", (1, 3), 2.5),
    ("hip", (0, 1, 2, 3), 3),
)
_SIDES = np.array([[side in sides for side in range(4)] for _, sides, _ in _SHAPES])
_PARAMETERS = np.array([count + 4 for _, _, count in _SHAPES])  # with the rectangle's
_OVERLAP = 0.01  # m by which lines pass their ends, so that they cross
_MISFIT_WEIGHT = 4  # turns the logarithm of a weight into the deviance of a heavy-tailed error


@dataclass(frozen=True)
class Primitive:
    shape: int
    box: tuple[float, ...]
    eaves: float
    slope: float  # rise over run
    cost: float
    is_poor: bool  # whether two might do better

    @property
    def planes(self) -> Float2D:
        """The roof is the lowest of them."""
        west, south, east, north = self.box
        inward = np.array([[1, 0, -west], [0, 1, -south], [-1, 0, east], [0, -1, north]])
        rising = inward[_SIDES[self.shape]] if self.shape else np.zeros((1, 3))
        return self.slope * rising + [0, 0, self.eaves]

    def lines(self) -> Float2D:
        """(n, 4): its sides, ridge and hips, each a little too long."""
        west, south, east, north = self.box
        x, y, half = (west + east) / 2, (south + north) / 2, min(east - west, north - south) / 2
        corners = [(west, south), (east, south), (east, north), (west, north)]
        lines = [(*corners[n - 1], *corners[n]) for n in range(4)]
        name, sides, _ = _SHAPES[self.shape]
        if name in ("gable", "hip"):
            along_y = sides == (0, 2) or (name == "hip" and east - west < north - south)
            lines.append((x, south, x, north) if along_y else (west, y, east, y))
        for cx, cy in corners if name == "hip" else ():
            lines.append(
                (cx, cy, cx + math.copysign(half, x - cx), cy + math.copysign(half, y - cy))
            )
        ends = np.array(lines)
        step = ends[:, 2:] - ends[:, :2]
        step *= _OVERLAP / np.hypot(*step.T)[:, None]
        return ends + np.hstack([-step, step])

    def distance(self, xy: XY) -> Float1D:
        """Outside the rectangle; negative within."""
        return np.maximum(self.box[:2] - xy, xy - self.box[2:]).max(axis=1)

    def describe(self, axes: Float2D, floor: float) -> dict[str, float | str]:
        """Lengths in metres, heights above the floor, and the ridge's direction from north."""
        name, sides, _ = _SHAPES[self.shape]
        size = np.subtract(self.box[2:], self.box[:2])
        along = int(size.argmax()) if name in ("flat", "hip") else 1 - sides[0] % 2
        rise = self.slope * size[1 - along] / (1 if name == "shed" else 2)
        numbers = {
            "length": size[along],
            "width": size[1 - along],
            "eaves_height": self.eaves - floor,
            "ridge_height": self.eaves + rise - floor,
            "slope": math.degrees(math.atan(self.slope)),
            "azimuth": math.degrees(math.atan2(*axes[along])) % 180,
        }
        return {"type": name, **{key: round(float(value), 2) for key, value in numbers.items()}}


def best_primitive(box: tuple[float, ...], xyz: XYZ, minimum: float) -> Primitive:
    """The cheapest shape whose eaves are no lower than `minimum`."""
    eaves, slope, misfit = _fit_all(
        np.ascontiguousarray(xyz), np.array(box), _SIDES, float(minimum)
    )
    penalty = _PARAMETERS * math.log(len(xyz) + 2)
    best = int(np.argmin(misfit + penalty))
    cost = float(misfit[best] + penalty[best])
    return Primitive(
        best, box, float(eaves[best]), float(slope[best]), cost, misfit[best] > penalty[0]
    )


@kernel
def _fit_all(
    xyz: XYZ, box: Float1D, sides: Bool2D, minimum: float
) -> tuple[Float1D, Float1D, Float1D]:
    """Height is linear in the distance from the eaves; chimneys and walls are weighted down."""
    eaves, slope, misfit = np.zeros(len(sides)), np.zeros(len(sides)), np.zeros(len(sides))
    run, weight = np.zeros(len(xyz)), np.empty(len(xyz))
    for shape in range(len(sides)):
        for n in range(len(xyz) if shape else 0):
            run[n] = np.inf
            for side in range(4):
                if sides[shape, side]:
                    run[n] = min(run[n], abs(xyz[n, side % 2] - box[side]))
        weight[:] = 1
        for scale in _SCALES:
            total = r = z = rr = rz = 0.0
            for n in range(len(xyz)):
                total, r, z = total + weight[n], r + weight[n] * run[n], z + weight[n] * xyz[n, 2]
                rr, rz = rr + weight[n] * run[n] ** 2, rz + weight[n] * run[n] * xyz[n, 2]
            rise = (rz - r * z / total) / (rr - r * r / total + 1e-9)
            slope[shape] = min(max(rise, _MIN_SLOPE), _MAX_SLOPE) if shape else 0.0
            eaves[shape] = max((z - slope[shape] * r) / total, minimum)
            for n in range(len(xyz)):
                weight[n] = 1 / (
                    1 + ((xyz[n, 2] - eaves[shape] - slope[shape] * run[n]) / scale) ** 2
                )
        for n in range(len(xyz)):
            misfit[shape] -= _MISFIT_WEIGHT * math.log(weight[n])
    return eaves, slope, misfit
