"""The simulation that the defaults are fitted on, against what geometry says it must give."""

import numpy as np
import pytest

from lidar_buildings.core.cloud import BRIDGE, BUILDING, GROUND
from lidar_buildings.core.grid import Grid
from lidar_buildings.features.rasters.rasterize import cell_sum
from training import pictures
from training.landscapes import flights, laser, scenes
from training.landscapes.canvas import Canvas, Material, Part, Place, Shape, Thing


def canvas_with(part, material, seed=0):
    canvas = Canvas(np.random.default_rng(seed), 60, 0.25)
    canvas.put(Thing((part,), material), Place(30, 30))
    return canvas


@pytest.mark.parametrize("seed", range(4))
def test_echoes_lie_on_the_roof_its_walls_or_the_ground(seed):
    cloud = laser.scanned(canvas_with(Part(Shape.GABLE, 20, 12, 8, 0.7), Material(), seed), 0.4)
    (x, y, z), is_built = (cloud.xyz - [30, 30, 0]).T, cloud.classes == BUILDING
    inward, roof = np.minimum(10 - abs(x), 6 - abs(y)), 8 + 0.7 * (6 - abs(y))
    is_inner = (inward > 0.3) & (abs(y) > 0.3)
    assert is_built[is_inner].all() and abs(z - roof)[is_inner].max() < 0.02
    # A ray that grazes an eave is put on it, at most 0.3 m back along its slant.
    assert (inward[is_built] > -0.2).all() and (z[~is_built] == 0).all()


def test_walls_echo_and_cast_shadows():
    tower = Part(Shape.FLAT, 14, 14, 40)
    clouds = [laser.scanned(canvas_with(tower, Material(), seed), 0.4) for seed in range(8)]
    assert any(((c.xyz[:, 2] > 2) & (c.xyz[:, 2] < 38)).sum() > 200 for c in clouds)
    open_ground = [
        cell_sum(Grid(2, 2, rows=30, cols=30), c.xyz[c.classes == GROUND]) > 0 for c in clouds
    ]
    assert max((~seen).sum() for seen in open_ground) > 1.2 * 7**2


def test_black_glass_and_open_things():
    body = Part(Shape.FLAT, 20, 20, 6)

    def share_of(label, material):
        cloud = laser.scanned(canvas_with(body, material), 0.4)
        inner = cloud.classes[(abs(cloud.xyz[:, :2] - 30) < 6).all(axis=1)]
        return (inner == label).sum() / (12 / 0.4) ** 2

    assert share_of(BUILDING, Material(absorbed=1)) == share_of(GROUND, Material(absorbed=1)) == 0
    assert share_of(GROUND, Material(clear=0.5)) == pytest.approx(
        share_of(BUILDING, Material(clear=0.5)), rel=0.25
    )
    assert share_of(BRIDGE, Material(BRIDGE, has_walls=False)) > 0.3


@pytest.mark.parametrize("sensor", flights.SENSORS)
@pytest.mark.parametrize("kind", scenes.KINDS)
def test_each_kind_of_place_with_each_sensor(kind, sensor):
    first, again = (flights.landscape(7, 15_000, kind, sensor) for _ in range(2))
    cloud = first.cloud
    assert np.isfinite(cloud.xyz).all() and np.array_equal(cloud.xyz, again.cloud.xyz)
    assert (cloud.return_number <= cloud.return_count).all()
    assert not first.is_ground[cloud.classes == BUILDING].any()
    if (cloud.classes == BUILDING).sum() > 500:
        assert first.roofs(cloud.xyz[cloud.classes == BUILDING, :2]).mean() > 0.85


def test_a_picture_has_an_answer_for_each_cell_with_points():
    (picture,) = pictures.of_landscape(0)
    ground, roof, _ = picture.answers
    assert picture.channels.shape[1:] == ground.shape and 0 < (roof > 50).mean() < 0.6
    assert ((ground != pictures.UNKNOWN) == (picture.channels[-3] > 0)).all()
