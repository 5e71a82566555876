import numpy as np

from lidar_buildings.core.arrays import across_borders, majority


def test_a_group_takes_its_most_frequent_label_and_keeps_its_default_in_a_tie():
    groups = np.array([0, 0, 0, 1, 1, -1, -1, 3, 3])
    labels = np.array([2, 2, 1, 1, 4, 0, 0, 1, 4])
    assert majority(groups, labels, np.array([1, 1, 7, 4])).tolist() == [2, 1, 7, 4]


def test_each_border_between_cells_is_given_once():
    pairs = np.column_stack(across_borders(np.array([[1, 2, 3], [4, 5, 6]])))
    assert pairs.tolist() == [[1, 4], [2, 5], [3, 6], [1, 2], [2, 3], [4, 5], [5, 6]]
