"""Planes with an eave. A house on a slope, or in a thicket, may show no other sign of walls."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lidar_buildings.core.arrays import FAR, Array, group_mean
from lidar_buildings.features import filters
from lidar_buildings.features.normals import segment_planes
from lidar_buildings.terrain.local_fit import plane_residuals
from lidar_buildings.terrain.lowest import Lowest

_PLANAR = 0.04  # m about a local plane: paving and roofs, but not grass
_EAVE = 1.5  # m down from a plane's rim, beyond what its slope explains
_EAVE_RADIUS = 3  # cells; the plane itself ends a cell short of the eave
_MIN_EAVE_SHARE = 0.25  # of the rim: one side of four
_MIN_CELLS = 6  # of a plane; fewer come together by chance
_WIDE_RADIUS = 4  # cells, over which a rock or a dome shows its curve
_EXACT = 0.07  # m about one plane; the flank of a smooth rock curves away from it
_MIN_PITCH = 0.12  # m a metre; a level plane with an eave may be a terrace or a quay
_MAX_PITCHED_AREA = 300.0  # square metres; a larger plane may be a steep street
_RIDGE = 3  # cells between the planes of one roof


@dataclass(frozen=True)
class RoofPlanes:
    labels: Array  # from 1, for the cells that lie on one plane with their neighbours
    local_rms: Array  # of each cell's neighbours about their plane
    convexity: Array  # each cell's height over the plane of a wider neighbourhood
    wide_rms: Array  # about that plane
    wide_slope: Array
    with_eave: Array  # the cells on and beside any plane that has an eave
    pitched: Array  # the cells of pitched roofs, with their ridges and eaves

    @classmethod
    def of(cls, lowest: Lowest) -> RoofPlanes:
        size = lowest.grid.size
        near = plane_residuals(lowest, lowest.known, 1)
        rms, slope = near.rms, near.slope
        labels, last = ndimage.label(
            lowest.known & (np.maximum(rms, np.abs(near.residual) / 2) < _PLANAR)
        )
        cells = np.bincount(labels.ravel())
        z = np.where(lowest.known, lowest.z, np.float32(FAR))
        drop = z - filters.erode(z, _EAVE_RADIUS) - slope * _EAVE_RADIUS * size
        is_rim = (labels > 0) & (filters.erode(labels, 1) == 0)
        has_eave = group_mean(labels[is_rim], drop[is_rim] > _EAVE, last + 1) > _MIN_EAVE_SHARE
        has_eave &= cells >= _MIN_CELLS

        is_pitched = group_mean(labels.ravel(), slope.ravel()) > _MIN_PITCH
        is_pitched &= (cells * size**2 < _MAX_PITCHED_AREA) & (cells >= _MIN_CELLS / 2)
        on_plane = np.flatnonzero(labels)
        whole = segment_planes(lowest.points(on_plane), labels.ravel()[on_plane], last + 1)
        is_pitched &= whole.roughness < _EXACT
        is_pitched[0] = False
        across_a_ridge = filters.dilate((is_pitched & has_eave)[labels], _RIDGE)
        is_pitched &= np.bincount(labels[across_a_ridge], minlength=last + 1) > 0
        with_eave = filters.dilate(has_eave[labels], 1)
        pitched = filters.dilate(is_pitched[labels], _RIDGE - 1)
        wide = plane_residuals(lowest, lowest.known, _WIDE_RADIUS)
        return cls(labels, rms, wide.residual, wide.rms, wide.slope, with_eave, pitched)
