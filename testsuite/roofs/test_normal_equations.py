"""The solvers of the adjustment, against NumPy's."""

import numpy as np
import pytest

from lidar_buildings.roofs.adjusting.normal_equations import Linearised, Prior, Solver


@pytest.mark.parametrize("size", [1, 7, 120, 400, 600])
def test_a_step_is_the_least_squares_solution(size):
    rng, count = np.random.default_rng(size), 3 * size
    columns, slopes = rng.integers(size, size=(count, 4)), rng.normal(size=(count, 4))
    misfit, weight, wanted = (
        rng.normal(size=count),
        rng.uniform(0.1, 9, count),
        rng.normal(size=size),
    )
    design = np.zeros((count, size))
    np.add.at(design, (np.arange(count)[:, None], columns), slopes)
    normal = np.eye(size) + design.T @ (weight[:, None] * design)
    expected = np.linalg.solve(normal, wanted - design.T @ (weight * misfit))
    prior, solver = Prior(np.arange(size), np.arange(size), np.ones(size), wanted), Solver()
    for _ in range(2):  # the second round takes the first one's order
        step = solver.step(prior, Linearised(misfit, columns, slopes), weight)
        assert step == pytest.approx(expected, abs=1e-9)
