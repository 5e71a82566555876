"""Derives the default rules of method=texture from simulated towns."""

from __future__ import annotations

import dataclasses
import json
import tempfile
from pathlib import Path

import numpy as np
import shapely

from lidar_buildings.core.messages import Messages
from lidar_buildings.detect.texture import RULES, Texture
from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.formats.points.las_cloud import write_cloud
from lidar_buildings.simulate import scanner, town
from lidar_buildings.tiling.engine import Engine, Resources
from lidar_buildings.tiling.sources import open_sources
from lidar_buildings.tiling.survey import read_survey
from lidar_buildings.workflow import steps
from lidar_buildings.workflow.finding import learning
from lidar_buildings.workflow.ground.terrain import Ground

_TOWNS, _APART = 8, 200


def fit_texture() -> None:
    """The towns lie in a row, each scanned at another spacing and noise."""
    with tempfile.TemporaryDirectory() as folder, Engine(Resources(), Messages()) as engine:
        files, examples = [], []
        for seed in range(_TOWNS):
            scene, shift = town.town(seed + 1), np.array([seed * _APART, 0.0])
            cloud = scanner.scan(scene, 0.25 + 0.05 * seed, 0.02 + 0.03 * (seed % 4), seed=seed)
            cloud.xyz[:, :2] += shift
            files.append(Path(folder, f"{seed}.las"))
            write_cloud(files[-1], cloud, None)
            things = [(b.footprint, True) for b in scene.buildings]
            things += [(shapely.Point(t.x, t.y).buffer(t.radius), False) for t in scene.trees]
            examples += [(shapely.affinity.translate(s, *shift), label) for s, label in things]
        frame = Frame(trust=True)
        survey = read_survey(engine, open_sources(engine, files, frame, None), frame, None)
        site = steps.site_with_terrain(engine, survey, Ground())
        grid = steps.detection_grid(survey, Texture())
        taught = learning.learn(engine, survey, site, grid, Texture(), examples)
    assert isinstance(taught, Texture) and taught.rules
    RULES.write_text(json.dumps(dataclasses.asdict(taught.rules)) + "\n")
