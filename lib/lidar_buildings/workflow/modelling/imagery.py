"""Gives each building the aerial images that show it, and checks them against the scan."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.images import Image, WindowReader
from lidar_buildings.imagery.agreement import Agreement, agreement
from lidar_buildings.imagery.photo import Photo
from lidar_buildings.imagery.visibility import Obstacles
from lidar_buildings.imagery.wire_frame import wires
from lidar_buildings.model.building import Modeller
from lidar_buildings.model.crop import Crop

_MAX_PHOTOS = 8  # of one building; more add time and no precision
_STEEPEST_VIEW = math.cos(math.radians(60))  # from the vertical; a flatter ray shows walls
_MIN_FRAMED = 0.25  # of the way round a building, which must lie in the frame
_COARSER = 2.5  # times the finest pixel that shows a building, up to which an image is used
_MARGIN = 6.0  # m around a building, which the searches in a photo may reach
_FINEST_PIXEL = 0.04  # m; finer pixels show tiles and gutters, not the edge of a roof
_MAX_SIDE = 2500  # pixels of a photo, which bounds its memory
_CHECKED_BUILDINGS = 12  # for each image; they give its shift to a few centimetres
_NAMED = 3  # images that a message names


@dataclass(frozen=True)
class Imagery:
    """The run's images, by their numbers, and which of them each footprint uses."""

    images: dict[int, Image]
    chosen: dict[int, tuple[int, ...]] = field(default_factory=dict)  # by the footprint's number

    def of(self, footprints: Sequence[int]) -> Imagery:
        """What these footprints need, so that a task stays small."""
        chosen = {
            number: tuple(n for n in self.chosen.get(number, ()) if n in self.images)
            for number in footprints
        }
        return Imagery({n: self.images[n] for own in chosen.values() for n in own}, chosen)

    def photos(self, footprint: int, crop: Crop, reader: WindowReader) -> tuple[Photo, ...]:
        """The window of each of the footprint's images."""
        if not len(crop.xyz):
            return ()
        low, high = crop.xyz.min(axis=0), crop.xyz.max(axis=0)
        margin = np.array([_MARGIN, _MARGIN, 1])
        corners = np.array(list(product(*zip(low - margin, high + margin, strict=True))))
        cut = (_photo(n, self.images[n], corners, reader) for n in self.chosen[footprint])
        return tuple(filter(None, cut))

    def sample(self) -> list[int]:
        """The footprints on which the images are checked: some for each, evenly spread."""
        users: dict[int, list[int]] = {}
        for number, own in self.chosen.items():
            for image in own:
                users.setdefault(image, []).append(number)
        picked: set[int] = set()
        for numbers in users.values():
            lacking = _CHECKED_BUILDINGS - len(picked.intersection(numbers))
            free = [number for number in numbers if number not in picked]
            picked.update(free[:: -(-len(free) // lacking)] if lacking > 0 and free else ())
        return sorted(picked)


def best_images(images: Sequence[Image], places: Array, spacing: float) -> list[tuple[int, ...]]:
    """For each building, the numbers of sharp images that see it from all sides.

    `places` has the shape (buildings, n, 3), with some places along the walls of each.
    """
    middles = places.mean(axis=1)
    sizes = np.full((len(places), len(images)), np.inf)
    centres = np.array([image.view.centre for image in images])
    rays = centres - middles[:, None]
    rays /= np.maximum(np.linalg.norm(rays, axis=2, keepdims=True), 1e-9)
    for n in np.flatnonzero((rays[..., 2] > _STEEPEST_VIEW).any(axis=0)).tolist():
        view = images[n].view
        framed = view.lens.holds(view.project(places)).mean(axis=1)
        is_seen = (framed >= _MIN_FRAMED) & (rays[:, n, 2] > _STEEPEST_VIEW)
        sizes[is_seen, n] = view.pixel_size(middles[is_seen])
    # Pixels as wide as the gaps between the points can add nothing to those.
    sizes[sizes > spacing] = np.inf
    return [_spread(own, ray) for own, ray in zip(sizes, rays, strict=True)]


def _spread(sizes: Array, rays: Array) -> tuple[int, ...]:
    """The sharpest image, and then each time the one that looks from the newest direction."""
    usable = np.flatnonzero(np.isfinite(sizes) & (sizes <= _COARSER * sizes.min()))
    if len(usable) <= _MAX_PHOTOS:
        return tuple(usable.tolist())
    chosen = [int(sizes.argmin())]
    while len(chosen) < _MAX_PHOTOS:
        likeness = (rays[usable] @ rays[chosen].T).max(axis=1)
        chosen.append(int(usable[np.where(np.isin(usable, chosen), np.inf, likeness).argmin()]))
    return tuple(sorted(chosen))


def _photo(number: int, image: Image, corners: Array, reader: WindowReader) -> Photo | None:
    view = image.view
    pixels = view.project(corners)
    if not np.isfinite(pixels).all():  # the building reaches far out of the frame
        pixels = np.array([(0, 0), view.lens.size])
    first, last = (np.clip(f(pixels, axis=0), 0, view.lens.size) for f in (np.min, np.max))
    pixel = float(view.pixel_size(corners.mean(axis=0)))
    step = max(int(_FINEST_PIXEL / pixel), math.ceil((last - first).max() / _MAX_SIDE), 1)
    first = first.astype(int)
    size = (last.astype(int) - first) // step
    if size.min() < 2:
        return None
    return Photo.of(number, view, reader.grey(image.path, first, size, step), first, step)


def agreements(crop: Crop, modeller: Modeller) -> list[tuple[int, Agreement]]:
    """Of each of the crop's photos with the roof that the scan alone gives."""
    found = []
    for part in modeller.parts(replace(crop, photos=())):
        if part.roof:
            local, roof = crop.relative_to(part.origin), part.roof.partition
            obstacles, edges = Obstacles(roof, local.surroundings, crop.spacing), wires(roof)
            edges = [wire for wire in edges if crop.max_shift or not wire.is_outer]
            found += [
                (photo.number, agreement(edges, photo, obstacles, crop.spacing))
                for photo in local.photos
            ]
    return found


def corrected(imagery: Imagery, measured: dict[int, Agreement], messages: Messages) -> Imagery:
    """Without the images that do not fit the scan, and with small shifts taken out."""
    images, shifts, dropped = dict(imagery.images), {}, []
    for number, own in sorted(measured.items()):
        image, shift = images[number], own.correction()
        if shift is None:
            dropped.append(images.pop(number).view.name)
        elif shift.any():
            shifts[image.view.name] = float(np.hypot(*shift[:2]))
            images[number] = replace(image, view=image.view.moved(shift))
    if dropped:
        messages.warning(
            f"{len(dropped)} of {len(measured)} images do not fit the scan, and are not used "
            f"({_some(dropped)}). Check that their orientations have the project's CRS and the "
            "scan's height datum."
        )
    if shifts:
        messages.warning(
            f"{len(shifts)} of {len(measured)} images lie up to {max(shifts.values()):.2f} m "
            f"beside the scan, and were shifted to fit it ({_some(list(shifts))})."
        )
    return replace(imagery, images=images)


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + (", ..." if len(names) > _NAMED else "")
