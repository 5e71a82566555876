"""The minimum cut agrees with trying every subset."""

import itertools

import numpy as np
import pytest

from lidar_buildings.roofs.partitioning.min_cut import best_subset


def worth(chosen, gain, tails, heads, penalty):
    return chosen @ gain - (chosen[..., tails] & ~chosen[..., heads]) @ penalty


@pytest.mark.parametrize("whole_numbers", [False, True])
def test_the_smallest_best_subset_is_found(whole_numbers):
    """Whole numbers give many ties. Loops and repeated edges are among the edges."""
    rng = np.random.default_rng(0)
    for _ in range(300):
        count, edges = rng.integers(1, 11), rng.integers(0, 30)
        gain, penalty = rng.normal(0, 3, count), rng.exponential(1.5, edges)
        if whole_numbers:
            gain, penalty = gain.round(), penalty.round()
        graph = gain, *rng.integers(count, size=(2, edges)), penalty
        subsets = np.array(list(itertools.product([False, True], repeat=count)))
        values = worth(subsets, *graph)
        smallest = subsets[values > values.max() - 1e-9].all(axis=0)
        assert (best_subset(*graph) == smallest).all()


def test_a_long_chain_is_cut_at_its_weakest_link():
    count = 100_000
    gain, penalty = np.zeros(count), np.full(count - 1, 2.0)
    gain[0], gain[-1], penalty[70_000] = 5, -5, 1
    chosen = best_subset(gain, np.arange(count - 1), np.arange(1, count), penalty)
    assert (chosen == (np.arange(count) <= 70_000)).all()
