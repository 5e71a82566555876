"""The chance that each point belongs to a building."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.detect.auto.cues import RAISED, Evidence
from lidar_buildings.detect.dempster import ramp
from lidar_buildings.detect.verdict import SPACING_STEP, VERDICT
from lidar_buildings.features.network import Network, load_networks, probability

WEIGHTS = Path(__file__).with_name("weights.json")
# Colour comes from another day and angle, so green only tips what shape leaves in doubt.
_GREEN, _GREEN_ODDS = (0.1, 0.4), 2.0


def judge_points(
    cloud: Cloud,
    height: Array,
    sampling: Sampling,
    networks: Sequence[Network] | None = None,
    ndvi: Array | None = None,
) -> Array:
    """One VERDICT a point."""
    verdict = np.zeros(len(cloud), VERDICT)
    if not (height > RAISED).any():
        return verdict
    evidence = Evidence(cloud, height, sampling)
    first, second = networks or load_networks(WEIGHTS)
    odds = second.log_odds(evidence.again(first.log_odds(evidence.cues)))
    if ndvi is not None:
        odds -= _GREEN_ODDS * ramp(np.nan_to_num(ndvi[evidence.kept]), *_GREEN, 0, 1)
    odds[evidence.is_adrift] = -np.inf
    columns = {
        "chance": np.rint(100 * probability(odds)),
        "spacing": np.minimum(np.rint(evidence.inner_spacing() / SPACING_STEP), 255),
        "smooth": evidence.on_plane,
    }
    for name, column in columns.items():
        verdict[name][evidence.raised] = column.astype(VERDICT[name])[evidence.stand_in]
    return verdict
