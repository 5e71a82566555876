"""A simulated street with a sparse scan and aerial images, for tests, figures and benchmarks."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.spatial.transform import Rotation

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.camera import Lens, View
from lidar_buildings.core.grid import Box
from lidar_buildings.simulate.aerial_camera import aimed_view, photograph
from lidar_buildings.simulate.scanner import Scene
from lidar_buildings.simulate.things import Structure, Wing
from lidar_buildings.simulate.town import DESIGNS, SOUTH, WEST, town_ground

SPACING = 1.0  # m between the pulses of the scan
# Pixels of 0.1 m from the height below. The distortion moves the frame's corners by 25 pixels.
LENS = Lens((1000, 800), (1500, 1500), (507.3, 391.8), (-0.22, 0.08), tangential=(0.001, -0.002))
SMALL_BOX = Wing("flat", 2.2, 1.9, 8.2, x=2.5, y=1)  # it gets about four pulses
_FLYING_HEIGHT = 150  # m
_BASE = 40  # m east and north from the middle of the scene to each camera
_PLOT = 26  # m
_HOUSES = {name: DESIGNS[name] for name in ("gable", "hip", "shed", "l_shape", "two_levels")}
_HOUSES["box_on_roof"] = (*DESIGNS["flat"], SMALL_BOX)


def street(seed: int = 0) -> Scene:
    """Six houses in two rows, turned at random."""
    turns = np.random.default_rng(seed).uniform(0, 180, len(_HOUSES))
    houses = (
        Structure(name, WEST + (n % 3 + 0.5) * _PLOT, SOUTH + (n // 3 + 0.5) * _PLOT, wings, turn)
        for n, ((name, wings), turn) in enumerate(zip(_HOUSES.items(), turns, strict=True))
    )
    return Scene(Box(WEST, SOUTH, WEST + 3 * _PLOT, SOUTH + 2 * _PLOT), town_ground, tuple(houses))


def flight(scene: Scene) -> list[View]:
    """Four views, one from beyond each corner."""
    middle = np.reshape(scene.box, (2, 2)).mean(axis=0, keepdims=True)
    target = np.append(middle, scene.ground(middle))
    offsets = (np.array([*xy, _FLYING_HEIGHT]) for xy in product((-_BASE, _BASE), repeat=2))
    return [
        aimed_view(f"frame {n}.tif", LENS, target + offset, target, kappa=4 * n)
        for n, offset in enumerate(offsets)
    ]


def write_images(folder: Path, scene: Scene, views: Sequence[View]) -> None:
    folder.mkdir(exist_ok=True)
    for seed, view in enumerate(views):
        Image.fromarray(photograph(scene, view, seed)).save(folder / view.name)


def write_colmap(folder: Path, views: Sequence[View]) -> None:
    """A text model. All views have the lens of the first."""
    folder.mkdir(exist_ok=True)
    lens = views[0].lens
    values = (*lens.size, *lens.focal, *np.add(lens.principal, 0.5), *lens.radial, *lens.tangential)
    (folder / "cameras.txt").write_text(f"1 OPENCV {' '.join(map(str, values))}\n")
    with (folder / "images.txt").open("w") as stream:
        for number, view in enumerate(views, 1):
            x, y, z, w = Rotation.from_matrix(view.rotation).as_quat()
            print(number, w, x, y, z, *-view.rotation @ view.centre, 1, view.name, file=stream)
            print(file=stream)


def eave_corners(scene: Scene) -> Array:
    """(n, 3): the roof at each corner of the footprints."""
    corners = []
    for house in scene.buildings:
        xy = np.array(house.footprint.exterior.coords[:-1])
        just_inside = np.array(house.footprint.buffer(-1e-4, join_style="mitre").exterior.coords)
        nearest = np.linalg.norm(xy[:, None] - just_inside, axis=2).argmin(axis=1)
        z = scene.base(house) + house.height(just_inside[nearest])
        corners.append(np.column_stack([xy, z]))
    return np.vstack(corners)
