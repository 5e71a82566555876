"""Cuts each footprint's crop out of the survey."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array, Int1D
from lidar_buildings.core.arrays import order_statistic
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.grid import Box
from lidar_buildings.detect.prediction import is_building
from lidar_buildings.detect.roof_points import CONTEXT, bare_points, roof_points
from lidar_buildings.formats.images import WindowReader
from lidar_buildings.imagery import visibility
from lidar_buildings.model.crop import Crop
from lidar_buildings.terrain.under_footprints import lowered_land
from lidar_buildings.tiling import rasters
from lidar_buildings.tiling.batches import Cropper
from lidar_buildings.workflow.modelling.imagery import Imagery
from lidar_buildings.workflow.site import Site, TileData

_ON_LAND = 0.3  # m, within which a point is ground
_TERRACE = 1.0  # m by which level ground may step up near a footprint
_LEVEL_SHARE = 0.25  # of the ground lies on a street or a garden, and not on the ramp to a low roof
_FLOOR_SHARE = 0.05  # of the terrain along the walls, which lies under the floor


@dataclass(frozen=True)
class Cut:
    footprint: Footprint
    crop: Crop
    points: Int1D  # the indices of the crop's own points in the batch's window
    is_scanned: bool  # whether any point lies in the footprint
    lowered: Int1D  # the indices of the points that stand on the crop's floor, not on the terrain
    guesses_floor: bool  # because the scan shows no ground near it


class Crops:
    """Reads the points of a batch once, and gives the crop of each of its footprints."""

    def __init__(
        self,
        site: Site,
        footprints: Sequence[Footprint],
        imagery: Imagery | None = None,
        *,
        are_given: bool = False,
    ) -> None:
        """Footprints count as given where no method has classified the points."""
        self._are_given = are_given or not site.predictions
        self._site, self._footprints, self._imagery = site, footprints, imagery
        self._box = Box.joining(np.array([footprint.shape.bounds for footprint in footprints]))
        box = self._box.grown(visibility.REACH if imagery else CONTEXT)
        self.data = TileData(site, box)
        self._crop = Cropper(self.data.cloud.xyz)
        self._terrain = rasters.Loaded.of(site.rasters["dtm"], box)

    def __iter__(self) -> Iterator[Cut]:
        with WindowReader() as reader:
            for footprint in self._footprints:
                cut = self._cut(footprint)
                if imagery := self._imagery:
                    around = self._crop(Box(*footprint.shape.bounds).grown(visibility.REACH))
                    crop = replace(
                        cut.crop,
                        photos=imagery.photos(footprint.number, cut.crop, reader),
                        surroundings=self.data.cloud.xyz[np.setdiff1d(around, cut.points)],
                    )
                    cut = replace(cut, crop=crop)
                yield cut

    def _cut(self, footprint: Footprint) -> Cut:
        site, data, shape = self._site, self.data, footprint.shape
        near = self._crop(Box(*shape.bounds).grown(CONTEXT))
        xyz = data.cloud.xyz.take(near, axis=0)
        inside = shapes.contains(shape, xyz)
        floor, lowered, bare = self._floor(shape), None, xyz[:0]
        if self._are_given:
            height = data.height[near]
            if lowered := lowered_land(shape, xyz, height, inside, site.spacing, self._points_in):
                floor = float(np.fmin(floor, round(lowered.floor, 3)))
                height[lowered.points] = xyz[lowered.points, 2] - floor
        if site.predictions and not lowered:  # detection has judged these points already
            roof = inside & is_building(data.prediction.take(near))
        else:
            cloud = data.cloud.select(near)
            roof = roof_points(cloud, height, inside, shape.area, site.point_sampling)
            bare = bare_points(xyz, height, inside, roof, site.spacing)
        own, others = xyz.compress(roof, axis=0), xyz.compress(~roof, axis=0)
        rounding = site.point_sampling.rounding
        crop = Crop(shape, own, floor, site.spacing, others, bare, footprint.max_shift, rounding)
        on_floor = near[lowered.points] if lowered else near[:0]
        is_guessed = site.guesses_floors or bool(lowered and lowered.is_guessed)
        return Cut(footprint, crop, near[roof], bool(inside.any()), on_floor, is_guessed)

    def _points_in(self, box: Box) -> Array:
        return TileData(self._site, box).cloud.xyz

    def over_land(self, cut: Cut) -> tuple[Array, Array]:
        """The crop's own points and the others near it, with their heights over land and bridges.

        In a dense block, a low roof can be taken for terrain. So the land may rise over the street
        only as far as the slope of the open ground explains.
        """
        box = Box(*cut.footprint.shape.bounds)
        near = self._crop(box.grown(CONTEXT))
        xyz = self.data.cloud.xyz[near]
        land = self._land.sample(xyz)
        ground = xyz[np.abs(xyz[:, 2] - land) < _ON_LAND, :2]
        east, north = (
            self._land.sample(ground + s) - self._land.sample(ground - s) for s in np.eye(2)
        )
        slopes = np.nan_to_num(np.hypot(east, north) / 2)
        slope = order_statistic(slopes, _LEVEL_SHARE) if len(slopes) else 0.0
        street = (
            order_statistic(self._land.sample(ground), _LEVEL_SHARE) if len(ground) else math.inf
        )
        across = math.dist(box[:2], box[2:]) + 2 * CONTEXT
        land[np.isin(near, cut.lowered)] = cut.crop.floor
        xyz[:, 2] -= np.minimum(land, street + _TERRACE + slope * across)
        is_own, is_known = np.isin(near, cut.points), np.isfinite(land)
        return xyz[is_own & is_known], xyz[~is_own & is_known]

    @cached_property
    def _land(self) -> rasters.Loaded:
        return rasters.Loaded.of(self._site.rasters["land"], self._box.grown(CONTEXT + 1))

    def _floor(self, shape: shapely.Geometry) -> float:
        """NaN where there is no terrain."""
        ground = self._terrain.sample(shapely.get_coordinates(shapely.segmentize(shape, 1)))
        ground = ground[np.isfinite(ground)]
        return round(order_statistic(ground, _FLOOR_SHARE), 3) if len(ground) else math.nan
