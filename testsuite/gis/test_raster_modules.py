"""r.lidar.terrain, r.lidar.echoratio and r.lidar.building.detect in GRASS."""

import laspy
import numpy as np
import pytest
import shapely
from scipy import ndimage

from lidar_buildings.core import shapes
from lidar_buildings.core.grid import Grid
from lidar_buildings.detect.methods import METHODS
from lidar_buildings.simulate.town import SOUTH, WEST
from testsuite.helpers import region

DETECT = "r.lidar.building.detect"


@pytest.fixture(scope="module")
def grid(town):
    return Grid(0.5, 0.5).owned_by(town.scene.box)


@pytest.fixture(scope="module")
def built(town, grid):
    return shapes.covers_cells(shapely.union_all(list(town.footprints.values())), grid)


@pytest.fixture(scope="module")
def rasters(grass, town):
    names = (f"{name}={name}" for name in ("dtm", "dsm", "ndsm", "difference"))
    grass.run("r.lidar.terrain", f"input={town.path}", *names, "classified=ground.laz")
    grass.run("r.lidar.echoratio", f"input={town.path}", "output=ratio", "classified=ratio.laz")
    return {name: grass.raster(name) for name in ("dtm", "dsm", "ndsm", "difference", "ratio")}


def inside(town, grid, name, margin=1.2):
    return shapes.covers_cells(town.footprints[name].buffer(-margin), grid)


def crowns(town, grid):
    return shapes.covers_cells(
        shapely.union_all([shapely.Point(t.x, t.y).buffer(2) for t in town.scene.trees[:8]]), grid
    )


def quality(found, built):
    return (found & built).sum() / (found | built).sum()


def test_surface_models(town, grid, rasters, built):
    error = rasters["dtm"] - town.scene.ground(grid.centre_points()).reshape(grid.shape)
    assert np.sqrt(np.mean(error[~built] ** 2)) < 0.04 and np.abs(error).max() < 0.5
    flat = inside(town, grid, "flat")
    assert rasters["dsm"][flat] == pytest.approx(
        town.scene.base(town.scene.buildings[0]) + 7, abs=0.1
    )
    assert rasters["ndsm"] == pytest.approx(
        np.maximum(rasters["dsm"] - rasters["dtm"], 0), abs=1e-4
    )
    assert rasters["ndsm"].max() < 19, "a bird is in the surface"
    assert not rasters["difference"][inside(town, grid, "gable")].any()
    assert np.median(rasters["difference"][crowns(town, grid)]) > 1.5


def test_maps_have_title_units_colours_and_history(grass, rasters):
    info = grass.run("r.info", "dtm")
    assert all(words in info for words in ("Terrain model", "metre", "r.lidar.terrain"))
    assert (grass.mapset / "colr" / "ratio").exists()


@pytest.mark.parametrize(
    ("method", "least"), [("auto", 0.995), ("robust", 0.98), ("morphological", 0.98)]
)
def test_ground_filters(grass, town, method, least):
    grass.run(
        "r.lidar.terrain", f"input={town.path}", f"method={method}", f"classified={method}.las"
    )
    found = np.array(laspy.read(grass.folder / f"{method}.las").classification)
    assert np.mean((found == 2) == (town.truth.classes == 2)) > least


def test_class_2_is_used_as_it_is(grass, town):
    grass.run("r.lidar.terrain", f"input={town.classified_path}", "classified=kept.las")
    assert (
        np.array(laspy.read(grass.folder / "kept.las").classification) == town.truth.classes
    ).all()
    grass.refuses(
        "r.lidar.terrain", f"input={town.path}", "ground=classes", "dtm=none", naming=["class 2"]
    )


def test_echo_ratio(grass, town, grid, rasters):
    assert np.nanquantile(rasters["ratio"][inside(town, grid, "hip")], 0.4) == 100
    assert np.nanmedian(rasters["ratio"][crowns(town, grid)]) < 40
    las = laspy.read(grass.folder / "ratio.laz")
    least = np.full(grid.rows * grid.cols + 1, np.nan)
    np.fmin.at(least, grid.index(town.raw.xyz), las.echo_ratio)
    assert np.array_equal(
        least[:-1].reshape(grid.shape)[:-1, :-1], rasters["ratio"][:-1, :-1], equal_nan=True
    )
    grass.run("r.lidar.echoratio", "-p", f"input={town.path}", "output=plain", "radius=1.5")
    plain = grass.raster("plain")[inside(town, grid, "gable", 2)]
    assert np.nanmean(plain) == pytest.approx(100 * np.cos(np.radians(35)), abs=4)


def test_echoratio_method_equals_the_same_steps_in_core_modules(grass, rasters):
    grass.run(
        DETECT, "method=echoratio", "ndsm=ndsm", "echoratio=ratio", "output=ours", "seeds=our_seeds"
    )
    for command in (
        ("r.mapcalc", "binary = if(isnull(ratio), 0, ndsm > 2 && ratio > 75)"),
        ("r.neighbors", "input=binary", "output=mode", "method=mode", "size=3"),
        ("r.null", "map=mode", "setnull=0"),
        ("r.clump", "input=mode", "output=clumps"),
        ("r.stats.zonal", "base=clumps", "cover=mode", "method=count", "output=cells"),
        ("r.mapcalc", "seeds = if(cells * 0.25 >= 5, clumps, null())"),
        ("r.grow", "input=seeds", "output=grown", "radius=8.01"),
        ("r.mapcalc", "theirs = if(ndsm > 2 || !isnull(seeds), grown, null())"),
    ):
        grass.run(*command)
    for ours, theirs in (("our_seeds", "seeds"), ("ours", "theirs")):
        a, b = np.nan_to_num(grass.raster(ours)), np.nan_to_num(grass.raster(theirs))
        assert a.any() and ((a > 0) == (b > 0)).all()
        pairs, counts = np.unique(np.column_stack([a[a > 0], b[a > 0]]), axis=0, return_counts=True)
        # Cells as near to two seeds may go to either.
        assert np.sort(counts)[-len(set(pairs[:, 0])) :].sum() > 0.995 * counts.sum()


@pytest.mark.parametrize("method", METHODS)
def test_each_method_from_points(grass, town, built, method):
    path = town.classified_path if method == "classes" else town.path
    grass.run(
        DETECT, f"input={path}", f"method={method}", f"output={method}", f"confidence={method}_c"
    )
    found, confidence = grass.raster(method) > 0, grass.raster(f"{method}_c")
    assert quality(found, built) > (0.95 if method in ("auto", "classes") else 0.75)
    assert (np.isfinite(confidence) == found).all() and 0 < np.nanmin(confidence) <= np.nanmax(
        confidence
    ) <= 1
    if method == "auto":
        assert np.nanmax(grass.raster(method)) == ndimage.label(built)[1]


@pytest.mark.parametrize(
    ("method", "given"),
    [
        ("evidence", "ndsm"),
        ("evidence", "ndsm dsm difference"),
        ("rules", "ndsm difference"),
        ("rules", "dsm dtm"),
        ("laplace", "dsm difference"),
        ("texture", "ndsm"),
    ],
)
def test_methods_from_rasters_alone(grass, rasters, built, method, given):
    grass.run(
        DETECT, f"method={method}", *(f"{k}={k}" for k in given.split()), "output=alone", "--o"
    )
    assert quality(grass.raster("alone") > 0, built) > 0.75


def test_what_a_method_lacks_is_named(grass, rasters):
    grass.refuses(DETECT, "method=echoratio", "ndsm=ndsm", "output=x", naming=["echoratio="])
    grass.refuses(DETECT, "method=normals", "ndsm=ndsm", "output=x", naming=["input="])
    grass.refuses(
        DETECT, "method=rules", "ndsm=ndsm", "output=x", "landcover=y", naming=["evidence"]
    )
    grass.refuses(DETECT, "method=rules", "ndsm=ndsm", "ndvi=dsm", "output=x", naming=["-1 to 1"])
    grass.refuses(DETECT, "method=rules", "ndsm=gone", "output=x", naming=["gone"])
    grass.refuses(DETECT, "method=rules", "ndsm=ndsm", "output=x", "grow=-1", naming=["grow=-1"])


def test_land_cover(grass, town, grid, built):
    grass.run(DETECT, f"input={town.path}", "method=evidence", "output=e", "landcover=cover")
    cover = grass.raster("cover")
    paved = np.broadcast_to(grid.centres()[1][:, None] % 30 < 8, grid.shape)
    for where, expected in (
        (built, 1),
        (crowns(town, grid), 2),
        (~paved & ~built, 3),
        (paved & ~built, 4),
    ):
        assert np.mean(cover[where] == expected) > 0.7
    assert "bare soil" in grass.run("r.category", "cover")


def test_an_ndvi_raster_takes_out_what_is_green(grass, rasters, town, grid):
    grass.run("r.mapcalc", f"green = if(x() < {WEST + 36}, 0.8, -0.1)")
    grass.run(DETECT, "method=rules", "ndsm=ndsm", "ndvi=green", "output=grey")
    found = grass.raster("grey") > 0
    assert not found[inside(town, grid, "flat")].any() and found[inside(town, grid, "gable")].all()


def test_single_crowns(grass, town):
    grass.run(DETECT, f"input={town.path}", "method=laplace", "output=l", "trees=crowns")
    found = grass.areas("crowns")
    for tree in (tree for tree in town.scene.trees if tree.radius > 3):
        crown = shapely.Point(tree.x, tree.y).buffer(tree.radius)
        shape, row = max(found, key=lambda pair: (pair[0] & crown).area)
        assert (shape & crown).area > 0.75 * crown.area
        assert row["height"] == pytest.approx(tree.height, abs=1)
        assert crown.buffer(1).contains(shape)
        assert row["width"] == pytest.approx(2 * tree.radius, abs=1)


def test_texture_learns_what_it_is_told(grass, town, rasters, built):
    roofs = list(town.footprints.values())
    trees = [shapely.Point(t.x, t.y).buffer(t.radius) for t in town.scene.trees[:8]]
    grass.put(
        "labels",
        roofs + trees,
        kind=["building"] * len(roofs) + ["tree"] * len(trees),
        upside=[0] * len(roofs) + [1] * len(trees),
        one=[1] * (len(roofs) + len(trees)),
    )
    command = (DETECT, "method=texture", "ndsm=ndsm", "training=labels", "output=taught", "--o")
    grass.run(*command, "training_column=kind")
    assert quality(grass.raster("taught") > 0, built) > 0.75
    grass.run(*command, "training_column=upside")
    assert quality(grass.raster("taught") > 0, built) < 0.3
    grass.refuses(*command, "training_column=one", naming=["both kinds"])


def test_region_mask_and_extent(grass, town, rasters):
    before = grass.run("g.region", "-g")
    grass.run("g.region", "save=whole")
    try:
        grass.run(
            "g.region", f"w={WEST + 10}", f"e={WEST + 70}", f"s={SOUTH + 5}", f"n={SOUTH + 45}"
        )
        grass.run("r.mapcalc", f"MASK = if(x() < {WEST + 40}, 1, null())")
        grass.run("r.lidar.terrain", f"input={town.path}", "dsm=part", "classified=part.las")
        grass.run("r.mask", "-r")
        part = grass.raster("part")
        assert np.isnan(part[:, 60:]).all()
        assert part[:, :60] == pytest.approx(rasters["dsm"][10:90, 20:80], abs=0.05)
        x, y, _ = town.raw.xyz.T
        wanted = (x >= WEST + 10) & (x <= WEST + 70) & (y >= SOUTH + 5) & (y <= SOUTH + 45)
        assert np.abs(laspy.read(grass.folder / "part.las").xyz - town.raw.xyz[wanted]).max() < 1e-6

        grass.run("g.region", "w=0", "e=90", "s=0", "n=90")
        grass.refuses(
            "r.lidar.terrain", f"input={town.path}", "dtm=x", naming=["e=90.0", "w=500000", "-e"]
        )
        grass.run("r.lidar.terrain", "-e", f"input={town.path}", "dtm=all", "resolution=2")
        assert "ewres=2\n" in grass.run("r.info", "-g", "all") and "e=90\n" in grass.run(
            "g.region", "-g"
        )
        grass.run("g.region", "w=0", "e=1000000", "s=0", "n=6000000", "res=1")
        grass.refuses("r.lidar.terrain", f"input={town.path}", "dtm=x", naming=["past the limits"])
    finally:
        grass.run("g.region", "region=whole")
    assert grass.run("g.region", "-g") == before


def test_cells_larger_than_the_scan(grass, town):
    grass.run("r.lidar.terrain", "-e", f"input={town.path}", "dsm=coarse", "resolution=1000")
    assert float(grass.run("r.info", "-r", "coarse").split("max=")[1]) > 210
    command = ("r.lidar.terrain", f"input={town.path}", "dsm=x", "resolution=1000")
    grass.refuses(*command, naming=["resolution="])


def test_cells_need_not_be_square_or_aligned(grass, town):
    env = region(WEST + 0.1, SOUTH - 9.7, cols=100, rows=157, dx=1.3, dy=0.7)
    assert not grass.attempt(DETECT, f"input={town.path}", "output=skew", env=env).returncode
    assert "rows=157\ncols=100" in grass.run("r.info", "-g", "skew")
    assert np.nanmax(grass.raster("skew")) == len(town.footprints)
