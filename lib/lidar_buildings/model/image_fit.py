"""Fits a roof to aerial images, and keeps the result only if the scan still bears it out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.imagery.matching import Match, matches
from lidar_buildings.imagery.segments import small_planes
from lidar_buildings.imagery.visibility import Obstacles
from lidar_buildings.imagery.wire_frame import wires
from lidar_buildings.model.crop import Crop
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.adjusting.adjustment import ScanData, adjusted
from lidar_buildings.roofs.adjusting.image_observations import Sightings
from lidar_buildings.roofs.adjusting.settings import ADJUSTMENT
from lidar_buildings.roofs.partitioning.arrangement import ENDS
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.superstructures.insertion import with_patches

_REACHES = (1.0, 0.6, 0.3)  # spacings within which edges are sought, from coarse to fine
_SHORTEST = 0.2  # m; an edge that the images shrink to less was never there
_MIN_SPACING = 0.4  # m; in a denser scan, gutters and verges still lie so far from the last point
_ACCEPTED = 3.0  # standard deviations, within which an image edge supports the result
_MARGIN = 0.35  # spacings by which a point may lie on the wrong side of an edge
_MISS = 0.5  # m from the roof, at which a point contradicts it fully
_JITTER = 1.1  # times the contradiction of a noisy scan, which any move of an edge changes so much
_ALLOWANCE = 0.005  # of the points, which may contradict the fitted roof more than the scan's own


@dataclass(frozen=True)
class ImageFit:
    roof: Partition
    labels: Array  # each point's plane, with those that the images added
    image_count: int  # of the photos with an edge that the adjustment kept


def fitted_to_images(roof: Partition, scan: ScanData, crop: Crop) -> Iterator[ImageFit]:
    """The roof with planes and edges from the images, and then with their edges alone."""
    if not (first := _fitted(roof, scan, crop, roof, _REACHES)):
        return
    obstacles = Obstacles(first.roof, crop.surroundings, crop.spacing)
    if patches := small_planes(first.roof, scan.points, crop.photos, obstacles):
        patched, points = with_patches(first.roof, scan.points, patches)
        richer = replace(scan, points=points)
        if second := _fitted(patched, richer, crop, roof, _REACHES[1:]):
            yield second
    yield first


def _fitted(
    roof: Partition, scan: ScanData, crop: Crop, of_scan: Partition, reaches: tuple[float, ...]
) -> ImageFit | None:
    found: list[Match] = []
    for reach in reaches:
        found = _matched(roof, scan, crop, reach * max(crop.spacing, _MIN_SPACING))
        sightings = _sightings(roof, found) if found else None
        shortest = _SHORTEST if reach != reaches[-1] else 0  # the last round closes what that opens
        if not sightings or not (
            moved := adjusted(roof, scan, crop.max_shift, sightings, shortest)
        ):
            return None
        roof = moved
    if not sightings or not _is_borne_out(roof, of_scan, crop):
        return None
    is_kept = np.abs(sightings.misfits(roof.xy, roof.planes)) < _ACCEPTED * sightings.sigma
    photos = {match.photo.number for match, kept in zip(found, is_kept, strict=True) if kept}
    return ImageFit(roof, scan.points.labels, len(photos)) if photos else None


def _matched(roof: Partition, scan: ScanData, crop: Crop, reach: float) -> list[Match]:
    """The walls of a given footprint stay, and images show its eaves, not its walls."""
    obstacles = Obstacles(roof, crop.surroundings, crop.spacing)
    movable = (
        wire
        for wire in wires(roof)
        if crop.max_shift >= ADJUSTMENT.smallest_shift or not wire.is_outer
    )
    error = scan.points.tolerance
    return [m for wire in movable for m in matches(wire, crop.photos, obstacles, reach, error)]


def _sightings(roof: Partition, found: list[Match]) -> Sightings:
    return Sightings(
        roof.edges[[match.wire.edge for match in found], ENDS],
        np.array([match.wire.plane_row for match in found]),
        np.array([match.share for match in found]),
        np.array([match.normal for match in found]),
        np.array([match.photo.view.centre for match in found]),
        np.array([match.sigma for match in found]),
    )


def _is_borne_out(roof: Partition, of_scan: Partition, crop: Crop) -> bool:
    """Whether it stays within the allowed shift, and the points contradict it no more."""
    outline = roof.outline()
    if not outline.is_valid or not crop.footprint.buffer(crop.max_shift + 0.01).covers(outline):
        return False
    allowance = _ALLOWANCE * len(crop.xyz)
    return _contradiction(roof, crop) <= _JITTER * _contradiction(of_scan, crop) + allowance


def _contradiction(roof: Partition, crop: Crop) -> float:
    """A count of the building's points that miss the roof, and of pulses that passed through it."""
    margin = _MARGIN * crop.spacing
    misses = np.full(len(crop.xyz), _MISS)
    for step in margin * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]]):
        face = roof.locate(crop.xyz[:, :2] + step)
        miss = planes.heights(roof.planes[roof.plane_of[face]], crop.xyz) - crop.xyz[:, 2]
        misses = np.minimum(misses, np.where(face >= 0, np.abs(miss), _MISS))
    within = crop.others[shapes.contains(shapely.buffer(roof.outline(), -margin), crop.others)]
    over = planes.heights(roof.planes[roof.plane_of[roof.locate(within)]], within)
    return float(np.square(misses / _MISS).sum() + (within[:, 2] < over - _MISS).sum())
