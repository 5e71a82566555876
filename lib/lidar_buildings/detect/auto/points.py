"""The chance that each point belongs to a building."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from lidar_buildings.core.array_types import Array, Float1D, Single1D
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.core.view import View
from lidar_buildings.detect.auto.features import PointFeatures, possible_roofs
from lidar_buildings.detect.dempster import ramp
from lidar_buildings.detect.prediction import PREDICTION, SPACING_STEP
from lidar_buildings.features.network import SHIPPED, load_weights, probability, squash, squash_odds

WEIGHTS = "points.json"
# Too few public surveys have near infrared to fit on. It may come from another day and angle, so
# it only tips what shape leaves in doubt.
_LEAFY_ODDS = 2.0
_LEAFY_NDVI = (0.1, 0.4)  # from bare soil to grass
_ROOF_FACE_SHARE = 0.6  # of a plane's points, taken for roof; with fewer it may be a hedge
_COMPLETED_ODDS = 1.0  # for the rest of them: a chance of 73 %
HEADROOM = 2.3  # m: the lowest roof under which one can stand
_SURE_ODDS = 3.0  # a chance of 95 %
_SURE_ROOF = squash_odds(np.array(_SURE_ODDS))
_ON_THE_SURFACE = squash(np.array(0.5), 1)  # m over the lowest point of its cell
_JOINED_SHARE = 0.1  # of the points of an annex, which lie along the wall of its house
_ALL_FACES = 0.75  # of the raised points nearby; a hedge has a plane here and there by chance
_POSSIBLE_ROOF = squash_odds(np.array(-2.2))  # a chance of a tenth
_LIKELY_ROOF = squash_odds(np.array(1.4))  # a chance of 80 %; with an exact plane, that settles it


def classify_points(
    cloud: Cloud,
    height: Float1D,
    sampling: Sampling,
    view: View | None = None,
    ndvi: Single1D | None = None,
    weights: Path = SHIPPED,
) -> Array:
    """One PREDICTION a point. With no view, as within a given footprint, shape alone decides."""
    prediction, raised = np.zeros(len(cloud), PREDICTION), possible_roofs(cloud, height, view)
    if not len(raised):
        return prediction
    evidence = PointFeatures(cloud, height, raised, sampling, view)
    odds = load_weights(weights / WEIGHTS).log_odds(evidence)
    if ndvi is not None:
        odds -= _LEAFY_ODDS * ramp(np.nan_to_num(ndvi[evidence.kept]), *_LEAFY_NDVI, 0, 1)
    # One unbroken face is one thing, also where it runs on under a tree.
    is_roof_face = evidence.plane_mean(odds > 0) > _ROOF_FACE_SHARE
    is_roof_face |= evidence.on_flat & (evidence.first["plane view roof"] > _LIKELY_ROOF)
    # The cells of the view are too coarse to tell an annex from a van, but an annex joins a roof.
    is_annex = evidence.on_flat & (height[evidence.kept] > HEADROOM) & (odds > -_SURE_ODDS)
    is_beside = evidence.beside(odds > _SURE_ODDS)
    is_roof_face |= is_annex & (evidence.plane_mean(is_beside) > _JOINED_SHARE)
    # A plain roof that stands by itself is judged as a whole object, and not lost here in silence.
    is_plain = evidence.on_flat & (evidence.plane_mean(height[evidence.kept]) > HEADROOM)
    is_plain &= evidence.first["plane view roof"] > _POSSIBLE_ROOF
    is_plain &= evidence.first["plane view foliage"] < 0
    is_plain &= evidence.plane_mean(evidence.first["planes mid"]) > _ALL_FACES
    is_roof_face |= is_plain & (evidence.plane_mean(is_beside) == 0)
    # Steps, ribs and clutter make no face. Inside a roof, what lies lowest is that roof.
    is_lowest = evidence.first["depth below"] < _ON_THE_SURFACE
    is_roof_face |= is_lowest & (evidence.first["view roof all round"] > _SURE_ROOF)
    if evidence.is_too_noisy:  # no face shows, but the view's cells average the noise away
        is_roof_face |= evidence.first["view roof"] > _LIKELY_ROOF
    odds[is_roof_face] = np.maximum(odds[is_roof_face], _COMPLETED_ODDS)
    odds[evidence.is_adrift] = -np.inf
    columns = {
        "chance": np.rint(100 * probability(odds)),
        "view": np.rint(100 * evidence.first["view roof"]),
        "spacing": np.minimum(np.rint(evidence.inner_spacing() / SPACING_STEP), 255),
        "smooth": evidence.on_plane,
        "on_face": evidence.on_flat,
    }
    for name, column in columns.items():
        prediction[name][raised] = column.astype(PREDICTION[name])[evidence.stand_in]
    return prediction
