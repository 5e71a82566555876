"""The papers' formulas, against values worked out by hand."""

import math

import numpy as np
import pytest

from lidar_buildings.detect import dempster, rough_sets
from lidar_buildings.detect.evidence import ANY, BUILDING, GRASS, SOIL, TREE, post_classify
from lidar_buildings.detect.laplace import laplacian
from lidar_buildings.detect.normals import mean_angle
from lidar_buildings.outline.alpha import alpha_shape, ransac_line
from lidar_buildings.outline.mean_shift import find_modes
from lidar_buildings.outline.weighted import weighted_line
from lidar_buildings.terrain.profiles import eroded_profiles
from lidar_buildings.terrain.robust import robust_weight


def test_dempsters_rule():
    height = {BUILDING | TREE: np.array(0.8), GRASS | SOIL: np.array(0.2)}
    rough = {TREE: np.array(0.3), ANY - TREE: np.array(0.7)}
    masses, conflict = dempster.combine([height, rough])
    assert conflict == pytest.approx(0.06)
    expected = {TREE: 0.24 / 0.94, BUILDING: 0.56 / 0.94, GRASS | SOIL: 0.14 / 0.94}
    assert {key: float(mass) for key, mass in masses.items()} == pytest.approx(expected)
    assert dempster.support(masses, GRASS) == 0
    assert dempster.plausibility(masses, GRASS) == pytest.approx(0.14 / 0.94)
    assert dempster.support(masses, BUILDING | TREE) == pytest.approx(0.8 / 0.94)


def test_mass_function():
    found = dempster.ramp(np.array([-1, 0, 1, 2, 4, 9]), 0, 4)
    assert found == pytest.approx([0.05, 0.05, 0.05 + 0.9 * 5 / 32, 0.5, 0.95, 0.95])


def test_post_classification_gives_a_stray_cell_the_class_around_it():
    best = np.ones((7, 7), np.uint8)
    best[3, 3] = 2
    assert (post_classify(best, np.full_like(best, 4), best < 0) == 1).all()


def test_reducts():
    # The decision is a xor b; c repeats a, and d is the same in all rows.
    table = np.array([[0, 0, 0, 1], [0, 1, 0, 1], [1, 0, 1, 1], [1, 1, 1, 1]])
    decision = np.array([False, True, True, False])
    assert rough_sets.reducts(table, decision) == [(0, 1), (1, 2)]
    assert not rough_sets.positive_region(table, decision, (0, 2, 3)).any()


def test_rules_recover_a_threshold():
    values = np.random.default_rng(0).random((200, 3))
    rules = rough_sets.induce(values, values[:, 1] > 0.37)
    assert rules.attributes == (1,)
    assert rules.apply(np.array([[0.9, 0.33, 0.9], [0.1, 0.41, 0.1]])).tolist() == [0, 1]


def test_laplacian_of_a_step():
    z = np.tile(np.where(np.arange(160) < 80, 0.0, 6.0), (5, 1))
    profile = laplacian(z, 8)[2]
    extreme = 6 * math.exp(-0.5) / math.sqrt(2 * math.pi)
    assert (profile.max(), profile.min()) == pytest.approx((extreme, -extreme), rel=0.02)
    assert abs(profile.argmin() - 87.5) < 1 and profile[79] > 0 > profile[80]


def test_weight_of_robust_interpolation():
    assert robust_weight(np.array([-5, 0, 0.3, 0.6, 1.1]), 0.3, 1) == pytest.approx(
        [1, 1, 0.5, 1 / 17, 0]
    )


def test_row_and_column_filter_removes_a_block_and_keeps_a_slope():
    slope = np.tile(0.1 * np.arange(60), (60, 1))
    z = slope.copy()
    z[20:32, 20:40] += 8
    ground = eroded_profiles(z, 1, 30)
    assert np.abs(ground - slope).max() < 0.1 * 20
    assert (ground[z == slope] == slope[z == slope]).all()


def test_mean_angle_between_normals():
    normal = np.array([[0, 0, 1], [0, 0.5, 0.75**0.5], [0, 0, -1]])
    assert mean_angle(normal, np.array([[1, 2], [0, 1], [0, 2]])) == pytest.approx([15, 30, 0])


def test_alpha_shape_keeps_a_notch_that_the_hull_would_close():
    xy = np.mgrid[:21, :21].reshape(2, -1).T.astype(float)
    xy = xy[(xy[:, 0] <= 10) | (xy[:, 1] <= 10)]
    assert alpha_shape(xy, 1).area == pytest.approx(300.5)
    assert alpha_shape(xy, 1e3).area == pytest.approx(350)


@pytest.mark.parametrize("fit", [ransac_line, weighted_line])
def test_lines_pass_over_outliers(fit):
    xy = np.column_stack([np.arange(30.0), 0.5 * np.arange(30)])
    xy[-4:, 1] += 3
    assert fit(xy, 0.1)[1] == pytest.approx(math.atan(0.5), abs=0.01)


def test_mean_shift_finds_the_mean_of_each_cluster():
    features = np.array([[0.0], [0.2], [0.7], [5.0], [5.4]])
    neighbours = np.int32([[m for m in range(5) if m != n] for n in range(5)])
    assert find_modes(features, neighbours).ravel() == pytest.approx([0.3, 0.3, 0.3, 5.2, 5.2])
