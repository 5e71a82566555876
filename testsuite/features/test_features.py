import math

import numpy as np
import pytest
import shapely
from scipy import ndimage
from scipy.spatial import cKDTree

from lidar_buildings.core import shapes
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.flaws import noise
from lidar_buildings.features.network import Network
from lidar_buildings.features.points import roughness
from lidar_buildings.features.points.echo_ratio import echo_ratio
from lidar_buildings.features.points.neighbours import nearest, thin
from lidar_buildings.features.points.normals import local_planes
from lidar_buildings.features.rasters import discs, filters, membrane, polymorphic, texture
from lidar_buildings.features.tile_rasters import vegetation_index


def slanted(degrees, count=20_000, side=12):
    xy = np.random.default_rng(0).uniform(0, side, (count, 2))
    inner = (np.abs(xy - side / 2) < side / 2 - 1.5).all(axis=1)
    return np.column_stack([xy, xy[:, 0] * math.tan(math.radians(degrees))]), inner


@pytest.mark.parametrize("degrees", [0, 20, 45, 60])
def test_echo_ratio_of_a_plane(degrees):
    xyz, inner = slanted(degrees)
    assert echo_ratio(xyz, 1, 0.5)[inner].min() == 100
    plain = echo_ratio(xyz, 1, 0.5, adaptive=False)[inner].mean()
    assert plain == pytest.approx(100 * math.cos(math.radians(degrees)), abs=1)


def test_echo_ratio_of_a_cloud_is_a_sphere_in_its_cylinder():
    xyz = np.random.default_rng(1).uniform(0, 10, (20_000, 3))
    inner = (np.abs(xyz - 5) < 3.5).all(axis=1)
    assert echo_ratio(xyz, 1, 0.2)[inner].mean() == pytest.approx(100 * (4 / 3) / 10, abs=1.5)


@pytest.mark.parametrize("seed", range(6))
def test_neighbours_are_those_of_a_kd_tree(seed):
    rng = np.random.default_rng(seed)
    xyz = rng.normal(0, rng.uniform(1, 9, 3), (1500, 3)) + rng.uniform(-1e6, 1e7, 3)
    count, reach = int(rng.integers(1, 32)), rng.uniform(0.5, 4)
    _, expected = cKDTree(xyz).query(xyz, count + 1, distance_upper_bound=reach)
    expected = np.where(expected == len(xyz), np.arange(len(xyz))[:, None], expected)[:, 1:]
    assert (nearest(xyz, count, rng.uniform(0.1, 1), reach) == expected).all()


def test_thinning_keeps_one_point_of_each_voxel():
    xyz = np.random.default_rng(2).uniform(-3, 3, (20_000, 3))
    kept, stand_in = thin(xyz, 0.25)
    voxel = np.floor(xyz / 0.25)
    assert len(kept) == len(np.unique(voxel, axis=0))
    assert (voxel[kept[stand_in]] == voxel).all()


def test_local_planes_agree_with_lapack():
    xyz = np.random.default_rng(3).normal(0, [3, 2, 0.3], (400, 3)) + 5e6
    near = nearest(xyz, 10, 1, 50)
    planes = local_planes(xyz, near)
    for n in range(0, 400, 13):
        values, vectors = np.linalg.eigh(np.cov(xyz[[n, *near[n]]].T, bias=True))
        assert planes.spread[n] == pytest.approx(np.sqrt(values), abs=1e-6)
        assert abs(planes.normal[n] @ vectors[:, 0]) == pytest.approx(1)


def test_robust_roughness_does_not_see_a_ridge():
    xyz, _ = slanted(0, 1500)
    xyz[:, 2] = -np.abs(xyz[:, 0] - 6)
    beside_ridge = (-xyz[:, 2] > 0.2) & (-xyz[:, 2] < 0.5)
    fit, near = roughness.robust_fit(xyz, 0.3)
    assert fit.sizes.max() == 17
    assert np.median(fit.roughness[beside_ridge]) < 0.02
    assert np.median(local_planes(xyz, near).roughness[beside_ridge]) > 0.1


def test_membrane_continues_a_slope_through_a_wide_gap():
    slope = np.add.outer(0.1 * np.arange(300), 0.05 * np.arange(280))
    gappy = slope.copy()
    gappy[40:250, 30:240] = np.nan
    assert np.abs(membrane.fill(gappy) - slope).max() < 0.25


def test_box_sum():
    values = np.random.default_rng(4).random((20, 31))
    expected = ndimage.uniform_filter(values, 7, mode="constant") * 49
    assert filters.box_sum(values, 3) == pytest.approx(expected, rel=1e-5)


def test_birds_are_noise_and_a_crown_is_not():
    crown = np.random.default_rng(5).normal([0, 0, 20], 1.5, (300, 3))
    xyz = np.vstack([crown, [[40, 0, 80], [41, 0, 80], [0, 0, 150]]])
    assert np.flatnonzero(noise.high_noise(xyz, xyz[:, 2], 0.4)).tolist() == [300, 301, 302]


def test_texture_of_a_plane_a_trough_and_a_bowl():
    y, x = np.mgrid[:21, :21] * 0.5
    for z, strength, directedness in ((x + 2 * y, 0, 0), (x * x, 4, 0), (x * x + y * y, 8, 1)):
        found = polymorphic.texture(z, 0.5)
        assert (found[0][10, 10], found[1][10, 10]) == pytest.approx((strength, directedness))


def test_cooccurrence_features_worked_by_hand():
    levels = np.array([[0, 0, 1], [0, 0, 1], [0, 2, 2]])
    # Pairs: (0,0) five times, (0,1) twice, (0,2) twice, (1,1), (2,2) and (1,2) once each.
    shares = np.array([10, 2, 2, 2, 2, 2, 2, 1, 1]) / 24
    contrast = (2 * 1 + 2 * 4 + 1) / 12
    homogeneity = (7 + 3 / 2 + 2 / 5) / 12
    expected = contrast, (shares**2).sum(), -(shares * np.log(shares)).sum(), homogeneity
    assert texture.cooccurrence(levels, np.ones((3, 3), bool), 1)[:, 1, 1] == pytest.approx(
        expected
    )


def test_gabor_filters_pick_the_direction_of_a_wave_and_ignore_a_slope():
    y, x = np.mgrid[:15, :15].astype(float)
    assert texture.gabor_energy(3 * x - y)[:, 7, 7] == pytest.approx(0, abs=1e-9)
    energy = texture.gabor_energy(0.5 * np.cos(2 * math.pi * x / texture.WAVELENGTH))[:, 7, 7]
    assert energy.argmax() == 0 and energy[0] > 5 * energy[2]


def test_ndvi_and_its_uncertainty():
    index, sigma = vegetation_index(np.array([30.0]), np.array([40.0]), (2, 2))
    assert (index[0], sigma[0]) == pytest.approx((10 / 70, 2 * 2 * 50 / 70**2))


def test_network_is_one_rectified_layer():
    network = Network(("a", "b"), (np.float32([[1, -1, 0], [0, 2, 1]]), np.float32([[3, -1, 0.5]])))
    found = network.log_odds({"a": np.array([2.0, 0]), "b": np.array([1.0, 1])})
    assert found.tolist() == [3 * 1 - 3 + 0.5, 0 - 3 + 0.5]


@pytest.mark.parametrize("seed", range(5))
def test_adjoining_boxes_share_out_a_grid(seed):
    rng = np.random.default_rng(seed)
    grid, cut = Grid(*rng.uniform(0.1, 3, 2), *rng.uniform(-50, 50, 2)), rng.uniform(10, 90)
    west, east, whole = (grid.owned_by(Box(a, 0, b, 48)) for a, b in ((0, cut), (cut, 96), (0, 96)))
    assert (west.col0, west.col0 + west.cols, west.cols + east.cols) == (
        whole.col0,
        east.col0,
        whole.cols,
    )
    centres = whole.centre_points()
    assert (whole.index(centres) == np.arange(len(centres))).all()


@pytest.mark.parametrize("seed", range(8))
def test_raster_filters_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    values, radius = rng.random(rng.integers(1, 40, 2), np.float32), rng.uniform(0.5, 12)
    steps = np.arange(-int(radius), int(radius) + 1)
    disc, size, mask = np.hypot(steps, steps[:, None]) <= radius, len(steps), values > 0.02
    assert (filters.erode(values, size // 2) == ndimage.minimum_filter(values, size)).all()
    assert (filters.dilate(~mask, size // 2) == ndimage.maximum_filter(~mask, size)).all()
    highest = ndimage.maximum_filter(values, footprint=disc, mode="constant")
    assert (discs.disc_max(values, radius) == highest).all()
    sums = ndimage.convolve(values, disc, mode="constant")
    assert discs.disc_sum(values, radius) == pytest.approx(sums, rel=1e-5)
    marked = values >= np.quantile(values, 0.97)
    index, squared = discs.nearest_marked(marked)
    assert squared == pytest.approx(ndimage.distance_transform_edt(~marked) ** 2)
    away = np.indices(marked.shape) - np.divmod(index, marked.shape[1])
    assert marked.take(index).all() and ((away**2).sum(axis=0) == squared).all()


@pytest.mark.parametrize("seed", range(8))
def test_points_in_polygons_agree_with_geos_on_edges_too(seed):
    rng = np.random.default_rng(seed)
    corners = rng.integers(0, 20, (8, 3, 2)) + 5e6
    shape = shapely.MultiPolygon(
        shapes.polygons(shapely.union_all(shapely.make_valid(shapely.polygons(corners))))
    )
    xy = np.vstack([rng.uniform(-1, 21, (2000, 2)), rng.integers(0, 40, (2000, 2)) / 2]) + 5e6
    assert (shapes.contains(shape, xy) == shapely.intersects_xy(shape, *xy.T)).all()


def test_neighbours_among_duplicates_and_beside_a_crowd():
    rng = np.random.default_rng(0)
    xyz = np.vstack(
        [np.zeros((200, 3)), rng.normal(0, 0.05, (3000, 3)), rng.uniform(-9, 9, (300, 3))]
    )
    near = nearest(xyz, 10, 0.3, 30)
    assert (near != np.arange(len(xyz))[:, None]).all()
    expected = cKDTree(xyz).query(xyz, 11)[0][:, 1:]
    assert np.linalg.norm(xyz[near] - xyz[:, None], axis=2) == pytest.approx(expected)


def test_wanted_points_have_the_neighbours_that_they_have_among_all():
    rng = np.random.default_rng(0)
    xyz, is_wanted = rng.uniform(0, 10, (900, 3)), rng.random(900) < 0.2
    every, some = (nearest(xyz, 6, 0.4, 2, own) for own in (None, is_wanted))
    assert (some == np.where(is_wanted[:, None], every, np.arange(900)[:, None])).all()
