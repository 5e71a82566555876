"""Regular outlines: right angles and parallel walls where the edge supports them."""

from __future__ import annotations

import math

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Float1D, Float2D
from lidar_buildings.outline import lines
from lidar_buildings.outline.contours import Contour

_TRIALS = np.radians(np.arange(90.0))  # the directions that are tried
_SAME_DIRECTION = math.radians(7)  # by which a fitted wall may miss its true direction
_MAX_DIRECTIONS = 4  # of one building; other walls keep their own
_MIN_AGREEMENT = 0.7  # IoU with the contour, under which the fit has failed

# The cost of a corner grows with the spacing, and with the size of the building.
_CORNER_COST = 0.08  # cubic metres, in the densest scan
_SPARSE_COST = 0.55  # cubic metres more at a spacing of 1 m, whose edges are ragged
_COST_POWER = 1.6  # the power of the spacing by which that part grows
_SMALL_FACTOR = 0.4  # on that cost for the smallest building, which has small details
_USUAL_PERIMETER = 60  # m, over which the factor grows by 1
_LARGE_FACTOR = 1.3  # on it for the largest

# Round buildings.
_MIN_RADIUS = 6  # spacings; any smaller blob looks round
_ROUNDNESS = 0.045  # of the radius, as a standard deviation; a square has 0.11
_POLYGON_GROWTH = 1.005  # of the radius, for the area that the chords cut off

# Walls and their directions.
_LENGTH_POWER = 1.5  # a long wall says more of a direction than its pieces would
_MIN_SUPPORT = 12  # m of one wall, which a further main direction needs
_SPARSE_SUPPORT = 10  # point spacings that are added to _MIN_SUPPORT
_MIN_STEP = 0.15  # m between parallel walls, beyond half a spacing
_CORNER_REACH = 0.8  # m beyond two spacings, by which the scan may have rounded a corner
_MIN_TRIANGLE = 60  # square metres for each metre of spacing; a smaller triangle is a shed


def regularise(contour: Contour, spacing: float) -> list[shapely.Polygon]:
    """Polygons with straight walls along the contour.

    A first cut into lines of any direction gives the main directions. A second cut favours those.
    `spacing` is that of the data from which the contour came, and sets what counts as noise.
    """
    if len(contour) == 1 and (circle := _circle(contour[0], spacing)):
        return [circle]
    chains = [from_a_corner(ring) for ring in contour]
    step = float(np.hypot(*np.diff(chains[0], axis=0).T).mean())
    cost = _corner_cost(spacing, len(chains[0]) * step) / step
    mains = _main_directions([lines.cut(chain, np.zeros(0), cost) for chain in chains], spacing)
    cuts = [lines.cut(chain, _with_normals(mains), cost) for chain in chains]
    directions = _with_normals(_refined(mains, cuts))
    outer, *holes = (
        shapes.repaired(shapely.Polygon(_ring(chain, pieces, directions, spacing)))
        for chain, pieces in zip(chains, cuts, strict=True)
    )
    return faithful(outer - shapely.union_all(holes) if holes else outer, contour, spacing)


def _corner_cost(spacing: float, perimeter: float) -> float:
    """The squared miss along the wall that a corner must remove, in cubic metres."""
    return (_CORNER_COST + _SPARSE_COST * spacing**_COST_POWER) * min(
        _SMALL_FACTOR + perimeter / _USUAL_PERIMETER, _LARGE_FACTOR
    )


def _circle(ring: Float2D, spacing: float) -> shapely.Polygon | None:
    """A tank or a round tower, if the ring is one."""
    centre = ring.mean(axis=0)
    distance = np.hypot(*(ring - centre).T)
    radius = float(distance.mean())
    if radius < _MIN_RADIUS * spacing or distance.std() > min(_ROUNDNESS * radius, 0.5 * spacing):
        return None
    return shapely.Point(centre).buffer(
        _POLYGON_GROWTH * radius, quad_segs=round(2 * radius**0.5) + 1
    )


def faithful(shape: shapely.Geometry, contour: Contour, spacing: float) -> list[shapely.Polygon]:
    """The shape's polygons if they agree with the contour, else the contour simplified."""
    traced = shapes.repaired(
        shapely.Polygon(contour[0], contour[1:]).simplify(spacing / 2, preserve_topology=False)
    )
    shared = shapely.intersection(shape, traced).area
    if shared <= _MIN_AGREEMENT * (shape.area + traced.area - shared):
        box = traced.minimum_rotated_rectangle
        shape = box if traced.area > _MIN_AGREEMENT * box.area else traced.simplify(spacing)
    return shapes.polygons(shape, spacing**2)


def from_a_corner(ring: Float2D) -> Float2D:
    """The ring, closed, from the point farthest from its middle."""
    first = int(np.argmax(((ring - ring.mean(axis=0)) ** 2).sum(axis=1)))
    return np.concatenate([ring[first:], ring[: first + 1]])


def _with_normals(mains: Float1D) -> Float1D:
    """The main directions, and then those at a right angle to them."""
    return np.concatenate([mains, mains + math.pi / 2])


def _main_directions(cuts: list[lines.Pieces], spacing: float) -> Float1D:
    """The directions, modulo a right angle, that long walls share."""
    angles, lengths = (np.concatenate([getattr(c, k) for c in cuts]) for k in ("angles", "lengths"))
    weight = lengths**_LENGTH_POWER
    apart = np.abs((angles - _TRIALS[:, None] + math.pi / 4) % (math.pi / 2) - math.pi / 4)
    closeness = np.maximum(1 - (apart / (2 * _SAME_DIRECTION)) ** 2, 0) ** 2
    mains: list[float] = []
    while len(mains) < _MAX_DIRECTIONS:
        best = int(np.argmax(closeness @ weight))
        support = closeness[best] * weight
        if mains and support.sum() < (_MIN_SUPPORT + _SPARSE_SUPPORT * spacing) ** _LENGTH_POWER:
            break
        # Four times an angle is the same for walls that are parallel or square to each other.
        mains.append(float(np.angle(support @ np.exp(4j * angles))) / 4)
        weight = np.where(apart[best] < _SAME_DIRECTION, 0, weight)
    return np.array(mains)


def _refined(mains: Float1D, cuts: list[lines.Pieces]) -> Float1D:
    """Each main direction by least squares over all its walls."""
    kinds, moments = np.concatenate([c.kinds for c in cuts]), np.vstack([c.moments for c in cuts])
    # As complex numbers with twice each wall's angle, the moments of walls can be added.
    double_angle = (moments[:, 0] - moments[:, 2]) + 2j * moments[:, 1]
    refined = mains.copy()
    for n in range(len(mains)):
        if total := double_angle[kinds == n].sum() - double_angle[kinds == n + len(mains)].sum():
            refined[n] = np.angle(total) / 2
    return refined


def _ring(chain: Float2D, pieces: lines.Pieces, directions: Float1D, spacing: float) -> Float2D:
    """The corners at which the pieces' lines meet, or a rectangle if too few lines are left."""
    angles = np.where(pieces.kinds == lines.FREE, pieces.angles, directions[pieces.kinds])
    centres, joints = pieces.centres.copy(), chain[pieces.cuts[:-1]]
    weights = np.diff(pieces.cuts).astype(float)
    # Parallel neighbours too close for a real step are one wall.
    keep = np.ones(len(angles), bool)
    for n in range(len(angles) - 1, -1, -1):
        dx, dy = centres[n] - centres[n - 1]
        apart = abs(dx * math.sin(angles[n]) - dy * math.cos(angles[n]))
        if angles[n] == angles[n - 1] and keep[n - 1] and apart < _MIN_STEP + 0.5 * spacing:
            weights[n - 1] += weights[n]
            centres[n - 1] += np.array([dx, dy]) * weights[n] / weights[n - 1]
            keep[n] = False
    if keep.sum() >= 3:
        ring = lines.corners(centres[keep], angles[keep], joints[keep], _CORNER_REACH + 2 * spacing)
        if len(ring) > 3 or abs(shapes.ring_area(ring)) > _MIN_TRIANGLE * spacing:
            return ring
    return _rectangle(chain, float(directions[0]))


def _rectangle(chain: Float2D, angle: float) -> Float2D:
    """The rectangle in a direction with the chain's proportions and area."""
    axes = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    local = (chain - chain[0]) @ axes.T
    low, high = local.min(axis=0), local.max(axis=0)
    half = (high - low) / 2 * math.sqrt(abs(shapes.ring_area(chain)) / np.prod(high - low))
    return ((low + high) / 2 + half * [[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ axes + chain[0]
