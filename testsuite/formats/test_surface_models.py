"""Rasters and arrays of heights, in the forms in which other programs leave them."""

import numpy as np
import pyproj
import pytest

from lidar_buildings import model_building
from lidar_buildings.core.grid import Grid
from lidar_buildings.core.shapes import moved
from lidar_buildings.formats.points import rounding, surface_models, zeros
from lidar_buildings.formats.points.surface_models import SurfaceModel, holds_centimetres
from lidar_buildings.simulate.town import EPSG, SOUTH, WEST
from testsuite.helpers import find
from testsuite.las_files import las_of, with_wkt, write
from testsuite.shaped import (
    HAMLET,
    areas,
    block,
    cells,
    footprint,
    hamlet,
    highest,
    noisy,
    scanned,
    within,
)

X, Y = cells(130, 110, 1)
TOWN = hamlet(X - 20, Y - 20)
CROWNS = 14 + 7 * np.sin(X / 2.3) * np.sin(Y / 1.9) + 8 * np.sin(X / 17 + Y / 23)
TOWERS = highest(0, block(X, Y, (10, 10, 35, 60), 41), block(X, Y, (60, 20, 95, 45), 27))


@pytest.mark.parametrize("level", [3, 9, 40, 700, -4])
@pytest.mark.parametrize(
    "has_data",
    [
        within(X, Y, 20, 20, 110, 90),
        np.hypot(X - 65, Y - 55) < 50,
        X > 0.7 * Y + 10,
        ~within(X, Y, 85, 5, 120, 30),
        np.random.default_rng(0).random(X.shape) < 0.7,
    ],
    ids=["collar", "disc", "half", "void", "empty cells"],
)
def test_zeros_that_enclose_terrain_are_a_gap(level, has_data):
    assert zeros.are_gaps(noisy(level + 0.01 * X + TOWN) * has_data, 1)


@pytest.mark.parametrize(
    "z",
    [
        TOWN,
        TOWERS,
        highest(0, block(X, Y, (30, 30, 100, 80), 22)),
        highest(0, block(X, Y, (30, 30, 100, 80), 7), block(X, Y, (40, 40, 65, 60), 70)),
        np.where((X % 26 < 22) & (Y % 22 < 18), 15 + 4 * (X // 7 % 3), 0),
        CROWNS * (CROWNS > 2),
        np.maximum(0.1 * (X - 30), 0) + TOWN * (X > 30),
    ],
    ids=["town", "towers", "one hall", "podium", "old town", "forest", "coast"],
)
def test_zeros_that_enclose_only_roofs_and_crowns_are_the_ground(z):
    assert not zeros.are_gaps(noisy(z) * (z > 0), 1)


@pytest.mark.parametrize(
    ("z", "expected"),
    [(noisy(6 + TOWN) * within(X, Y, 20, 20, 110, 90), HAMLET), (TOWERS, [875, 1250])],
    ids=["gap", "ground"],
)
def test_the_same_holds_for_a_raster_that_comes_as_points(z, expected):
    found = find(np.column_stack([X.ravel() + WEST, Y.ravel() + SOUTH, z.ravel()]))
    assert areas(found) == pytest.approx(expected, rel=0.12)


@pytest.mark.parametrize("size", [0.5, 0.25, 0.3, 0.6, 0.1])
@pytest.mark.parametrize("shift", [0, 0.4])
def test_an_enlarged_raster_gives_its_true_cells(size, shift, monkeypatch):
    monkeypatch.setattr(surface_models, "_STRIP_CELLS", 9000)
    true, (x, y) = noisy(TOWN), cells(129, 109, size)
    large = true[(y + shift).astype(int), (x + shift).astype(int)]
    model = SurfaceModel.of(large, Grid(size, size, shift, shift, 0, 0, *large.shape))
    xyz = np.vstack(list(model.points()))
    assert model.cell_size == pytest.approx(1, abs=0.01) and len(xyz) > 0.97 * true.size
    assert np.abs(xyz[:, :2] % 1 - 0.5).max() < 0.16
    assert (xyz[:, 2] == true[xyz[:, 1].astype(int), xyz[:, 0].astype(int)]).all()


@pytest.mark.parametrize("z", [noisy(TOWN), TOWN, TOWERS, np.rint(0.2 * X + 0.1 * Y + TOWN)])
def test_level_land_is_no_enlarging(z):
    assert not SurfaceModel.of(z, Grid(1, 1, 0, 0, 0, 0, *z.shape)).is_enlarged


def test_centimetres_are_told_from_towers_and_cliffs():
    assert holds_centimetres(np.rint(100 * noisy(TOWN)))
    assert not any(holds_centimetres(noisy(z)) for z in (TOWN, 7 * TOWERS, 3 * X + 200 * (Y > 50)))


@pytest.mark.parametrize("step", [1, 0.5, 0.3048])
def test_the_step_of_rounded_heights(step):
    z = (step * np.rint((0.03 * X + TOWN) / step)).round(3)
    assert rounding.of_points(X.ravel(), Y.ravel(), z.ravel(), 1, 1) == pytest.approx(
        (0, step, 0), abs=1e-3
    )


def test_exact_rasters_and_flat_roofs_are_not_taken_for_rounded():
    assert rounding.of_points(X.ravel() + 5e5, Y.ravel() + 54e5, TOWERS.ravel(), 1, 1) == (0, 0, 0)


@pytest.mark.parametrize(
    ("east", "north", "step"), [(5e5, 84e5, 1), (45e5, 54e5, 0.5), (5e5, 3e6, 0.25)]
)
def test_coordinates_that_went_through_32_bit_floats(east, north, step, caplog):
    xyz = scanned(hamlet, 60, 30).xyz + np.array([east - WEST, north - SOUTH, 0])
    find(xyz.astype(np.float32), 32733)
    assert f"rounded to {step:g} m, as 32-bit floats do" in caplog.text


def test_one_building_from_32_bit_floats(caplog):
    shift = np.array([5e5 - WEST, 84e5 - SOUTH, 0])
    xyz = (scanned(hamlet, 30, 25).xyz + shift).astype(np.float32)
    house = model_building(xyz, moved(footprint(8, 8, 22, 17), shift[:2]), ground_height=0)
    assert "32-bit" in caplog.text and house.attributes["model_confidence"] < 0.6


def test_degrees_that_went_through_32_bit_floats(tmp_path, caplog):
    cloud = scanned(hamlet, 30, 25)
    places = pyproj.Transformer.from_crs(EPSG, 4326, always_xy=True).transform(*cloud.xyz.T)
    las = las_of(cloud, scale=1e-7, xyz=np.column_stack(places).astype(np.float32).astype(float))
    find(write(with_wkt(las, pyproj.CRS(4326).to_wkt()), tmp_path / "a.las"), reproject=True)
    assert "as 32-bit floats do" in caplog.text


def test_32_bit_floats_do_no_harm_near_the_origin(caplog):
    xyz = scanned(hamlet, 60, 30).xyz + np.array([9e4 - WEST, 45e4 - SOUTH, 0])
    assert len(find(xyz.astype(np.float32), 28992)) == 2 and not caplog.records


def modelled(grass, z, size, *options):
    path, (rows, cols) = grass.folder / "dsm.bin", z.shape
    z[::-1].astype("f4").tofile(path)
    edges = dict(west=WEST, south=SOUTH, east=WEST + cols * size, north=SOUTH + rows * size)
    grid = (f"{key}={value}" for key, value in (edges | {"rows": rows, "cols": cols}).items())
    grass.run("r.in.bin", "-f", f"input={path}", "output=dsm", *grid, "--o")
    done = grass.attempt("v.lidar.buildings", "surface=dsm", "output=out", *options, "--o")
    assert not done.returncode, done.stderr
    return sorted(grass.rows("out"), key=lambda row: row["area"]), done.stderr


def test_a_lowland_raster_in_centimetres_that_was_enlarged_within_a_collar(grass):
    z = np.rint(100 * noisy(7 + TOWN)) * within(X, Y, 20, 20, 110, 90)
    rows, said = modelled(grass, np.kron(z, np.ones((3, 3))), 1 / 3)
    assert all(words in said for words in ("no data", "repeats cells of 1 m", "as centimetres"))
    assert [row["area"] for row in rows] == pytest.approx(HAMLET, rel=0.12)
    assert (rows[-1]["ground_height"], rows[-1]["height"]) == pytest.approx((7, 8), abs=0.1)


def test_models_from_whole_metres_are_not_confident(grass):
    x, y = cells(90, 70, 0.5)
    rows, said = modelled(grass, np.rint(noisy(30 + 0.02 * x + hamlet(x, y))), 0.5, "lod=2.2")
    assert "rounded to 1 m" in said
    assert len(rows) == 4 and all(row["model_confidence"] < 0.6 for row in rows)


def test_heights_over_the_ground_of_towers(grass):
    rows, said = modelled(grass, noisy(TOWERS) * (TOWERS > 0), 1)
    assert [round(row["height"]) for row in rows] == [27, 41] and "no data" not in said
