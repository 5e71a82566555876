"""The tuning values for the overall adjustment."""

from __future__ import annotations

import math
from dataclasses import dataclass

from lidar_buildings.core.kernel import Settings


@dataclass(frozen=True)
class AdjustmentSettings(Settings):
    """Read by the files of this package. A change compiles their kernels again."""

    # --- Rounds, weights and limits ---
    trial_rounds: int = 3  # in which doubtful observations are weighed
    firm_rounds: int = 2  # in which those that were kept become nearly exact
    # Each attempt holds in place the vertices that went astray in the one before. After so many it
    # holds their neighbours too, or in a large block the trouble would only move on.
    patient_attempts: int = 3
    rejection: float = 2.5  # standard deviations at which an observation has half its weight
    min_noise: float = 0.02  # m; tiles are no flatter
    edge_sigma: float = 0.5  # spacings: the standard deviation of a step-edge point
    edge_reach: float = 1.5  # spacings from a wall, within which such a point belongs to it
    vertex_sigma: float = 0.3  # m about its first place
    patch_slope_sigma: float = 1e-4  # m a metre; a level patch stays level
    patch_height_sigma: float = 0.05  # m by which it may rise or sink, to meet a neighbour
    max_vertex_shift: float = 0.7  # m that a vertex may move
    max_lift: float = 0.3  # m by which the roof may come over the ceiling, or farther over it
    smallest_shift: float = 0.05  # m; with less, the outer walls stay
    accepted_weight: float = 0.5  # the weight from which a regularity is kept

    # --- Which regularities are tried ---
    meet_within: float = 0.13  # m in height
    ridge_shift: float = 0.3  # m in plan, by which a crooked step may move to become a ridge
    nearly_level: float = 0.035  # m a metre along an edge
    nearly_flat: float = 0.012  # m a metre across a plane
    nearly_equal: float = 0.06  # m a metre between two slopes
    min_pitch: float = 0.1  # m a metre; a flatter plane has no eave and no ridge to speak of
    min_edge: float = 1.0  # m; a shorter edge says little of a direction

    # --- Which walls may line up ---
    straight_sine: float = 1e-3  # the sine under which two edges are one wall already
    wall_swing: float = 0.7  # m by which one end of a wall may swing, to line up with another wall
    min_turn: float = math.radians(5)  # any wall may turn by this much
    max_turn: float = math.radians(32)  # a short one by this much, which is clear of a diagonal
    # The outline has weighed the outer walls' directions already.
    outer_turn: float = math.radians(3)
    same_turn: float = 1e-3  # radians; of two walls that fit as well as this, the longer leads
    max_wall_gap: float = 2.0  # m between walls that may be identical
    max_wall_offset: float = 0.3  # m across them


ADJUSTMENT = AdjustmentSettings()
