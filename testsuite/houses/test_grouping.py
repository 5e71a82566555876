"""From affinities that are known to houses, with no network."""

import numpy as np
import pytest
import shapely
from shapely import affinity

from lidar_buildings.houses.affinities import ends_of_pairs
from lidar_buildings.houses.certainty import doubts
from lidar_buildings.houses.grouping import grouped
from lidar_buildings.houses.party_walls import tiled
from lidar_buildings.houses.wall_lines import wall_lines
from training.streets.scans import Scan


def row(turn):
    """Five houses of unlike depths, so that each party wall runs on as an outer wall."""
    boxes = [shapely.box(5.3 * n, 0, 5.3 * (n + 1), 9 + 4 * (n % 2)) for n in range(5)]
    *houses, whole = (
        affinity.rotate(own, turn, (0, 0)) for own in (*boxes, shapely.union_all(boxes))
    )
    points = shapely.get_coordinates(whole.segmentize(1))
    scan = Scan(whole, np.pad(points, [(0, 0), (0, 1)]), np.zeros((0, 3)), 0.5, houses)
    relief = scan.relief()
    return houses, relief, scan.labels(relief)


def affinities_of(labels, noise=0.0):
    blur = np.random.default_rng(0).uniform(0, noise, (10, *labels.shape))
    return np.abs(np.equal(*ends_of_pairs(labels)) - blur).astype(np.float32)


@pytest.mark.parametrize("noise", [0, 0.3, 0.6])
def test_the_groups_are_the_houses(noise):
    _, relief, truth = row(20)
    labels = grouped(relief.inside, affinities_of(truth, noise))
    assert labels.max() == 5 and np.array_equal(labels > 0, relief.inside)
    for house in range(1, 6):
        assert np.bincount(labels[truth == house]).max() > 0.95 * (truth == house).sum()


@pytest.mark.parametrize("turn", [0, 12, 45, 160])
def test_straight_walls_are_drawn_between_the_groups(turn):
    houses, relief, truth = row(turn)
    found = tiled(relief, truth, wall_lines(relief, truth, affinities_of(truth)))
    assert len(found) == 5
    for house in houses:
        assert min(shapely.hausdorff_distance(house, found)) < 0.35


def test_a_weak_wall_is_a_doubt_of_the_two_houses_beside_it():
    _, _, truth = row(0)
    joined = affinities_of(np.where(truth == 2, 1, truth))
    found = doubts(truth, (affinities_of(truth) + joined) / 2, 5)
    assert (np.exp(found["weakest_wall"]) > 0.3).tolist() == [True, True, False, False, False]
