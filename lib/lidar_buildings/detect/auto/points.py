"""The chance that each point belongs to a building."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.detect.auto.features import RAISED, PointFeatures
from lidar_buildings.detect.dempster import ramp
from lidar_buildings.detect.verdict import SPACING_STEP, VERDICT
from lidar_buildings.features.network import Weights, load_weights, probability

WEIGHTS = Path(__file__).with_name("weights.json")
# Colour comes from another day and angle, so green only tips what shape leaves in doubt.
_GREEN_ODDS = 2.0
_GREEN_ODDS_WITH_NO_ECHOES = 4.0  # such clouds mostly come from the images that coloured them
_ROOF_FACE_SHARE = 0.3  # of a plane's points, taken for roof
_COMPLETED_ODDS = 1.0  # for the rest of them: a chance of 73 %
_LEAFY_NDVI = (0.1, 0.4)  # from where green begins to count, to where it counts in full
_LEAFY_GREENNESS = (6, 18)  # percent; the same for points with no near infrared


def classify_points(
    cloud: Cloud,
    height: Array,
    sampling: Sampling,
    weights: Weights | None = None,
    ndvi: Array | None = None,
) -> Array:
    """One VERDICT a point."""
    verdict = np.zeros(len(cloud), VERDICT)
    if not (height > RAISED).any():
        return verdict
    evidence = PointFeatures(cloud, height, sampling)
    odds = (weights or load_weights(WEIGHTS)).log_odds(evidence)
    if ndvi is not None:
        green = ramp(np.nan_to_num(ndvi[evidence.kept]), *_LEAFY_NDVI, 0, 1)
    else:
        green = ramp(cloud.greenness[evidence.kept], *_LEAFY_GREENNESS, 0, 1)
    odds -= (_GREEN_ODDS if sampling.has_echoes else _GREEN_ODDS_WITH_NO_ECHOES) * green
    # One unbroken face is one thing, also where it runs on under a tree.
    is_roof_face = evidence.plane_mean(odds > 0) > _ROOF_FACE_SHARE
    odds[is_roof_face] = np.maximum(odds[is_roof_face], _COMPLETED_ODDS)
    odds[evidence.is_adrift] = -np.inf
    columns = {
        "chance": np.rint(100 * probability(odds)),
        "spacing": np.minimum(np.rint(evidence.inner_spacing() / SPACING_STEP), 255),
        "smooth": evidence.on_plane,
        "on_face": evidence.on_flat,
    }
    for name, column in columns.items():
        verdict[name][evidence.raised] = column.astype(VERDICT[name])[evidence.stand_in]
    return verdict
