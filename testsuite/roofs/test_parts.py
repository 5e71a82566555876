"""A large block, whose faces are found in parts."""

import numpy as np
import pytest
import shapely
from shapely import affinity

from lidar_buildings.core import threads
from lidar_buildings.model.building import Modeller
from lidar_buildings.model.crop import Crop
from lidar_buildings.model.free_planes import FreePlanes
from lidar_buildings.roofs.partitioning.settings import FACES
from testsuite.helpers import sampled

COLUMNS, ROWS, WIDTH, DEPTH, PITCH = 14, 10, 7, 8, 0.7
TURN, SPACING = 25, 0.5


def eaves(column, row):
    """No two neighbours have one height."""
    return 6 + 3.0 * ((column + 2 * row) % 4)


def height(xy):
    along, across = (xy @ [1, 1j] * np.exp(-1j * np.radians(TURN))).view(float).reshape(-1, 2).T
    rise = PITCH * (WIDTH / 2 - np.abs(along % WIDTH - WIDTH / 2))
    return eaves(along // WIDTH, across // DEPTH) + rise


@pytest.fixture(scope="module")
def crop():
    plan = affinity.rotate(shapely.box(0, 0, COLUMNS * WIDTH, ROWS * DEPTH), TURN, (0, 0))
    return Crop(plan, sampled(plan, height, spacing=SPACING), 0, SPACING)


@pytest.fixture(scope="module")
def block(crop):
    (part,) = Modeller(("2.2",), FreePlanes()).parts(crop)
    return part


def test_the_seams_leave_no_face_and_no_gap(block):
    assert FACES.most_planes < 2 * COLUMNS * ROWS
    assert block.reached["2.2"] == "2.2" and not block.roof.remark
    areas = block.roof.partition.areas()
    half_a_spacing_all_round = SPACING / 2 * (WIDTH + 2 * DEPTH)
    expected = np.full(2 * COLUMNS * ROWS, WIDTH / 2 * DEPTH)
    assert areas == pytest.approx(expected, abs=half_a_spacing_all_round)
    mean = eaves(*np.mgrid[:COLUMNS, :ROWS]).mean() + PITCH * WIDTH / 4
    assert block.solids["2.2"].volume == pytest.approx(mean * areas.sum(), rel=0.005)


def test_the_solid_is_the_same_on_several_cores(crop, block):
    with threads.allowed(3):
        (part,) = Modeller(("2.2",), FreePlanes()).parts(crop)
    assert np.array_equal(part.solids["2.2"].vertices, block.solids["2.2"].vertices)
