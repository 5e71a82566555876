"""Image edges as observations of the adjustment (Rottensteiner 2008, 8.3.3.1).

The paper gives each end of an image edge three unknowns and four observations. Here those are
eliminated, which leaves one condition: a point of the roof's edge lies in the plane through the
camera and the image edge.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.array_types import Array


@dataclass(frozen=True)
class Sightings:
    """One row for each end of an image edge."""

    vertices: Array  # (n, 2): those of the roof's edge
    plane: Array  # the row of the plane that the edge lies on
    share: Array  # of the way from the first vertex to the second
    normal: Array  # (n, 3), of the plane through the camera
    camera: Array  # (n, 3)
    sigma: Array  # m

    def misfits(self, xy: Array, planes: Array) -> Array:
        """In metres, for a roof with these vertices and planes."""
        return ((self._places(xy, planes) - self.camera) * self.normal).sum(axis=1)

    def linearise(self, xy: Array, planes: Array) -> tuple[Array, Array, Array]:
        """The misfits, and the columns and values of their derivatives.

        The unknowns are those of the planes, and then those of the vertices.
        """
        place, up, share = self._places(xy, planes), self.normal[:, 2:], self.share[:, None]
        by_place = self.normal[:, :2] + up * planes[self.plane, :2]
        slopes = np.hstack([up * place[:, :2], up, by_place * (1 - share), by_place * share])
        of_vertices = planes.size + 2 * np.repeat(self.vertices, 2, axis=1) + [0, 1, 0, 1]
        columns = np.hstack([3 * self.plane[:, None] + np.arange(3), of_vertices])
        return self.misfits(xy, planes), columns, slopes

    def _places(self, xy: Array, planes: Array) -> Array:
        first, second = xy[self.vertices.T]
        plan, plane = first + self.share[:, None] * (second - first), planes[self.plane]
        return np.column_stack([plan, (plane[:, :2] * plan).sum(axis=1) + plane[:, 2]])
