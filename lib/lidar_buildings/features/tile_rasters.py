"""One window of a survey, with the rasters that derive from its points, made when asked for."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from lidar_buildings.core.array_types import Array, Bool1D, Bool2D, Single1D, Single2D
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.core.grid import Grid
from lidar_buildings.features.flaws.noise import high_noise, voxel_size
from lidar_buildings.features.points.echo_ratio import EchoRatioParameters, echo_ratio
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.rasterize import cell_max, cell_mean, cell_min

BELOW_GROUND = -1.5  # m: deeper points are noise
_NDVI_NOISE = 0.01  # of the bands' full scale
_GAP_SPACINGS = 3  # chance leaves no wider gap between pulses
_MAX_GAP = 12  # m; it bounds the margin of a tile


class WindowData(Protocol):
    """Where the points and the given rasters of a tile come from."""

    @property
    def has_points(self) -> bool: ...

    @property
    def cloud(self) -> Cloud: ...

    @property
    def height(self) -> Array:
        """Each point's height above the terrain."""

    @property
    def prediction(self) -> Array:
        """What the method said of each point, if it works on points."""

    def raster(self, name: str, grid: Grid) -> Array | None:
        """The terrain (`dtm`), or a raster that the user gave."""


def gap_radius(spacing: float, size: float) -> int:
    """Up to how many cells away a gap in a surface is filled from."""
    return max(2, math.ceil(min(_GAP_SPACINGS * spacing, _MAX_GAP) / size))


def surface_reach(spacing: float, size: float) -> float:
    """The margin in metres that the rasters of a tile need."""
    return (gap_radius(spacing, size) + 1) * size + 2 * voxel_size(spacing)


@dataclass(frozen=True)
class TileRasters:
    """Rasters are float32 over `grid`, in metres, with NaN for no data. Given ones come first."""

    grid: Grid
    sampling: Sampling
    data: WindowData
    whole: Grid  # the grid of the run, of which this is a window

    @cached_property
    def inside(self) -> Array:
        inside = np.zeros(self.grid.shape, bool)
        inside[self.grid.clipped(self.whole).within(self.grid)] = True
        return inside

    def given(self, name: str) -> Single2D | None:
        return self.data.raster(name, self.grid)

    @cached_property
    def is_clean(self) -> Bool1D:
        cloud, height = self.data.cloud, self.data.height
        return ~high_noise(cloud.xyz, height, self.sampling.spacing) & ~(height < BELOW_GROUND)

    @cached_property
    def clean(self) -> Cloud:
        return self.data.cloud.select(self.is_clean)

    def filled(self, values: Single2D) -> Single2D:
        return filters.fill_by_median(values, gap_radius(self.sampling.spacing, self.grid.size))

    @cached_property
    def dtm(self) -> Single2D:
        dtm = self.given("dtm")
        return self.dsm - self.ndsm if dtm is None else dtm

    @cached_property
    def dsm(self) -> Single2D:
        """The highest point of each cell. Wide gaps, mostly water, take the terrain's height."""
        if (given := self.given("dsm")) is not None:
            return given
        if not self.data.has_points:
            return self.ndsm
        return np.where(self.is_seen, self._highest, self.dtm)

    @cached_property
    def _highest(self) -> Single2D:
        return self.filled(cell_max(self.grid, self.clean.xyz, self.clean.xyz[:, 2]))

    @cached_property
    def is_seen(self) -> Bool2D:
        """Where the surface was measured, and is not just the terrain."""
        measured = self.data.has_points and self.given("dsm") is None
        return np.isfinite(self._highest if measured else self.dsm)

    @cached_property
    def ndsm(self) -> Single2D:
        given = self.given("ndsm")
        return np.maximum(self.dsm - self.dtm, 0) if given is None else given

    @cached_property
    def difference(self) -> Single2D | None:
        """The mean height of the first echoes less that of the last; None if unknown."""
        given = self.given("difference")
        if given is not None or not self.data.has_points:
            return given
        # Means, so that single echoes give 0 even on a wall; tops would hide a crown's depth.
        echoes = (self.clean.xyz[chosen] for chosen in (self.clean.is_first, self.clean.is_last))
        first, last = (self.filled(cell_mean(self.grid, xyz, xyz[:, 2])) for xyz in echoes)
        return np.where(np.isnan(self.dsm), np.nan, np.nan_to_num(np.maximum(first - last, 0)))

    @property
    def has_difference(self) -> bool:
        return self.sampling.has_echoes or self.given("difference") is not None

    @cached_property
    def last_dsm(self) -> Single2D:
        return self.dsm if self.difference is None else self.dsm - np.nan_to_num(self.difference)

    @cached_property
    def last_ndsm(self) -> Single2D:
        return np.maximum(self.ndsm - (self.dsm - self.last_dsm), 0)

    def echo_ratio(self, parameters: EchoRatioParameters) -> Array:
        if (given := self.given("echoratio")) is not None:
            return given
        xyz, radius = self.clean.xyz, parameters.radius_at(self.sampling.spacing)
        return self.filled(
            cell_min(self.grid, xyz, echo_ratio(xyz, radius, parameters.plane_sigma))
        )

    @property
    def has_pseudo_ndvi(self) -> bool:
        """Whether the laser's intensity stands for the near infrared."""
        return bool(self.sampling.intensity_gain) and self.given("ndvi") is None

    @cached_property
    def ndvi(self) -> tuple[Array, Array] | None:
        """The index from -1 to 1, and its standard deviation (Rottensteiner 2008, eq. 5.5)."""
        if (given := self.given("ndvi")) is not None:
            return given, np.zeros_like(given)
        if not self.sampling.has_infrared:
            return None
        noise = _NDVI_NOISE * self.sampling.full_scale
        return vegetation_index(*self._bands, (noise, noise))

    @cached_property
    def ndvi_with_measured_noise(self) -> tuple[Array, Array] | None:
        """The same, with each band's noise from its first derivatives, as in 5.4.1.5."""
        if self.given("ndvi") is not None or not self.sampling.has_infrared:
            return self.ndvi
        red, infrared = self._bands
        return vegetation_index(red, infrared, (_band_noise(red), _band_noise(infrared)))

    @cached_property
    def _bands(self) -> tuple[Array, Array]:
        seen = self.clean.select(self.clean.is_first)
        red, infrared = (
            self.filled(cell_mean(self.grid, seen.xyz, band)) for band in (seen.red, seen.infrared)
        )
        return red, infrared * (self.sampling.intensity_gain or 1)


def _band_noise(band: Array) -> Array:
    """From the calmest square nearby, so that the edges of objects do not count as noise."""
    north, east = (np.diff(band, axis=axis, append=np.nan) for axis in (0, 1))
    variance = filters.box_sum((north**2 + east**2) / 4, 1) / 9
    calmest = filters.erode(np.nan_to_num(variance, nan=np.inf), 1)
    return np.sqrt(np.where(np.isfinite(calmest), calmest, np.nan))


def vegetation_index(
    red: Single1D, infrared: Single1D, noise: tuple[Array | float, Array | float] = (0, 0)
) -> tuple[Single1D, Single1D]:
    """The NDVI and its standard deviation, for the noise of the two bands. Black gives NaN."""
    total = np.where(red + infrared > 0, red + infrared, np.nan)
    return (infrared - red) / total, 2 * np.hypot(red * noise[1], infrared * noise[0]) / total**2
