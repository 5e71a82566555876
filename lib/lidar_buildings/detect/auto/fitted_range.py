"""Warns of a survey that is very sparse, or unlike those that the networks were fitted on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from lidar_buildings.core.cloud import Sampling

_SPACING_MARGIN = 1.15  # times the sparsest fit; denser scans are thinned, so have no limit
_TOO_SPARSE = 1.5  # m between pulses; a small house then has 20, too few to tell it from a crown
CHECK = "Check the result against an image, or with v.building.assess."


def doubts_of_survey(sampling: Sampling, fitted_on: Mapping[str, Any]) -> Iterator[str]:
    sparsest, noisiest = fitted_on["spacing"][1], fitted_on["noise"][1]
    unlike = "The survey is unlike those that method=auto was fitted on:"
    if sampling.spacing > _SPACING_MARGIN * sparsest:
        yield (
            f"{unlike} its pulses lie {sampling.spacing:.1f} m apart, and theirs at most "
            f"{sparsest:.1f} m. Small buildings will be missed. {CHECK}"
        )
    elif sampling.noise > noisiest:
        yield (
            f"{unlike} its smoothest ground is rough by {sampling.noise:.2f} m, and theirs by at "
            f"most {noisiest:.2f} m. Roofs may pass for trees. {CHECK}"
        )
    elif sampling.spacing > _TOO_SPARSE:
        yield (
            f"The pulses lie {sampling.spacing:.1f} m apart, which is too far to tell each roof "
            f"from a tree. Whole houses may be missing. {CHECK}"
        )
