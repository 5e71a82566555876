"""The edges of a roof as lines in space."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.adjusting import observations
from lidar_buildings.roofs.partitioning.arrangement import ENDS, LEFT, OUTSIDE, RIGHT
from lidar_buildings.roofs.partitioning.partition import Partition


@dataclass(frozen=True)
class Wire:
    """One edge. At a step it is the upper one, since the foot of a wall is often hidden."""

    edge: int  # its row in the partition
    plane_row: int
    plane: Array
    ends: Array  # (2, 2), in plan
    is_ridge: bool
    is_outer: bool

    @property
    def length(self) -> float:
        return float(np.hypot(*(self.ends[1] - self.ends[0])))

    @property
    def right(self) -> Array:
        """The unit vector in plan that points to its right, which is outwards on the rim."""
        dx, dy = (self.ends[1] - self.ends[0]) / self.length
        return np.array([dy, -dx])

    def places(self, shares: Array, offsets: Array | float = 0.0, *, level: bool = False) -> Array:
        """(..., 3): at shares of its length, and so many metres to its right.

        They stay on its plane, or if `level`, at the height of the edge itself.
        """
        on_edge = self.ends[0] + np.asarray(shares)[..., None] * (self.ends[1] - self.ends[0])
        xy = on_edge + np.asarray(offsets)[..., None] * self.right
        z = np.broadcast_to(planes.heights(self.plane, on_edge if level else xy), xy.shape[:-1])
        return np.concatenate([xy, z[..., None]], axis=-1)

    @property
    def middle(self) -> Array:
        return self.places(np.array(0.5))


def wires(roof: Partition) -> list[Wire]:
    """One for each edge of the partition."""
    is_left_higher = roof.steps().sum(axis=1) >= 0
    rows = roof.plane_of[np.where(is_left_higher, roof.edges[:, LEFT], roof.edges[:, RIGHT])]
    is_ridge, is_outer = observations.ridges(roof), roof.edges[:, RIGHT] == OUTSIDE
    return [
        Wire(n, int(row), roof.planes[row], ends, bool(is_ridge[n]), bool(is_outer[n]))
        for n, (row, ends) in enumerate(zip(rows, roof.xy[roof.edges[:, ENDS]], strict=True))
    ]
