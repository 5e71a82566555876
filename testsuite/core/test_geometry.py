"""The geometry that kernels share, against NumPy and GEOS."""

import numpy as np
import pytest
import shapely

from lidar_buildings.core import geometry

SEEDS = pytest.mark.parametrize("seed", range(5))


@pytest.mark.parametrize("count", [0, 1, 8, 9, 16, 100, 257])
def test_sorting_is_stable_and_searching_agrees_with_numpy(count):
    keys = np.random.default_rng(count).integers(0, 20, count).astype(float)
    assert geometry.sorted_order(keys).tolist() == np.argsort(keys, kind="stable").tolist()
    values = np.arange(-1, 21, 0.5)
    found = [geometry.first_from(np.sort(keys), value) for value in values]
    assert found == np.searchsorted(np.sort(keys), values).tolist()


@SEEDS
def test_the_slopes_are_those_of_least_squares(seed):
    xyz = np.random.default_rng(seed).normal(size=(30, 3))
    x, y, z = (xyz - xyz.mean(axis=0)).T
    expected = np.linalg.lstsq(np.column_stack([x, y]), z, rcond=None)[0]
    assert geometry.plane_slopes(x @ x, x @ y, y @ y, x @ z, y @ z) == pytest.approx(expected)


@SEEDS
def test_the_distance_to_a_segment(seed):
    for x, y, dx, dy in np.random.default_rng(seed).normal(size=(20, 4)):
        expected = shapely.Point(x, y).distance(shapely.LineString([(0, 0), (dx, dy)]))
        assert geometry.distance_to_segment(x, y, dx, dy) == pytest.approx(expected)
