"""The shift between a cadastre's walls and the outlines that the scan gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.roofs.line_detection import directions

MAX_EAVES = 1.3  # m by which a roof may pass its wall
_SAMPLE_GAP = 1.0  # m between the places on walls that are compared
_REACH = 3.5  # m from a wall within which the scan's outline is sought
_SCALES = (1.5, 1.0, 0.6, 0.4, 0.3, 0.3)  # m: the misfit that has half the weight, in each round
_BESIDE = 0.3  # m outside a wall, where a party wall has the next house
_MAX_FOOTPRINTS = 2000  # that are used for the shift; more would not change it
_PRIOR = 2.0  # samples that speak for no shift, so that one wall alone cannot give one


@dataclass(frozen=True)
class Alignment:
    shift: Array  # east and north, from the cadastre to the scan
    eaves: float  # m by which roofs usually pass the walls


def outer_wall_samples(walls: Sequence[shapely.Geometry], cadastre: shapely.STRtree) -> Array:
    """(n, 4): places on the walls of some footprints, and the outward normals. No party walls."""
    parts = [part for shape in walls for part in shapes.polygons(shapely.orient_polygons(shape))]
    if not parts:
        return np.zeros((0, 4))
    pieces = np.vstack([shapes.sides(p.segmentize(_SAMPLE_GAP)) for p in parts])
    pieces = pieces[shapes.lengths_of(pieces) > _SAMPLE_GAP / 3]
    angle, middle = directions.angles_of(pieces), (pieces[:, :2] + pieces[:, 2:]) / 2
    outward = np.column_stack([np.sin(angle), -np.cos(angle)])
    is_outer = np.ones(len(pieces), bool)
    is_outer[cadastre.query(shapely.points(middle + _BESIDE * outward), "within")[0]] = False
    return np.hstack([middle, outward])[is_outer]


def overhangs(samples: Array, outlines: shapely.STRtree) -> Array:
    """How far outwards the nearest outline crosses each sample's normal; NaN if none does."""
    place, outward = samples[:, :2], samples[:, 2:]
    rays = shapely.linestrings(np.stack([place - _REACH * outward, place + _REACH * outward], 1))
    ray, outline = outlines.query(rays, "intersects")
    xy, pair = shapely.get_coordinates(
        shapely.intersection(rays[ray], outlines.geometries[outline]), return_index=True
    )
    distance = ((xy - place[ray[pair]]) * outward[ray[pair]]).sum(axis=1)
    order = np.argsort(-np.abs(distance), kind="stable")
    found = np.full(len(samples), np.nan)
    found[ray[pair][order]] = distance[order]  # the last one written is the nearest
    return found


def edges_of(roofs: Sequence[shapely.Geometry]) -> shapely.STRtree:
    """A tree of the single edges of the outlines."""
    walls = [shapes.sides(part) for roof in roofs for part in shapes.polygons(roof)]
    return shapely.STRtree(
        shapely.linestrings(np.vstack([np.zeros((0, 4)), *walls]).reshape(-1, 2, 2))
    )


def align(given: Sequence[shapely.Geometry], roofs: Sequence[shapely.Geometry]) -> Alignment:
    """Eaves push all outlines outwards, and a shift pushes them one way, so both can be told."""
    some = given[:: len(given) // _MAX_FOOTPRINTS + 1]
    samples, outlines = outer_wall_samples(some, shapely.STRtree(given)), edges_of(roofs)
    design, shift, eaves = (
        np.column_stack([samples[:, 2:], np.ones(len(samples))]),
        np.zeros(2),
        0.0,
    )
    for scale in _SCALES:
        miss = overhangs(samples + np.pad(shift, (0, 2)), outlines) - eaves
        rows, miss = design[np.isfinite(miss)], miss[np.isfinite(miss)]
        weighted = rows.T / (1 + (miss / scale) ** 4)
        step = np.linalg.solve(weighted @ rows + _PRIOR * np.eye(3), weighted @ miss)
        shift, eaves = shift + step[:2], eaves + step[2]
    return Alignment(shift.round(2), round(float(np.clip(eaves, 0, MAX_EAVES)), 2))
