"""What can be measured of a candidate as a whole."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core.arrays import FAR, Array, order_statistic
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.detect.auto.features import RAISED, STEEPEST_ROOF
from lidar_buildings.detect.verdict import is_building
from lidar_buildings.features import filters
from lidar_buildings.features.discs import nearest_marked
from lidar_buildings.features.neighbours import nearest
from lidar_buildings.features.normals import Planes, local_planes, plane_inliers, segment_planes
from lidar_buildings.features.rasterize import cell_max, cell_min, cell_sum
from lidar_buildings.features.rims import rim_of, squareness
from lidar_buildings.features.shells import shell_rms
from lidar_buildings.outline.candidate import ON_GROUND, Candidate
from lidar_buildings.outline.contours import contours
from lidar_buildings.outline.regular import from_a_corner

_JUMP = 1.3  # m down across the rim; a hillside falls less within two cells
# A rim with no points beyond it lies at a wall's shadow, at water or at the scan's edge. It counts
# as mostly walled, but for less than a rim that was seen.
_UNSEEN_WALL = 0.75  # the share of such a rim that counts as walled
_UNSEEN_DISCOUNT = 0.6  # of its weight
_END = 0.03  # of its length, at each end
_FACING = 0.8  # the cosine from which a piece of the rim faces along the axis
_OFFSHORE = 2.5  # m beyond the rim, which is past a boat's gunwale
_MAX_FITTED_POINTS = 1000  # more would only cost time
_RIM_BLUR = 0.6  # m: the rim's direction is taken over about this much to each side
_SEEDS = 48  # local planes, from the smoother half of the points, that are tried on the whole
_SEED_NEIGHBOURS = 8  # of each local plane
_ON_PLANE = 0.03  # m, beyond the survey's noise
_LARGE_SHARE = 0.1  # of the points, from which a plane is large
_LARGE_AREA = 25.0  # square metres, from which it is large too
_MIN_PLANE_POINTS = 6  # twice what any plane fits
_EDGE_NOISE = 0.2  # m by which a straight eave wanders, beyond half a spacing
_LONG_RUN = 1.3  # times the chord of a circle
_LONGEST_CHORD = 10.0  # m; a large block has no longer walls than a middling one
_LOW_QUANTILE = 0.05  # of the heights, for the eave
_SEED_REACH = 4  # spacings, within which those neighbours lie
_TOO_FEW = 4  # points, which give no trustworthy plane
_RIM_BLUR_SPACINGS = 0.7  # in a sparse scan, the rim is ragged over about this many spacings
_FINEST_CELL = 0.5  # m; a smaller one may hold only the points of a gutter
_BEYOND = 1.5  # cells outward, where the foot of the wall is sought
_GRID_MARGIN = 4  # cells, which hold all that is looked at
_EMPTY = 0.25  # of the usual density, under which a cell is water


@dataclass(frozen=True)
class Measures:
    """Shares are from 0 to 1, and lengths in metres."""

    area: float
    spacing: float
    chance: float  # the mean of what the networks gave its points
    width: float  # of the largest disc that fits in it
    height: float  # the median over the terrain
    eave: float  # the height of its lowest part
    walled: float  # of the rim, with a jump down
    has_end_wall: bool  # whether a jump down was seen at either end of its long axis
    afloat: float  # of the rim, with no points beyond it and none on the opposite side
    straight: float  # of the rim, in runs longer than a round edge would give
    square: float  # how well the rim keeps to two directions at a right angle
    faces: float  # of its points, on exact planes of any size that end at a crease or an edge
    planar: float  # of its points, on large planes
    foliage: float  # of the raised points within it, off the roof
    ground: float  # of the points within it, on the ground
    pitch: float  # degrees: the median slope of its parts
    plane_rms: float  # about one plane through it all
    sample: Array  # some of its points

    @property
    def length(self) -> float:
        """Along it, also where it curves."""
        return self.area / self.width

    @property
    def elongation(self) -> float:
        return self.length / self.width

    @property
    def shell_rms(self) -> float:
        """About one dome or vault."""
        return shell_rms(self.sample)


def measure(candidate: Candidate) -> Measures | None:
    """None if it holds no roof point."""
    cloud, height = candidate.points()
    verdict, mask, grid = candidate.verdicts(), candidate.mask, candidate.grid
    inside = grid.nearest(mask, cloud.xyz)
    on_roof = is_building(verdict)
    roof = np.flatnonzero(inside & on_roof)
    if not len(roof):
        return None
    sample = cloud.xyz[roof[:: -(-len(roof) // _MAX_FITTED_POINTS)]]
    plane = segment_planes(sample, np.zeros(len(sample), np.int64), 1)
    places, outward = _rim(candidate)
    jumps = _jumps(cloud.xyz, roof, ~on_roof, places, outward, candidate.spacing)
    is_unseen = np.isnan(jumps)
    area = float(mask.sum() * grid.dx * grid.dy)
    centred, apart = sample - sample.mean(axis=0), math.sqrt(area / len(sample))
    local = local_planes(centred, nearest(centred, _SEED_NEIGHBOURS, apart, _SEED_REACH * apart))
    raised = inside & (height > RAISED)
    return Measures(
        area=area,
        spacing=candidate.spacing,
        chance=float(verdict["chance"][roof].mean() / 100),
        width=float((2 * math.sqrt(nearest_marked(~mask)[1].max()) - 1) * grid.size),
        height=order_statistic(height[roof], 0.5),
        eave=order_statistic(height[roof], _LOW_QUANTILE),
        walled=float(
            np.average(
                np.where(is_unseen, _UNSEEN_WALL, jumps > _JUMP),
                weights=1 - _UNSEEN_DISCOUNT * is_unseen,
            )
        ),
        has_end_wall=_has_end_wall(places, outward, jumps),
        afloat=_afloat(cloud.xyz, places, outward, candidate.spacing),
        straight=_straight_share(candidate, area),
        square=squareness(outward),
        faces=float(verdict["on_face"][roof].mean()),
        planar=_planar_share(centred, local, area, candidate.noise),
        foliage=float((raised & ~on_roof).sum() / max(raised.sum(), 1)),
        ground=float((inside & (np.abs(height) < ON_GROUND)).sum() / inside.sum()),
        pitch=math.degrees(math.acos(min(order_statistic(local.normal[:, 2], 0.5), 1))),
        plane_rms=float(plane.roughness[0]),
        sample=sample,
    )


def _planar_share(xyz: Array, local: Planes, area: float, noise: float) -> float:
    """The share of the points that lie on large planes.

    A plane cuts only a thin ring out of a curved surface, and a thin slice out of a crown.
    """
    seeds = np.flatnonzero((local.normal[:, 2] > STEEPEST_ROOF) & (local.count > _TOO_FEW))
    seeds = seeds[np.argsort(local.roughness[seeds], kind="stable")[: -(-len(seeds) // 2)]]
    if not len(seeds):
        return 0.0
    seeds = np.sort(seeds)[:: -(-len(seeds) // _SEEDS)]
    on_plane = plane_inliers(xyz, local.centre[seeds], local.normal[seeds], _ON_PLANE + noise)
    minimum = max(min(_LARGE_SHARE, _LARGE_AREA / area) * len(xyz), _MIN_PLANE_POINTS)
    taken = np.zeros(len(xyz), bool)
    while (gains := (on_plane & ~taken).sum(axis=1)).max() >= minimum:
        taken |= on_plane[gains.argmax()]
    return float(taken.mean())


def _straight_share(candidate: Candidate, area: float) -> float:
    tolerance = _EDGE_NOISE + candidate.spacing / 2
    # A circle of this area stays within the tolerance of a chord of this length.
    chord = math.sqrt(8 * tolerance * math.sqrt(area / math.pi))
    lengths = [np.zeros(0)]
    for outer, *_ in contours(candidate.mask, candidate.grid):
        corners = shapely.LineString(from_a_corner(outer)).simplify(
            tolerance, preserve_topology=False
        )
        lengths.append(np.hypot(*np.diff(shapely.get_coordinates(corners), axis=0).T))
    runs = np.concatenate(lengths)
    return float(runs[runs > _LONG_RUN * min(chord, _LONGEST_CHORD)].sum() / max(runs.sum(), 1e-9))


def _rim(candidate: Candidate) -> tuple[Array, Array]:
    """The places along the outer edge, and the outward direction at each."""
    blur = max(_RIM_BLUR, _RIM_BLUR_SPACINGS * candidate.spacing) / candidate.grid.size
    cells, outward = rim_of(candidate.mask, blur)
    x, y = candidate.grid.centres()
    return np.column_stack([x[cells[:, 1]], y[cells[:, 0]]]), outward


def _jumps(
    xyz: Array, roof: Array, others: Array, places: Array, outward: Array, spacing: float
) -> Array:
    """At each place on the rim, how far the roof stands over what is beyond; NaN for nothing."""
    size = max(_FINEST_CELL, spacing)
    grid = Grid.over(Box.around(places).grown(_GRID_MARGIN * size), size)
    on_roof, beside = xyz.take(roof, axis=0), xyz.compress(others, axis=0)
    top = np.fmax(cell_max(grid, on_roof, on_roof[:, 2]), -FAR)
    low = np.fmin(cell_min(grid, beside, beside[:, 2]), FAR)
    inner = grid.nearest(filters.dilate(top, 1), places)
    outer = grid.nearest(filters.erode(low, 1), places + _BEYOND * size * outward)
    return np.where((inner > -FAR) & (outer < FAR), inner - outer, np.nan)


def _has_end_wall(places: Array, outward: Array, jumps: Array) -> bool:
    centred = places - places.mean(axis=0)
    axis = np.linalg.eigh(np.einsum("ni,nj->ij", centred, centred))[1][:, -1]
    along, facing = (centred * axis).sum(axis=1), (outward * axis).sum(axis=1)
    for sign in (-1, 1):
        at_end = sign * along >= (sign * along).max() - _END * np.ptp(along)
        at_end &= sign * facing > _FACING
        if 2 * (jumps[at_end] > _JUMP).sum() > at_end.sum():
            return True
    return False


def _afloat(xyz: Array, places: Array, outward: Array, spacing: float) -> float:
    """Water sends back almost nothing. So does a shadow or the scan's edge, but on one side."""
    beyond = places + _OFFSHORE * outward
    grid = Grid.over(Box.around(beyond), max(1.0, 2 * spacing))
    is_empty = grid.nearest(cell_sum(grid, xyz), beyond) < _EMPTY * (grid.size / spacing) ** 2
    return float((is_empty.sum() - np.hypot(*outward[is_empty].sum(axis=0))) / len(places))
