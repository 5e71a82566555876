"""Takes aerial images of a scene, with shadows. Trees and curved roofs are not drawn."""

from __future__ import annotations

import math
from itertools import product

import numpy as np
import scipy
from scipy import ndimage

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.camera import Lens, View
from lidar_buildings.simulate.scanner import Scene
from lidar_buildings.simulate.things import Structure, Wing

_TO_SUN = np.array([-0.45, -0.5, 0.74])  # it stands in the south-west, at 48 degrees
_SKY_LIGHT = 0.35  # of the full light, which a surface gets in shadow
_ROOF_ALBEDOS = (0.8, 0.55, 0.95, 0.7)  # for a structure's wings in turn
_GROUND_ALBEDO = 0.42
_GROUND_PATTERN = 0.12  # of that albedo, by which lawns and paths differ
_PATTERN_WAVES = ((2.1, 0.7), (-0.9, 2.9), (0.4, 0.5))  # radians a metre, east and north
_BLUR = 0.7  # pixels: the sigma of the lens
_NOISE = 0.008  # of the full scale
_GROUND_ROUNDS = 5  # in which a ray closes in on sloping ground
_FOUNDATION = 5.0  # m that walls reach under a structure's base
_LIFT = 0.01  # m towards the sun, so that a surface does not shade itself


def aimed_view(name: str, lens: Lens, centre: Array, target: Array, kappa: float = 0) -> View:
    """A camera that looks at the target, with north at the top if `kappa` is 0 degrees."""
    ahead = (target - centre) / np.linalg.norm(target - centre)
    right = np.cross(ahead, [-math.sin(math.radians(kappa)), math.cos(math.radians(kappa)), 0])
    right /= np.linalg.norm(right)
    return View(name, lens, centre, np.array([right, np.cross(ahead, right), ahead]))


def photograph(scene: Scene, view: View, seed: int = 0) -> Array:
    """The image as rows of 8-bit grey values."""
    width, height = view.lens.size
    pixels = np.stack(np.meshgrid(np.arange(width), np.arange(height)), axis=-1).reshape(-1, 2)
    rays = view.lens.rays(pixels.astype(float)) @ view.rotation
    solids = [_Convex(scene, s, n) for s in scene.structures for n in range(len(s.wings))]
    reach = np.zeros(len(rays))
    for _ in range(_GROUND_ROUNDS):
        reach = (scene.ground(view.centre + reach[:, None] * rays) - view.centre[2]) / rays[:, 2]
    xy = (view.centre + reach[:, None] * rays)[:, :2]
    pattern = np.mean([np.sin(xy @ wave) for wave in _PATTERN_WAVES], axis=0)
    albedo = _GROUND_ALBEDO * (1 + _GROUND_PATTERN * pattern)
    facing = np.full(len(rays), _TO_SUN[2])
    for solid in solids:
        index, distance, normal = solid.hits(np.broadcast_to(view.centre, rays.shape), rays)
        is_nearer = distance < reach[index]
        index = index[is_nearer]
        reach[index], albedo[index] = distance[is_nearer], solid.albedo
        facing[index] = np.maximum(normal[is_nearer] @ _TO_SUN, 0)
    seen = view.centre + reach[:, None] * rays + _LIFT * _TO_SUN
    for solid in solids:
        facing[solid.hits(seen, np.broadcast_to(_TO_SUN, seen.shape))[0]] = 0
    light = (albedo * (_SKY_LIGHT + (1 - _SKY_LIGHT) * facing)).reshape(height, width)
    noise = np.random.default_rng(seed).normal(0, _NOISE, light.shape)
    return np.rint(255 * np.clip(ndimage.gaussian_filter(light, _BLUR) + noise, 0, 1)).astype("u1")


class _Convex:
    """One wing, as the space that lies behind all of its faces."""

    def __init__(self, scene: Scene, structure: Structure, number: int) -> None:
        wing = structure.wings[number]
        self.albedo = _ROOF_ALBEDOS[number % len(_ROOF_ALBEDOS)]
        turn = scipy.spatial.transform.Rotation.from_euler("z", structure.turn, degrees=True)
        self._base = turn.apply([wing.x, wing.y, 0]) + np.array(
            [structure.x, structure.y, scene.base(structure)]
        )
        faces = _faces(wing)
        faces /= np.linalg.norm(faces[:, :3], axis=1, keepdims=True)
        if wing.across:
            faces[:, :2] = faces[:, 1::-1].copy()
        self._normals, self._distances = turn.apply(faces[:, :3]), faces[:, 3]
        top = wing.eaves + wing.width * math.tan(math.radians(wing.slope))
        self._radius = math.hypot(wing.length / 2, wing.width / 2, max(top, _FOUNDATION))

    def hits(self, starts: Array, rays: Array) -> tuple[Array, Array, Array]:
        """Which rays hit it, at what multiple of their length, and the normal there."""
        starts = starts - self._base
        closest = np.einsum("ij,ij->i", starts, rays) ** 2 / np.einsum("ij,ij->i", rays, rays)
        index = np.flatnonzero(np.einsum("ij,ij->i", starts, starts) - closest < self._radius**2)
        speed, gap = (
            rays[index] @ self._normals.T,
            self._distances - starts[index] @ self._normals.T,
        )
        crossing = gap / np.where(speed == 0, 1e-12, speed)
        entries = np.where(speed < 0, crossing, -np.inf)
        enters, leaves = entries.max(axis=1), np.where(speed >= 0, crossing, np.inf).min(axis=1)
        is_hit = (enters > 0) & (enters < leaves)
        return index[is_hit], enters[is_hit], self._normals[entries[is_hit].argmax(axis=1)]


def _faces(wing: Wing) -> Array:
    """Rows of an outward normal and a limit, in the frame in which the wing lies along x."""
    halves, rise = (wing.length / 2, wing.width / 2), math.tan(math.radians(wing.slope))
    faces = [[0, 0, -1, _FOUNDATION]]
    sloping = {"flat": (), "shed": ((1, -1),), "gable": ((1, -1), (1, 1))}
    for axis, sign in product((0, 1), (-1, 1)):
        outward = sign * np.eye(2)[axis]
        faces.append([*outward, 0, halves[axis]])
        if wing.roof == "hip" or (axis, sign) in sloping[wing.roof]:
            faces.append([*(rise * outward), 1, wing.eaves + rise * halves[axis]])
    if wing.roof == "flat":
        faces.append([0, 0, 1, wing.eaves])
    return np.array(faces, float)
