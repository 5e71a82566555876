"""Roofs with aerial images, on a simulated street with a distorting lens and shadows."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from lidar_buildings import LidarBuildingsError
from lidar_buildings.imagery.visibility import Obstacles
from lidar_buildings.model.solids.prisms import prism
from lidar_buildings.roofs.adjusting.image_observations import Sightings
from lidar_buildings.simulate import scanner
from testsuite.helpers import find, save
from tools import aerial_survey


class Street:
    def __init__(self, folder):
        self.folder, self.scene = folder, aerial_survey.street()
        self.views = aerial_survey.flight(self.scene)
        aerial_survey.write_images(folder / "images", self.scene, self.views)
        self.path = save(scanner.scan(self.scene, 1.0, 0.03, outliers=0), folder / "scan.las")

    def model(self, views=None, **options):
        if views:
            aerial_survey.write_colmap(self.folder / "cameras", views)
            options |= {"images": self.folder / "images", "cameras": self.folder / "cameras"}
        return find(self.path, **{"method": "classes", "lod": 2.2} | options)

    def error(self, buildings):
        """The RMS distance from the true corners to the nearest vertex."""
        vertices = np.vstack([s.vertices for b in buildings for s in b.solids["2.2"]])
        distance = cKDTree(vertices).query(aerial_survey.eave_corners(self.scene))[0]
        return np.sqrt(np.mean(distance**2))


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    return Street(tmp_path_factory.mktemp("street"))


@pytest.fixture(scope="module")
def alone(street):
    return street.model()


@pytest.fixture(scope="module")
def aided(street):
    return street.model(street.views)


def counts(buildings):
    return {b.attributes["image_count"] for b in buildings}


def test_images_place_corners_to_centimetres(street, alone, aided):
    assert street.error(alone) > 0.15 and street.error(aided) < 0.04
    assert counts(alone) == {0} and counts(aided) == {4}
    assert {b.attributes["lod_reached"] for b in aided} == {"2.2"}


def test_distortion_matters(street):
    pinhole = replace(aerial_survey.LENS, radial=(0, 0), tangential=(0, 0))
    assert street.error(street.model([replace(v, lens=pinhole) for v in street.views])) > 0.1


def test_images_give_a_plane_that_is_too_small_for_the_scan(street, alone, aided):
    house = replace(street.scene.buildings[-1], wings=(aerial_survey.SMALL_BOX,))
    top = street.scene.base(house) + aerial_survey.SMALL_BOX.eaves

    def plane_over_box(buildings):
        planes = (plane for building in buildings for plane in building.planes)
        return next(p for p in planes if p.polygon.contains(house.footprint.centroid))

    assert plane_over_box(alone).attributes["roof_height"] < top - 1
    found = plane_over_box(aided)
    assert found.attributes["roof_height"] == pytest.approx(top, abs=0.06)
    assert found.polygon.hausdorff_distance(house.footprint) < 0.15


def test_one_image_helps_too(street, alone):
    assert street.error(street.model(street.views[:1])) < 0.6 * street.error(alone)


def test_a_wrong_orientation_is_left_out(street, caplog):
    first, *others = street.views
    turn = Rotation.from_euler("z", 20, degrees=True).as_matrix()
    found = street.model([replace(first, rotation=turn @ first.rotation), *others])
    assert "1 of 4 images do not fit the scan" in caplog.text and first.name in caplog.text
    assert counts(found) == {3} and street.error(found) < 0.04


def test_a_small_shift_is_corrected(street, caplog):
    found = street.model([view.moved(np.array([0.9, -0.5, 0])) for view in street.views])
    assert "were shifted to fit it" in caplog.text and street.error(found) < 0.08


@pytest.mark.parametrize(
    ("offset", "words"),
    [((6, 5, 0), "do not fit"), ((0, 0, 45), "do not fit"), ((9000, 0, 0), "No image shows")],
)
def test_images_that_do_not_fit_change_nothing(street, alone, caplog, offset, words):
    assert street.model([view.moved(np.array(offset)) for view in street.views]) == alone
    assert words in caplog.text


def test_the_walls_of_given_footprints_stay(street):
    given = {b.name: b.footprint.buffer(-0.3, join_style="mitre") for b in street.scene.buildings}
    found = {b.id: b for b in street.model(street.views, footprints=given)}
    assert found["two_levels"].attributes["image_count"] > 1
    for name, building in found.items():
        plan = shapely.union_all([plane.polygon for plane in building.planes])
        assert plan.symmetric_difference(given[name]).area < 0.1


@pytest.mark.parametrize(
    ("options", "words"),
    [({"lod": 1.2}, "lod=2.2"), ({"model_method": "primitives"}, "method planes")],
)
def test_images_that_could_not_be_used_are_refused(street, options, words):
    with pytest.raises(LidarBuildingsError, match=words):
        street.model(street.views, **options)


def test_the_module_takes_images(street, grass):
    aerial_survey.write_colmap(grass.folder / "cameras", street.views)
    given = f"input={street.path}", f"images={street.folder / 'images'}", "output=solids"
    grass.refuses("v.building.model", *given, "cameras=nowhere", naming=["nowhere"])
    grass.run("v.building.model", *given, "cameras=cameras", "nprocs=2")
    assert [row["image_count"] for row in grass.rows("solids")] == [4] * 6


def test_a_tower_hides_what_lies_behind_it():
    roof = prism(shapely.box(0, 0, 10, 10), 5)
    tower = np.mgrid[12:16:0.5, 0:10:0.5, 25:26].reshape(3, -1).T
    obstacles, places = Obstacles(roof, tower, 0.5), np.array([[10.0, 5, 5], [0, 5, 5]])
    assert obstacles.in_sight(places, np.array([60.0, 5, 105])).tolist() == [False, True]
    assert obstacles.in_sight(places, np.array([-50.0, 5, 105])).all()


def test_the_derivatives_of_sightings():
    rng = np.random.default_rng(0)
    one = np.ones(1)
    seen = Sightings(np.array([[2, 0]]), np.array([1]), 0.3 * one, *rng.normal(size=(2, 1, 3)), one)
    unknowns = rng.normal(size=12)

    def split(values):
        return values[6:].reshape(3, 2), values[:6].reshape(2, 3)

    misfit, columns, slopes = seen.linearise(*split(unknowns))
    numeric = [
        (seen.misfits(*split(unknowns + step)) - misfit)[0] / 1e-7 for step in 1e-7 * np.eye(12)
    ]
    assert np.bincount(columns[0], slopes[0], 12) == pytest.approx(numeric, abs=1e-5)
