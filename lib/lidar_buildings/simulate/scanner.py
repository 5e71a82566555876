"""Scans a scene from above, with several echoes a pulse, wall hits and noise."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import shapely

from lidar_buildings.core import cloud as classes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import Cloud
from lidar_buildings.core.grid import Box
from lidar_buildings.simulate.things import Structure, Tree, Wire

_MAX_CROWN_ECHOES = 3  # of one pulse
_WALL_HITS = 0.05  # as a share of the density on level ground
_BIRDS = (50, 150)  # m over the ground
_LOW_NOISE = (2, 20)  # m under it
_COLOUR_NOISE = (0.9, 1.1)  # times the true reflectance
_FULL_SCALE = 65535  # of a band
# Red and near infrared, as reflectance.
_LEAF = (0.06, 0.45)
_GRASS = (0.1, 0.35)
_HARD = (0.25, 0.25)

_JITTER = 0.4  # spacings by which a pulse may miss its place
_CLEARANCE = 0.3  # m over a surface, under which no other echo is told from it
_DEAD_ZONE = 0.8  # m after an echo, in which the receiver gives no other
_FREE_PATH = 1.2  # m that a pulse goes on through a crown, on the mean
_WALL_INSET = 0.02  # m, so that wall points have a roof over them
_WIRE_SPACINGS = 1.5  # between the echoes on a wire
_SAG = 6  # four times the metres that a wire sags in its middle
_STREET_SPACING = 30  # m from one paved strip to the next
_STREET_WIDTH = 8  # m


@dataclass(frozen=True)
class Scene:
    box: Box
    ground: Callable[[Array], Array]
    structures: tuple[Structure, ...] = ()
    trees: tuple[Tree, ...] = ()
    wires: tuple[Wire, ...] = ()

    @property
    def buildings(self) -> list[Structure]:
        return [s for s in self.structures if s.label == classes.BUILDING]

    def base(self, thing: Structure | Tree) -> float:
        return float(self.ground(np.array([[thing.x, thing.y]]))[0])


def scan(
    scene: Scene, spacing: float = 0.35, noise: float = 0.02, outliers: float = 2e-4, seed: int = 0
) -> Cloud:
    """Points with their true classes. `outliers` is the share of birds and of low noise."""
    rng = np.random.default_rng(seed)
    west, south, east, north = scene.box
    xy = np.mgrid[west + spacing / 2 : east : spacing, south + spacing / 2 : north : spacing]
    xy = xy.reshape(2, -1).T + rng.uniform(-_JITTER, _JITTER, (xy[0].size, 2)) * spacing
    ground = scene.ground(xy)
    # One row a pulse: its echoes in crowns, on a solid thing, and on the ground.
    z = np.full((len(xy), _MAX_CROWN_ECHOES + 2), np.nan)
    label = np.full(z.shape, classes.HIGH_VEGETATION, np.uint8)
    z[:, -1], label[:, -1] = ground, classes.GROUND
    for thing in scene.structures:
        near = _pulses_in(Box(*thing.footprint.bounds), xy, spacing)
        top = (
            scene.base(thing) + thing.height(xy[near]) - rng.exponential(thing.roughness, len(near))
        )
        higher = top > np.fmax(ground[near], z[near, -2])
        if thing.clear:
            higher &= rng.random(len(near)) >= thing.clear
        hit = near[higher]
        z[hit, -2], label[hit, -2] = top[higher], thing.label
        z[hit[rng.random(len(hit)) >= thing.gaps], -1] = np.nan
    for tree in scene.trees:
        near = _pulses_in(Box(tree.x, tree.y, tree.x, tree.y).grown(tree.radius), xy, spacing)
        _pass_through(tree, scene.base(tree), near, xy, z, rng)

    echo = np.isfinite(z)
    pulse = np.nonzero(echo)[0]
    main = replace(
        Cloud.of(np.column_stack([xy[pulse], z[echo]])),
        return_number=np.cumsum(echo, axis=1)[echo].astype(np.uint8),
        return_count=echo.sum(axis=1)[pulse].astype(np.uint8),
        classes=label[echo],
    )
    extras = [_wall_hits(scene, s, spacing, rng) for s in scene.structures if s.has_walls]
    extras += [_wire_hits(scene, wire, spacing) for wire in scene.wires]
    extras += [_strays(scene, round(outliers * len(xy)), rng)]
    return _finish([main, *extras], scene.box, noise, rng)


def _pulses_in(box: Box, xy: Array, spacing: float) -> Array:
    """The pulses run from west to east, but for their jitter, so only a band is searched."""
    first = bisect_left(xy[:, 0], box.west - spacing)
    last = bisect_left(xy[:, 0], box.east + spacing)
    return first + np.flatnonzero(box.holds(xy[first:last]))


def _pass_through(
    tree: Tree, base: float, near: Array, xy: Array, z: Array, rng: np.random.Generator
) -> None:
    bottom, top = (base + limit for limit in tree.crown(xy[near]))
    lowest = np.fmax(bottom, np.fmax(z[near, -1], z[near, -2]) + _CLEARANCE)
    going = np.isnan(z[near, 0]) & np.isfinite(top)
    depth = top - rng.exponential(tree.depth, len(near))
    for column in range(_MAX_CROWN_ECHOES):
        going &= depth > lowest
        z[near[going], column] = depth[going]
        stopped = going & (rng.random(len(near)) < tree.density)
        z[near[stopped], -2:] = np.nan
        going &= ~stopped
        depth = depth - _DEAD_ZONE - rng.exponential(_FREE_PATH, len(near))


def _wall_hits(scene: Scene, thing: Structure, spacing: float, rng: np.random.Generator) -> Cloud:
    rim = thing.footprint.buffer(-_WALL_INSET, join_style="mitre").boundary
    tallest = max(wing.eaves for wing in thing.wings)
    count = round(_WALL_HITS * rim.length * tallest / spacing**2)
    xy = shapely.get_coordinates(
        shapely.line_interpolate_point(rim, rng.random(count) * rim.length)
    )
    foot, top = scene.ground(xy) + _CLEARANCE, scene.base(thing) + thing.height(xy)
    xyz = np.column_stack([xy, foot + rng.random(count) * (top - foot)])[top > foot]
    return _labelled(xyz, thing.label)


def _wire_hits(scene: Scene, wire: Wire, spacing: float) -> Cloud:
    count = int(np.hypot(*np.subtract(wire.end, wire.start)) / spacing / _WIRE_SPACINGS)
    xy, along = np.linspace(wire.start, wire.end, count), np.linspace(0, 1, count)
    ends = scene.ground(xy[[0, -1]]) + wire.height
    z = ends[0] + along * (ends[1] - ends[0]) - _SAG * along * (1 - along)
    return _labelled(np.column_stack([xy, z]), classes.UNCLASSIFIED)


def _strays(scene: Scene, count: int, rng: np.random.Generator) -> Cloud:
    xy = rng.uniform(scene.box[:2], scene.box[2:], (2 * count, 2))
    offset = np.concatenate([rng.uniform(*_BIRDS, count), -rng.uniform(*_LOW_NOISE, count)])
    label = np.repeat([classes.HIGH_NOISE, classes.LOW_NOISE], count)
    return _labelled(np.column_stack([xy, scene.ground(xy) + offset]), label)


def _labelled(xyz: Array, label: int | Array) -> Cloud:
    return replace(Cloud.of(xyz), classes=np.full(len(xyz), label, np.uint8))


def _finish(parts: list[Cloud], box: Box, noise: float, rng: np.random.Generator) -> Cloud:
    xyz, label = np.vstack([p.xyz for p in parts]), np.concatenate([p.classes for p in parts])
    xyz[:, 2] += rng.normal(0, noise, len(xyz))
    leafy = (label >= classes.LOW_VEGETATION) & (label <= classes.HIGH_VEGETATION)
    lawn = (label == classes.GROUND) & (xyz[:, 1] % _STREET_SPACING > _STREET_WIDTH)
    colour = np.select([leafy[:, None], lawn[:, None]], [_LEAF, _GRASS], _HARD)
    red, infrared = (
        (colour * rng.uniform(*_COLOUR_NOISE, colour.shape) * _FULL_SCALE).astype(np.uint16).T
    )
    number = np.concatenate([p.return_number for p in parts])
    count = np.concatenate([p.return_count for p in parts])
    cloud = replace(Cloud.of(xyz.round(3)), return_number=number, return_count=count, classes=label)
    return replace(cloud, red=red, infrared=infrared).select(box.holds(xyz))
