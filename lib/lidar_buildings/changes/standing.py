"""Whether the building of a footprint still stands."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.points.neighbours import nearest
from lidar_buildings.features.points.normals import local_planes
from lidar_buildings.features.rasters.rasterize import cell_max, cell_sum
from lidar_buildings.roofs.plane_detection.segmentation import RoofParameters, segment_roof

UNCHANGED, REDUCED, DEMOLISHED, UNKNOWN = "unchanged", "reduced", "demolished", "unknown"
_CELL = 0.25  # m
_RIM = 0.5  # m inside the walls, where a neighbour's eave or a misplaced wall does not count
_GROUND_HEIGHT = 1.0  # m, up to which a point shows that nothing is built there
_ROOF_HEIGHT = 1.8  # m; a lower plane is a car
_ROOF_REACH = 1.5  # spacings around a roof point that count as roofed
_GROUND_REACH = 1.5  # m around a ground point that count as seen; few pulses pass a crown
_GONE = 0.2  # of the footprint; with less roof, no building stands there
_SEEN = 0.45  # of the footprint, in which ground must show for it to be demolished
_MIN_LOST_WIDTH = 2.0  # m
_MIN_LOST_AREA = 8.0  # square metres
_MIN_LOST_SHARE = 0.15  # of the footprint; cadastres leave out light wells and passages
_LARGE_LOSS = 150.0  # square metres, which count in a building of any size
_GLASS_ON_PLANES = 0.75  # of the raised points; those of a crown lie on none
_GLASS_POINTS = 12  # of a plane at least, since a few leaves always fit one
_GLASS_NOISE = 0.06  # m
_GLASS_REACH = 2.0  # m around a point of a glass roof, which sends few echoes
_FOOT_HEIGHT = 0.3  # m, from which a heap shows over the ground
_MIN_FLANK_SHARE = 0.2  # of the raised cells, which are lower than any roof
_HEAP_NEIGHBOURS = 30  # of a local plane: a few square metres, which hold several lumps
_HEAP_ROUGHNESS = 0.04  # m about such planes; tiles and sheets have half of that


@dataclass(frozen=True)
class Standing:
    status: str
    lost_area: float = 0.0  # square metres of bare ground in the footprint
    reason: str = "neither roof nor ground shows"  # for a status that is unknown


def standing(footprint: shapely.Geometry, roof: Array, others: Array, spacing: float) -> Standing:
    """From the roof's points and all others, whose z is their height over the terrain."""
    core = footprint.buffer(-min(_RIM, footprint.area / footprint.length / 2), join_style="mitre")
    core = footprint if core.is_empty else core
    grid = Grid.over(Box(*footprint.bounds).grown(_GLASS_REACH), _CELL)
    inside = shapes.covers_cells(core, grid)
    if not inside.any():
        return Standing(UNKNOWN)
    others = others[shapes.contains(core, others)]
    roofed = inside & _near(grid, roof[roof[:, 2] > _GROUND_HEIGHT], _ROOF_REACH * spacing)
    ground = others[others[:, 2] < _GROUND_HEIGHT]
    seen = inside & _near(grid, ground, max(_GROUND_REACH, _ROOF_REACH * spacing))
    if (seen & ~roofed).sum() > _MIN_LOST_SHARE * inside.sum():
        raised = others[others[:, 2] > _ROOF_HEIGHT]
        raised = raised[~grid.nearest(roofed, raised)]
        glass = _on_glass(raised, spacing)
        roofed |= inside & _near(grid, glass, _GLASS_REACH)
        roof = np.vstack([roof, glass])
    bare = seen & ~roofed
    if roofed.sum() < _GONE * inside.sum():
        is_seen = bare.sum() >= _SEEN * inside.sum()
        return Standing(DEMOLISHED, footprint.area) if is_seen else Standing(UNKNOWN)
    if _is_heap(roof, others, spacing):
        return Standing(UNKNOWN, reason="a heap with no walls and no roof faces, such as rubble")
    radius = _MIN_LOST_WIDTH / 2 / _CELL
    cores = ndimage.distance_transform_edt(bare) > radius
    if not cores.any():
        return Standing(UNCHANGED)
    # What was left out along the walls and around the roof's points is given back.
    reach = radius + max(_RIM, _ROOF_REACH * spacing / 2) / _CELL
    lost = (ndimage.distance_transform_edt(~cores) <= reach) & shapes.covers_cells(footprint, grid)
    area = float(lost.sum()) * _CELL**2
    is_much = area >= max(_MIN_LOST_AREA, min(_MIN_LOST_SHARE * footprint.area, _LARGE_LOSS))
    return Standing(REDUCED, area) if is_much else Standing(UNCHANGED)


def _near(grid: Grid, xyz: Array, reach: float) -> Array:
    """The cells within so many metres of one of the points."""
    is_empty = cell_sum(grid, xyz) == 0
    if is_empty.all():
        return ~is_empty
    return np.asarray(ndimage.distance_transform_edt(is_empty) * grid.size <= reach)


def _is_heap(roof: Array, others: Array, spacing: float) -> bool:
    """A roof stands on walls, or else it is plane. Rubble rises from the ground, and is rough."""
    points = np.vstack([roof, others])
    grid = Grid.over(Box.around(points), max(1.0, 2 * spacing))
    tops = cell_max(grid, points, points[:, 2])
    tops = tops[tops > _FOOT_HEIGHT]
    if not len(tops) or np.mean(tops < _ROOF_HEIGHT) < _MIN_FLANK_SHARE:
        return False
    planes = local_planes(roof, nearest(roof, _HEAP_NEIGHBOURS, spacing, _GLASS_REACH + spacing))
    return bool(np.median(planes.roughness) > _HEAP_ROUGHNESS)


def _on_glass(raised: Array, spacing: float) -> Array:
    """Pulses pass glass as they pass leaves, but its echoes lie on planes."""
    if len(raised) < _GLASS_POINTS:
        return raised[:0]
    # Glass sends few echoes, so its points are looked at as a sparser scan.
    found = segment_roof(raised - raised.mean(axis=0), 2 * spacing, RoofParameters())
    is_on = (found.labels >= 0) & (np.bincount(found.labels + 1)[found.labels + 1] >= _GLASS_POINTS)
    is_glass = is_on.mean() >= _GLASS_ON_PLANES and found.noise < _GLASS_NOISE
    return raised[is_on] if is_glass else raised[:0]
