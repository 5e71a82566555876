"""Draws real surveys and simulated landscapes in the same way, to compare them by eye."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks import surveys
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import Cloud
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.rasterize import cell_max
from training.landscapes.flights import landscape

# A real survey, and the kind of place and the sensor that stand for it.
_PAIRS = {
    "toronto_city_hall": ("centre", "laser"),
    "es_barcelona": ("old town", "laser"),
    "us_ky_factory": ("landmark", "laser"),
    "tz_zanzibar_photo": ("low quarter", "camera"),
    "ec_quito_photo": ("suburb", "camera"),
    "mx_quarry_photo": ("quarry", "camera"),
    "mx_orchard_photo": ("grove", "drone"),
    "it_alp_huts_photo": ("alp", "drone"),
    "amsterdam": ("gabled rows", "laser"),
    "hillside": ("gardens", "laser"),
}
_EXAMPLES = 3  # simulated ones under each survey
_SIDE = 150  # m
_PULSES = 250_000


def _relief(cloud: Cloud) -> Array:
    x, y = np.median(cloud.xyz[:, :2], axis=0)
    grid = Grid.over(Box(x, y, x, y).grown(_SIDE / 2), 1)
    north, east = np.gradient(filters.fill_by_median(cell_max(grid, cloud.xyz, cloud.xyz[:, 2]), 2))
    return np.arcsinh(2 * (east - north))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="laid out as docs/accuracy.md describes")
    parser.add_argument("picture", type=Path)
    args = parser.parse_args()
    references = surveys.references(args.data, "marked", "bare", "town")
    real = [r for r in references if r.name in _PAIRS]
    figure = Figure((3 * len(real), 3.1 * (1 + _EXAMPLES)), layout="tight")
    columns = figure.subplots(1 + _EXAMPLES, len(real), squeeze=False).T
    for number, (reference, column) in enumerate(zip(real, columns, strict=True)):
        seeds = range(number * _EXAMPLES, (number + 1) * _EXAMPLES)
        made = [landscape(seed, _PULSES, *_PAIRS[reference.name]) for seed in seeds]
        shown = {reference.name: reference.cloud()} | {own.survey: own.cloud for own in made}
        for axes, (title, cloud) in zip(column, shown.items(), strict=True):
            axes.imshow(_relief(cloud), "gray", origin="lower", vmin=-3, vmax=3)
            axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(args.picture)


if __name__ == "__main__":
    main()
