import json
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import shapely

import lidar_buildings
from benchmarks.surveys import unclassified as unclassified
from lidar_buildings.core import shapes
from lidar_buildings.core.cloud import Cloud
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.network import SHIPPED
from lidar_buildings.features.rasters.rasterize import cell_max
from lidar_buildings.formats.points.las_cloud import write_cloud
from lidar_buildings.overview import network
from lidar_buildings.overview.cells import summed_up
from lidar_buildings.simulate import scanner
from lidar_buildings.simulate.town import EPSG, SOUTH, WEST
from tools.grass_project import GrassProject


class Grass(GrassProject):
    def shapes(self, name):
        return [shape for shape, _ in self.areas(name)]

    def rows(self, name):
        return json.loads(self.run("v.db.select", f"map={name}", "format=json"))["records"]

    def raster(self, name):
        """Rows from the south, over the region."""
        region = dict(line.split("=") for line in self.run("g.region", "-g").split())
        path = self.folder / ".raster.bin"
        self.run("r.out.bin", "-f", f"input={name}", f"output={path}", "null=nan", "bytes=4", "--o")
        return np.fromfile(path, "f4").reshape(int(region["rows"]), -1)[::-1]

    def put(self, name, shapes, /, **columns):
        rows = [{key: values[n] for key, values in columns.items()} for n in range(len(shapes))]
        items = [
            {"type": "Feature", "properties": row, "geometry": shape.__geo_interface__}
            for shape, row in zip(shapes, rows, strict=True)
        ]
        path = self.folder / f".{name}.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": items}))
        self.run("v.in.ogr", "-o", f"input={path}", f"output={name}", "--o")

    def state(self):
        """All that a run could leave behind."""
        files = {p.name for p in self.folder.iterdir()}
        scratch = {p.name for p in self.mapset.glob(".tmp/lidar*")}
        return set(self.run("g.list", "type=raster,vector").split()) | files | scratch

    def refuses(self, *command, naming):
        """The command fails with one line that names these things, and leaves nothing."""
        before = self.state()
        done = self.attempt(*command)
        errors = [line for line in done.stderr.splitlines() if line.startswith("ERROR")]
        assert done.returncode and len(errors) == 1, done.stderr
        assert done.stderr.strip().endswith(errors[0]), done.stderr
        assert "Traceback" not in done.stderr and "panick" not in done.stderr
        assert all(str(word) in errors[0] for word in naming), errors[0]
        assert self.state() == before


def iou(first, second):
    a, b = (shapely.union_all(list(np.atleast_1d(shapes))) for shapes in (first, second))
    return (a & b).area / (a | b).area


def find(path, crs=EPSG, **options):
    return lidar_buildings.find_buildings(path, crs=crs, **{"nprocs": 1} | options)


def footprints(path, crs=EPSG, **options):
    return [building.footprint for building in find(path, crs, **options)]


def assert_same(found, clean, least=0.99, unit=1.0, shift=(0, 0, 0)):
    moved = [shapes.moved(shapes.scaled(b.footprint, unit), np.negative(shift[:2])) for b in found]
    assert len(found) == len(clean) and iou(moved, [b.footprint for b in clean]) >= least
    heights = sorted(b.attributes["roof_height"] * unit - shift[2] for b in found)
    assert heights == pytest.approx(sorted(b.attributes["roof_height"] for b in clean), abs=0.15)


def save(cloud, path, epsg=EPSG):
    write_cloud(path, cloud, epsg)
    return path


def joined(*clouds):
    return Cloud(
        *(np.concatenate(parts) for parts in zip(*(vars(c).values() for c in clouds), strict=True))
    )


def view_of(cloud, grid=None):
    grid = grid or Grid.over(Box.around(cloud.xyz), 1)
    return network.view_of(summed_up(cloud, grid), grid, SHIPPED / network.WEIGHTS)


def level(xy):
    return np.full(len(xy), 50.0)


def plot(*structures, size=60, ground=level, **more):
    """A scene with its south-west corner at the town's; things are placed from that corner."""
    placed = tuple(replace(s, x=s.x + WEST, y=s.y + SOUTH) for s in structures)
    box = Box(WEST, SOUTH, WEST + size, SOUTH + size)
    return scanner.Scene(box, lambda xy: ground(xy - box[:2]), placed, **more)


def sampled(footprint, height, seed=0, spacing=0.33, noise=0.02):
    rng = np.random.default_rng(seed)
    xy = Grid.over(Box(*footprint.bounds), spacing).centre_points()
    xy += rng.uniform(-0.4, 0.4, xy.shape) * spacing
    xy = xy[shapes.contains(footprint, xy)]
    return np.column_stack([xy, height(xy) + rng.normal(0, noise, len(xy))])


def region(west, south, cols, rows, dx=1, dy=1):
    """An environment that gives one command a region of its own."""
    edges = f"west:{west};south:{south};east:{west + cols * dx};north:{south + rows * dy}"
    cells = f"cols:{cols};rows:{rows};e-w resol:{dx};n-s resol:{dy}"
    return {"GRASS_REGION": f"proj:1;zone:33;{edges};{cells}"}


def write_dsm(path, cloud, crs=EPSG, bands=1):
    grid = Grid.over(Box.around(cloud.xyz), 0.5)
    z, (west, _, _, north) = cell_max(grid, cloud.xyz, cloud.xyz[:, 2])[::-1], grid.box
    place = rasterio.Affine(0.5, 0, west, 0, -0.5, north)
    size = *z.shape[::-1], bands
    with rasterio.open(path, "w", "GTiff", *size, crs, place, "float32", -9999) as out:
        out.write(np.array([np.nan_to_num(z, nan=-9999)] * bands))
    return path
