"""Höfle et al. (2009). The adapted form has their steps and values, but not their terrain."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from lidar_buildings.detect.echoratio import EchoRatio
from lidar_buildings.terrain.published import PublishedRobust


@dataclass(frozen=True)
class PublishedEchoRatio(EchoRatio):
    """The echo ratio workflow over a terrain from robust filtering

    It runs over the terrain of the published `robust`, and draws the published outline `planes`.

    Departures:
    - The radius of the echo ratio has the same floor as in the adapted form.
    """

    ground_filter: ClassVar = PublishedRobust
