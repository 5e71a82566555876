"""The wide view: its input against known answers, and its network on plain shapes."""

from dataclasses import replace

import numpy as np
import pytest

from lidar_buildings.core.cloud import Cloud
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.network import SHIPPED
from lidar_buildings.overview import channels, network
from lidar_buildings.overview.cells import summed_up
from lidar_buildings.overview.dark_roofs import roofs_in_water, wide_gaps
from testsuite.helpers import view_of


def scanned(height, side, spacing=0.7, seed=0):
    rng = np.random.default_rng(seed)
    xy = Grid.over(Box(0, 0, side - 1, side - 1), spacing).centre_points()
    xy += rng.uniform(-0.3, 0.3, xy.shape) * spacing
    return Cloud.of(np.column_stack([xy, height(*xy.T) + rng.normal(0, 0.02, len(xy))]))


def codes_of(cloud):
    grid = Grid.over(Box.around(cloud.xyz), 1)
    return channels.channels(summed_up(cloud, grid), grid).astype(int)


@pytest.mark.parametrize("seed", range(3))
def test_cells_sum_up_their_points(seed):
    rng, grid = np.random.default_rng(seed), Grid(1, 1, row0=2, col0=1, rows=4, cols=6)
    cloud = replace(
        Cloud.of(rng.uniform(0, 8, (120, 3))),
        return_count=rng.integers(1, 3, 120).astype(np.uint8),
        greenness=rng.integers(-20, 40, 120).astype(np.int8),
    )
    cells, place = summed_up(cloud, grid), grid.index(cloud.xyz)
    for n, (x, y) in enumerate(grid.centre_points()):
        own, found = cloud.select(place == n), [raster.flat[n] for raster in cells.values()]
        if not len(own):
            assert np.isnan(found).all()
            continue
        z = own.xyz[:, 2]
        ends = [np.roll(own.xyz[k] - [x, y, 0], 1) for k in (z.argmin(), z.argmax())]
        means = [len(own), z.mean(), 1 - own.is_last.mean(), own.greenness.mean()]
        assert found == pytest.approx(np.concatenate([*ends, means]), abs=1e-5)


def test_the_channels_do_not_depend_on_the_height_of_the_place():
    cloud = scanned(lambda x, y: 0.1 * x + 6 * (np.hypot(x - 20, y - 25) < 9), 48)
    lifted = replace(cloud, xyz=cloud.xyz + np.array([0, 0, 3000]))
    assert np.abs(codes_of(cloud) - codes_of(lifted)).max() <= 1


def test_a_mirror_changes_only_the_slopes():
    """The fit relies on this when it mirrors its pictures."""
    cloud = scanned(lambda x, y: 0.2 * x - 0.1 * y + 5 * ((abs(x - 15) < 7) & (y > 30)), 48)
    mirrored = codes_of(replace(cloud, xyz=cloud.xyz * [-1, 1, 1]))[:, :, ::-1]
    mirrored[1 : 2 * channels.SLOPE_PAIRS : 2] *= -1
    assert np.abs(codes_of(cloud) - mirrored).max() <= 1


def test_the_middle_of_a_hall_of_four_hectares_is_a_roof_but_that_of_a_hill_is_not():
    """Within 90 m of their middles, the two are the same level sheet."""

    def inward(x, y):
        return 100 - np.maximum(abs(x - 170), abs(y - 170))

    hall = view_of(scanned(lambda x, y: 9.0 * (inward(x, y) > 0), 340))
    hill = view_of(scanned(lambda x, y: np.clip(9 + 0.25 * inward(x, y), 0, 9), 340))
    middle = np.s_[160:180, 160:180]
    assert (hall.roof[middle] > 0).all() and (hall.ground[middle] < 0).all()
    assert (hill.roof[middle] < 0).all() and (hill.ground[middle] > 0).all()


def test_the_answer_lies_on_the_cells_of_any_window():
    cloud = scanned(lambda x, y: 7.0 * ((abs(x - 40) < 10) & (abs(y - 25) < 6)), 70)
    for window in (Grid(1, 1, 0, 0, 3, 11, 60, 55), Grid(1, 1, 0, 0, -7, -40, 85, 120)):
        view = network.view_of(summed_up(cloud, window), window, SHIPPED / network.WEIGHTS)
        x, y = window.centre_points()[view.roof.ravel() > 0].T
        assert (x.min(), x.max(), y.min(), y.max()) == pytest.approx(
            (30.5, 49.5, 19.5, 30.5), abs=1
        )


def test_no_roof_is_guessed_beyond_the_scan():
    cloud = scanned(lambda x, y: 7.0 * ((x > 45) & (abs(y - 35) < 12)), 70)
    view = view_of(cloud, Grid(1, 1, rows=70, cols=110))
    assert (view.roof[30:40, 50:68] > 0).all() and not (view.roof[:, 71:] > 0).any()


@pytest.mark.parametrize(
    ("norm", "height", "has_shore", "is_roof"),
    [
        (np.inf, 5, True, True),
        (np.inf, 1, True, False),
        (2, 5, True, False),
        (np.inf, 5, False, False),
    ],
    ids=["a house", "a pontoon", "a round rock", "a plot by itself"],
)
def test_only_a_high_square_island_is_a_roof(norm, height, has_shore, is_roof):
    away = np.linalg.norm(np.mgrid[-40:40, -40:40], norm, axis=0)
    top = np.select([away < 10, (away > 30) & has_shore], [height, 0], np.nan).astype(np.float32)
    assert (roofs_in_water(top, wide_gaps(top)) == ((away < 10) & is_roof)).all()
