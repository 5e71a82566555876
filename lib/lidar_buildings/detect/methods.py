"""The detection methods, by the name that method= takes."""

from __future__ import annotations

from lidar_buildings.detect.auto.method import AutoDetection
from lidar_buildings.detect.classes import Classes
from lidar_buildings.detect.echoratio import EchoRatio
from lidar_buildings.detect.evidence import Evidence
from lidar_buildings.detect.laplace import Laplace
from lidar_buildings.detect.method import Method
from lidar_buildings.detect.normals import Normals
from lidar_buildings.detect.published.hoefle import PublishedEchoRatio
from lidar_buildings.detect.published.kim_shan import PublishedNormals
from lidar_buildings.detect.published.rottensteiner import PublishedEvidence, PublishedRules
from lidar_buildings.detect.published.wang_weinacker_koch import PublishedLaplace
from lidar_buildings.detect.published.wang_zhao import PublishedTexture
from lidar_buildings.detect.rules import Rules
from lidar_buildings.detect.texture import Texture

METHODS: dict[str, type[Method]] = {
    "auto": AutoDetection,
    "echoratio": EchoRatio,
    "evidence": Evidence,
    "rules": Rules,
    "laplace": Laplace,
    "normals": Normals,
    "texture": Texture,
    "classes": Classes,
}
PUBLISHED: dict[str, type[Method]] = {
    "echoratio": PublishedEchoRatio,
    "evidence": PublishedEvidence,
    "rules": PublishedRules,
    "laplace": PublishedLaplace,
    "normals": PublishedNormals,
    "texture": PublishedTexture,
}
