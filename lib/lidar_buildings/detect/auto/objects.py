"""The confidence of a candidate: the chance that most of it is a building."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
from scipy.special import logit

from lidar_buildings.detect.auto.features import STOREY
from lidar_buildings.detect.auto.points import HEADROOM
from lidar_buildings.features.network import load_weights, probability, squash_odds
from lidar_buildings.terrain.patches import MIN_SQUARE

WEIGHTS = "objects.json"
LOW_CONFIDENCE = 0.6  # under this, users are told to check a building
DOUBTFUL = 0.5  # the highest confidence of a building, model or house that a check doubts
_MOSTLY = 0.5  # of its points, its area or its rim
_FEW = 0.1  # the same; so much comes by chance
_UNCONVINCED = 0.75  # the chance of its best points; a rule alone gives them a little less
_CONVINCED = 0.95  # the mean chance of its points, from which hardly any is in doubt
_SHED_AREA = 30.0  # square metres; the cells of the view are too coarse for a smaller roof
_AGREEING_VIEW = squash_odds(np.array(logit(LOW_CONFIDENCE)))
_SURE_VIEW = squash_odds(np.array(logit(0.9)))  # a blurred roof gets this, and a rock does not
_LORRY = {"width": (0, 3), "height": (2.8, 4.6)}  # m; the law bounds it, and outlines add a little
_LEVEL = 0.1  # m of rise; a ridge gives more
_ONE_PLANE = 0.1  # m: the RMS of a solar table about its plane
_DOOR = 2.0  # m high
_LOWEST_EAVES = 1.5  # m: those of a thatched hut
_BOAT = {"width": 8.0, "height": 4.5}  # m; a barge must pass locks and bridges


def confidence(measures: dict[str, float], weights: Path) -> float:
    if any(is_other(measures) for is_other in (_is_boat, _is_lorry, _is_land, _is_car, _is_heap)):
        return 0.0
    row = {name: np.array([value], np.float32) for name, value in measures.items()}
    chance = float(probability(load_weights(weights / WEIGHTS).networks[0].log_odds(row))[0])
    # A plain house, or what both the points and the view call a roof, is never lost in silence.
    is_agreed = measures["chance"] > _CONVINCED and measures["view"] > _AGREEING_VIEW
    if is_agreed or _is_gabled(measures):
        chance = max(chance, DOUBTFUL)
    return min(chance, DOUBTFUL) if _is_in_doubt(measures) else chance


def _is_in_doubt(measures: dict[str, float]) -> bool:
    """The network saw few objects of some kinds, so these checks bound what it may claim."""
    view, is_small = measures["view"], measures["area"] < math.log(_SHED_AREA)
    view_agrees = is_small or view > _AGREEING_VIEW
    is_gap = measures["echoing"] < _MOSTLY  # such a roof is a guess, however plain its rim is
    # A rock is smooth, but has no plane face, no high wall, and no square corner but the scan's.
    is_curved = measures["smooth"] > _MOSTLY and measures["faces"] < _FEW and view < _SURE_VIEW
    has_corners = measures["square"] > MIN_SQUARE and measures["unseen rim"] < _FEW
    is_mound = not has_corners and measures["eave"] < math.log(STOREY)
    is_guess = measures["best chance"] < _UNCONVINCED
    # Solar tables and heaps under sheets look like roofs, but have no room under them.
    is_low = measures["plane rms"] < math.log(_ONE_PLANE) or measures["height"] < math.log(HEADROOM)
    is_low |= measures["faces"] < _MOSTLY and measures["top"] < math.log(STOREY)
    is_low &= measures["eave"] < math.log(HEADROOM)
    return bool(not view_agrees or is_gap or is_guess or is_low or (is_curved and is_mound))


def _is_gabled(measures: dict[str, float]) -> bool:
    """Plane faces that rise to a ridge, over square walls. No lorry or rock has all of that."""
    is_box = min(measures["faces"], measures["walled"]) > 1 - _FEW and measures["square"] > _MOSTLY
    return is_box and _rise(measures) > _LEVEL


def _rise(measures: dict[str, float]) -> float:
    """In metres, from the middle of its heights to their top."""
    return math.exp(measures["top"]) - math.exp(measures["height"])


def _is_land(measures: dict[str, float]) -> bool:
    """It is flat and has no wall, and the view sees no roof. So the terrain passes under it."""
    is_flat = measures["faces"] > _MOSTLY and measures["walled"] < _FEW
    return bool(is_flat and measures["view"] < -_SURE_VIEW)


def _is_car(measures: dict[str, float]) -> bool:
    """Or any other thing that is lower than a door, and that the view takes for no roof."""
    return measures["top"] < math.log(_DOOR) and measures["view"] < 0


def _is_heap(measures: dict[str, float]) -> bool:
    """Such as silage under sheets. It curves down to the ground, and is too low to stand in."""
    is_curved = measures["smooth"] > _MOSTLY > measures["faces"]
    is_low = measures["height"] < math.log(HEADROOM) and measures["eave"] < math.log(_LOWEST_EAVES)
    return is_curved and is_low


def _is_boat(measures: dict[str, float]) -> bool:
    """Low and narrow, with water all round."""
    fits = all(measures[name] < math.log(limit) for name, limit in _BOAT.items())
    return fits and measures["afloat"] > _MOSTLY


def _is_lorry(measures: dict[str, float]) -> bool:
    """A level top of a lawful size, or a piece of one."""
    fits = all(low < math.exp(measures[name]) < high for name, (low, high) in _LORRY.items())
    return fits and _rise(measures) < _LEVEL
