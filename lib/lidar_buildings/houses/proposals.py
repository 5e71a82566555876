"""The strips behind a facade that could each be a house, and what the roof says of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import (
    Array,
    Bool2D,
    Float1D,
    Int1D,
    Int2D,
    Single1D,
    Single2D,
)
from lidar_buildings.core.arrays import distinct
from lidar_buildings.core.kernel import kernel
from lidar_buildings.features.network import Features, squash
from lidar_buildings.houses.frontage import MAX_DEPTH, ROW, Frontage, sampled, wall_signs
from lidar_buildings.houses.relief import CELL, Relief
from lidar_buildings.houses.sums import Sums

_WIDTHS = (3.0, 48.0)  # m; a wider building is what is left between the houses
WIDE = 14.0  # m; a wider proposal is no row house, and is tried only between the clearest walls
_DEPTHS = np.array([7, 9, 11, 13, 15.5, 18, 21, 24, 28, 33])  # m from just before the facade
BODY = 11.0  # m, the same: the part of a house that lies under its main roof
_BEYOND = 3.0  # m behind and beside a proposal, with which it is compared
_CUT_GAP = 1.25  # m between the lines that are tried
_MIN_AREA = 15.0  # square metres
_MIN_FILLED = 0.45  # of a proposal, which the footprint must cover
_FRONT = 7.0  # m from just before the facade: the part that a gable shapes
_MIRRORED = 3  # samples to each side of a proposal's middle
_UNLIKE = 0.7  # m of height, at which two roofs count as half different
_BEAT = 3  # cells by which a wall may miss the rhythm of its row


@dataclass(frozen=True)
class Proposals:
    """Each spans the columns from `left` up to `right`, and the first `rows` rows."""

    frontage: Frontage
    cells: Int2D  # of the relief, under each sample of the frontage
    inside: Bool2D  # whether each sample is on the building
    left: Int1D
    right: Int1D
    rows: Int1D
    features: Features


def proposals_behind(frontage: Frontage, relief: Relief) -> Proposals:
    """Between each two likely walls, and at each depth."""
    cells = frontage.cells(relief)
    z, inside = sampled(relief, cells)
    signs, covered = wall_signs(z, inside), Sums(inside)
    strength = _wall_strength(signs)
    is_cut = strength == ndimage.maximum_filter1d(strength, 2 * int(_CUT_GAP / CELL / 2) + 3)
    cuts = np.flatnonzero(is_cut & (strength > 0))
    depths = (_DEPTHS / ROW).astype(int)
    left, right, rows = (grid.ravel() for grid in np.meshgrid(cuts, cuts, depths, indexing="ij"))
    fits = ((right - left) * CELL >= _WIDTHS[0]) & ((right - left) * CELL <= _WIDTHS[1])
    is_clear = strength >= np.median(strength[cuts]) if len(cuts) else is_cut
    fits &= ((right - left) * CELL <= WIDE) | (is_clear[left] & is_clear[right])
    left, right, rows = left[fits], right[fits], rows[fits]
    count = covered.over(left, right, rows)
    shallower = np.append(0, depths)[np.searchsorted(depths, rows)]
    fits = (count * CELL * ROW >= _MIN_AREA) & (count >= _MIN_FILLED * (right - left) * rows)
    fits &= covered.over(left, right, rows, shallower) > 0.15 * (right - left) * (rows - shallower)
    left, right, rows = left[fits], right[fits], rows[fits]
    features = _of_walls(signs, left, right, rows) | _of_row(strength, z * inside, left, right)
    features |= _of_body(z, inside, signs, left, right, rows)
    features |= _of_section(z, inside, left, right, rows) | _of_back(z, inside, left, right, rows)
    share = covered.over(left, right, rows) * CELL * ROW / relief.footprint.area
    features["share_of_block"] = squash(share, 0.3)
    return Proposals(frontage, cells, inside, left, right, rows, features)


def _wall_strength(signs: Features) -> Single1D:
    """For each column, a rough score that says where to try walls."""
    total = signs["low_step"] / 2 + signs["high_step"] + signs["valley"] + signs["hollow"] / 2
    total += signs["chimney"] / 2 + 1.5 * signs["outer"] - signs["ridge"] / 2
    body = total[: round(BODY / ROW)].mean(axis=0) + total[: round(2 * BODY / ROW)].mean(axis=0) / 2
    return ndimage.gaussian_filter1d(body, 1.0)


def _between_walls(left: Int1D, right: Int1D) -> tuple[Int2D, Int1D]:
    """The (n, 2) pairs of walls that occur, and each proposal's pair. Several depths share one."""
    size = right.max(initial=0) + 1
    keys, pair = distinct(left * size + right)
    return np.column_stack(np.divmod(keys, size)), pair


def both_sides(name: str, left: Array, right: Array) -> Features:
    """Left and right must not matter."""
    return {f"{name}_min": np.minimum(left, right), f"{name}_max": np.maximum(left, right)}


def _of_walls(signs: Features, left: Int1D, right: Int1D, rows: Int1D) -> Features:
    """The mean of each sign along the proposal's two sides."""
    sums = {name: np.pad(sign.cumsum(axis=0), ((1, 0), (0, 0))) for name, sign in signs.items()}
    length = sums["inner"] + sums["outer"] + 1
    wall = sums["high_step"] + sums["valley"] + sums["low_step"] / 2 + sums["outer"]
    # The sides are named by which shows the wall less, so that each keeps its own signs.
    is_left_weaker = wall[rows, left] / length[rows, left] < wall[rows, right] / length[rows, right]
    sides = {
        "weak": np.where(is_left_weaker, left, right),
        "strong": np.where(is_left_weaker, right, left),
    }
    body, beyond = np.minimum(rows, round(BODY / ROW)), rows + round(_BEYOND / ROW)
    features = {}
    for side, at in sides.items():
        for name in (name for name in sums if name != "inner"):
            features[f"{side}_{name}"] = sums[name][rows, at] / length[rows, at]
        features[f"{side}_length"] = length[rows, at] / rows
        features[f"{side}_in_body"] = wall[body, at] / length[body, at]
        features[f"{side}_goes_on"] = (wall[beyond, at] - wall[rows, at]) * ROW / _BEYOND
    return features


def _of_row(strength: Single1D, z: Single2D, left: Int1D, right: Int1D) -> Features:
    """Whether the row has the proposal's rhythm, and whether a stronger wall lies within it."""
    width, last = right - left, len(strength) - 1
    near = np.pad(ndimage.maximum_filter1d(strength, 2 * _BEAT + 1), 1)
    before, after = (near[np.clip(at + 1, 0, last + 2)] for at in (left - width, right + width))
    pairs, pair = _between_walls(left, right)
    margin, body = 2 * _BEAT, z[: round(1.5 * BODY / ROW) : 2]
    within = np.array([strength[a + margin : b - margin + 1].max() for a, b in pairs])
    shifts = np.arange(1, min(int(_WIDTHS[1] / CELL), last) + 1)
    repeats = _differences(np.ascontiguousarray(body, np.float32), len(shifts))
    usual = np.cumsum(repeats) / shifts
    return (
        both_sides("next_wall", before, after)
        | both_sides("wall", strength[left], strength[right])
        | {
            "wall_within": within[pair] if len(pairs) else np.zeros(0),
            "rhythm": (repeats - usual)[width - 1],
            "half_rhythm": (repeats - usual)[width // 2 - 1],
            "variety": repeats[width - 1],
            "row_length": squash(np.full(len(left), last * CELL), 30),
        }
    )


def _of_section(z: Single2D, inside: Bool2D, left: Int1D, right: Int1D, rows: Int1D) -> Features:
    """The roof of one house is its own mirror image, and often highest in the middle."""
    share = np.linspace(0, 1, 2 * _MIRRORED + 1)
    pairs, pair = _between_walls(left, right)
    first, last = pairs[:, :1] + _BEAT, pairs[:, 1:] - _BEAT
    columns = np.rint(first + share * (last - first)).astype(int)
    section, seen = z[:, columns], inside[:, columns].all(axis=2)
    middle = section[..., _MIRRORED]
    rises = middle - section[..., 0], middle - section[..., -1]
    signs = {
        "lopsided": squash(np.abs(section - section[..., ::-1]), 0.7).mean(axis=2),
        "peak": squash(np.maximum(np.minimum(*rises), 0), 0.7),
        "dip": squash(np.maximum(-np.maximum(*rises), 0), 0.7),
        "tilt": squash(np.abs(rises[0] - rises[1]), 1.5),
        "uneven": squash(np.ptp(section, axis=2), 1.5),
    }
    features, counts = {}, seen.cumsum(axis=0) + 1
    for name, sign in signs.items():
        means = (sign * seen).cumsum(axis=0) / counts
        features[name] = means[rows - 1, pair]
        features[f"front_{name}"] = means[round(_FRONT / ROW), pair]
    return features


def _of_back(z: Single2D, inside: Bool2D, left: Int1D, right: Int1D, rows: Int1D) -> Features:
    """Whether the roof goes on unchanged behind the proposal, or breaks off within it."""
    reach = round(_BEYOND / ROW / 2)
    ahead = np.minimum(np.arange(len(z)) + 2 * reach, len(z) - 1)
    rise, both = z[ahead] - z, inside & inside[ahead]
    signs = {
        "same": both * (1 - squash(np.abs(rise), 0.5)),
        "up": both * squash(np.maximum(rise, 0), 2),
        "down": both * squash(np.maximum(-rise, 0), 2),
    }
    pairs, pair = _between_walls(left, right)
    features, (first, last) = {}, pairs.T
    for name, sign in signs.items():
        sums = np.pad(sign.cumsum(axis=1), ((0, 0), (1, 0)))
        means = (sums[:, last] - sums[:, first]) / (last - first)
        features[f"{name}_at_back"] = means[rows - reach, pair]
        if name != "same":
            means[: round(_FRONT / ROW / 2)] = 0
            features[f"{name}_within"] = np.maximum.accumulate(means)[rows - 3 * reach, pair]
    return features


@kernel
def _differences(z: Single2D, count: int) -> Float1D:
    """How much the roof differs from itself, when shifted by 1 to `count` columns."""
    rows, cols = z.shape
    found = np.empty(count)
    for shift in range(1, count + 1):
        total, compared = 0.0, 0
        for row in range(rows):
            for col in range(cols - shift):
                one, other = z[row, col], z[row, col + shift]
                total += abs(one - other) / (abs(one - other) + _UNLIKE)
                compared += (one > 0) | (other > 0)
        found[shift - 1] = total / (compared + 1)
    return found


def _of_body(
    z: Single2D, inside: Bool2D, signs: Features, left: Int1D, right: Int1D, rows: Int1D
) -> Features:
    """The proposal's size and height, what lies within it, and what lies behind and beside it."""
    covered, heights, width = Sums(inside), Sums(z * inside), right - left
    count, back, beside = (
        covered.over(left, right, rows),
        round(_BEYOND / ROW),
        round(_BEYOND / CELL),
    )
    height = heights.over(left, right, rows) / count

    def mean_height(*box: Array | int) -> Array:
        return heights.over(*box) / (covered.over(*box) + 1)  # type: ignore[arg-type]

    features = {
        "width": np.log(width * CELL),
        "depth": np.log(count / width * ROW),
        "height": squash(height, 10),
        "filled": count / width / rows,
        "front_filled": covered.over(left, right, 2 * back) / width / (2 * back),
        "open_in_front": covered.over(left, right, 1) / width,
        "back_filled": covered.over(left, right, rows, rows - back) / width / back,
        "filled_behind": covered.over(left, right, rows + back, rows) / width / back,
        "depth_behind": squash(
            covered.over(left, right, round(MAX_DEPTH / ROW), rows) / width * ROW, 8
        ),
        "front_height": squash(mean_height(left, right, 2 * back) / height, 1),
        "back_height": squash(mean_height(left, right, rows, rows - back) / height, 1),
        "height_behind": squash(mean_height(left, right, rows + back, rows) / height, 1),
    }
    neighbours = mean_height(left - beside, left, rows), mean_height(right, right + beside, rows)
    features |= both_sides("height_beside", *(squash(own / height, 1) for own in neighbours))
    for name in ("low_step", "high_step", "valley", "ridge", "slope", "outer"):
        features[f"within_{name}"] = (
            Sums(signs[name]).over(left + _BEAT, right - _BEAT, rows) / count
        )
    across = wall_signs(z.T, inside.T)
    for name in ("high_step", "valley", "ridge", "slope"):
        sums = Sums(across[name].T)
        features[f"across_{name}"] = sums.over(left, right, rows - 2) / count
        features[f"back_{name}"] = sums.over(left, right, rows + 2, rows - 2) / width / 4
    return features
