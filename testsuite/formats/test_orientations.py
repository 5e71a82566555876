"""Cameras, and the files that describe them."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest
from PIL import Image

from lidar_buildings import LidarBuildingsError
from lidar_buildings.core.camera import Lens, View
from lidar_buildings.core.json_text import as_json
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats import images
from lidar_buildings.formats.coordinates.crs import project_frame
from lidar_buildings.formats.orientations import delivery

UTM = project_frame(pyproj.CRS(32633).to_wkt())
CAMERA = {"projection_type": "perspective", "width": 400, "height": 300, "focal": 1.25}
FAR_AWAY = {
    "cameras": {"c": CAMERA},
    "shots": {"a": {"rotation": [3, 0, 0], "translation": [0, 0, 9], "camera": "c"}},
    "reference_lla": {"latitude": 48, "longitude": 1e308, "altitude": 0},
}
TABLE = "filename,x,y,z,omega,phi,kappa\na.tif,500000,5400000,100,0,0,90\n"


def read(folder, files, frame=UTM):
    for name, content in files.items():
        (folder / name).write_text(content if isinstance(content, str) else as_json(content))
    return delivery.read_views(delivery.orientation_files(folder / name for name in files), frame)


def test_distortion_follows_the_formula_of_opencv():
    lens = Lens((200, 100), (100, 110), (99, 49), (0.1, 0.01), (0.2,), (0.003, 0.004))
    x, y, square = 0.3, -0.4, 0.25
    stretch = (1 + 0.1 * square + 0.01 * square**2) / (1 + 0.2 * square)
    u = x * stretch + 2 * 0.003 * x * y + 0.004 * (square + 2 * x * x)
    v = y * stretch + 0.003 * (square + 2 * y * y) + 2 * 0.004 * x * y
    assert lens.pixels(np.array([[0.6, -0.8, 2]]))[0] == pytest.approx([100 * u + 99, 110 * v + 49])
    fisheye = Lens((200, 100), (100, 100), (0, 0), is_fisheye=True)
    assert fisheye.pixels(np.array([[1.0, 0, 1]]))[0] == pytest.approx([25 * np.pi, 0])


@pytest.mark.parametrize("seed", range(5))
def test_rays_undo_pixels(seed):
    rng = np.random.default_rng(seed)
    radial = rng.uniform(-0.25, 0.1), rng.uniform(0, 0.1)
    lens = Lens((600, 400), (500, 510), (290, 210), radial, (), tuple(rng.normal(0, 0.002, 2)))
    pixels = rng.uniform(0, lens.size, (50, 2))
    assert lens.pixels(lens.rays(pixels)) == pytest.approx(pixels, abs=1e-3)


def test_places_behind_or_far_beside_a_camera_do_not_fold_into_its_frame():
    lens = Lens((600, 400), (400, 400), (300, 200), (-0.26,))
    assert np.isnan(lens.pixels(np.array([[0, 0, -1], [1.9, 0, 1]]))).all()


def test_colmap_with_tie_points_names_with_spaces_and_half_pixels(tmp_path):
    ties = " ".join(["10.5 20.25 -1"] * 5000)
    poses = f"# poses\n1 0 1 0 0 -5 7 100 3 my a.jpg\n{ties}\n2 0 1 0 0 0 0 50 3 7\n"
    files = {"cameras.txt": "3 SIMPLE_PINHOLE 400 300 500 200 150\n", "images.txt": poses}
    first, second = read(tmp_path, files)
    assert (first.name, second.name) == ("my a.jpg", "7")
    assert first.centre == pytest.approx([5, 7, 100])
    assert first.project(np.array([[15.0, 17, 0]]))[0] == pytest.approx([249.5, 99.5])


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        "Flight 7\n\n" + TABLE,
        "a.tif 500000 5400000 100 0 0 90\n",
        "\ufeffLabel;X;Y;Z;Omega;Phi;Kappa\r\na.tif;500000,0;5400000,0;100,0;0,0;0,0;90,0\r\n",
        "# 1\n# PhotoID, X, Y, Z, Omega, Phi, Kappa, r11\na.tif\t5e5\t54e5\t100\t0\t0\t90\t1\n",
        "kappa[gon] phi[gon] omega[gon] image z y x\n100 0 0 a.tif 100 5400000 500000\n",
        "id,x,y,z,omega (radians),phi,kappa,name\n7,5e5,54e5,100,0,0,1.5707963,a.tif\n",
        "ImageID,Photo,X,Y,Z [ft],omega_rad,phi_rad,kappa_gon\n7,a.tif,5e5,54e5,328.084,0,0,100\n",
        "'filename' 'x' 'y' 'z' 'omega' 'phi' 'kappa' 'camera'\n'a.tif' 5e5 54e5 100 0 0 90 'b c'",
    ],
)
def test_a_table_of_angles_in_its_usual_forms(tmp_path, table):
    (view,) = read(tmp_path, {"opk.csv": table, "cameras.json": {"any name": CAMERA}})
    # With a kappa of 90 degrees, the image's x axis points north.
    north = np.array([[500_000.0, 5_400_010, 0]])
    assert view.name == "a.tif" and view.project(north)[0] == pytest.approx([249.5, 149.5])


def test_a_table_in_feet(tmp_path):
    feet = project_frame(pyproj.CRS(2263).to_wkt())
    (view,) = read(tmp_path, {"opk.csv": TABLE, "cameras.json": {"": CAMERA}}, feet)
    assert view.centre == pytest.approx(np.array([500_000, 5_400_000, 100]) * 1200 / 3937)


def test_the_true_axes_of_opensfm_are_turned_to_the_grid(tmp_path):
    shot = {"rotation": [np.pi, 0, 0], "translation": [0, 1000, 100], "camera": "c"}
    reconstruction = {
        "cameras": {"c": CAMERA},
        "shots": {"a.tif": shot | {"gps_position": [0.5, 1000, 100]}},
        "reference_lla": {"latitude": 50, "longitude": 17.5, "altitude": 20},
    }
    (view,) = read(tmp_path, {"reconstruction.json": [reconstruction]})
    to_grid = pyproj.Transformer.from_crs(4326, 32633, always_xy=True)
    below, ahead = (
        to_grid.transform(*pyproj.Geod(ellps="WGS84").fwd(17.5, 50, 0, metres)[:2])
        for metres in (1000, 1010)
    )
    assert view.centre == pytest.approx([*below, 120], abs=0.1)
    assert view.project(np.array([[*ahead, 20]]))[0] == pytest.approx([199.5, 99.5], abs=0.3)


def test_both_files_of_opendronemap_give_the_same_views(data):
    frame, folder = project_frame(pyproj.CRS(32651).to_wkt()), data / "drone"
    of_json = delivery.read_views([folder / "reconstruction.json"], frame)
    of_table = delivery.read_views(delivery.orientation_files([folder]), frame)
    assert len(of_json) == 4
    for one, other in zip(of_json, of_table, strict=True):
        assert one.centre == pytest.approx(other.centre, abs=0.002)
        assert one.rotation == pytest.approx(other.rotation, abs=1e-4)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"opk.csv": TABLE}, "does not describe the camera"),
        ({"opk.csv": TABLE, "c.json": {"a": CAMERA, "b": CAMERA | {"focal": 1}}}, "use one of: a"),
        ({"opk.csv": TABLE.replace("100", "nan"), "c.json": {"a": CAMERA}}, "no usable number"),
        ({"opk.csv": TABLE.replace("z,", "w,"), "c.json": {"a": CAMERA}}, "no column z"),
        ({"c.json": {"a": CAMERA}}, "orients no image"),
        ({"opk.csv": TABLE.replace("100", "-"), "c.json": {"a": CAMERA}}, "'a.tif' has '-' for z"),
        ({"c.json": [FAR_AWAY]}, "cannot be read as orientations"),
        ({"c.json": "[{"}, "cannot be read as orientations"),
        ({"c.json": {"a": CAMERA | {"projection_type": "spherical"}}}, "spherical"),
        ({"cameras.txt": "1 FOV 4 3 1 1 2 1 0", "images.txt": ""}, "FOV"),
        ({"images.bin": ""}, "model_converter"),
    ],
)
def test_bad_orientations_get_one_line(tmp_path, files, words):
    with pytest.raises(LidarBuildingsError, match=words) as error:
        read(tmp_path, files)
    assert "\n" not in str(error.value)


def test_images_are_found_by_name_and_may_be_smaller_copies(tmp_path):
    grey = np.arange(150 * 200, dtype=np.uint16).reshape(150, 200)
    Image.fromarray(grey).save(tmp_path / "A.TIF")
    view = View(
        "flight\\a.jpg", Lens((400, 300), (500, 500), (199.5, 149.5)), np.zeros(3), np.eye(3)
    )
    messages = Messages()
    (image,) = images.oriented_images(tmp_path, [view, replace(view, name="b")], messages)
    assert image.view.lens == Lens((200, 150), (250, 250), (99.5, 74.5))
    assert "1 oriented images are not in" in messages.warnings[0]
    with images.WindowReader() as reader:
        window = reader.grey(image.path, np.array([10, 20]), np.array([3, 2]), 2)
    assert window == pytest.approx(grey[20:24, 10:16].reshape(2, 2, 3, 2).mean(axis=(1, 3)), abs=1)

    turned = replace(view, lens=view.lens.resized(300, 400))
    (tmp_path / "broken.png").write_text("<VRTDataset/>")
    for wrong, words in (
        (turned, "not cut or turned"),
        (replace(view, name="c"), "No image in"),
        (replace(view, name="broken"), "cannot be read as an image"),
    ):
        with pytest.raises(LidarBuildingsError, match=words):
            images.oriented_images(tmp_path, [wrong], messages)


@pytest.mark.parametrize("name", ["reconstruction.json", "renamed.json"])
def test_opendronemap_with_control_points_and_no_gps(tmp_path, name):
    """It sets the origin at whole metres of UTM, and writes the shots as offsets from there."""
    longitude, latitude = pyproj.Proj(32633)(680_000, 5_540_000, inverse=True)
    reconstruction = {
        "cameras": {"c": CAMERA},
        "shots": {"a": {"rotation": [np.pi, 0, 0], "translation": [0, 90, 100], "camera": "c"}},
        "reference_lla": {"latitude": latitude, "longitude": longitude, "altitude": 0},
    }
    (view,) = read(tmp_path, {name: [reconstruction]})
    assert view.centre == pytest.approx([680_000, 5_540_090, 100], abs=0.001)
    (unturned,) = read(tmp_path, {"reconstruction.topocentric.json": [reconstruction]})
    assert unturned.centre[0] == pytest.approx(680_000 - 3, abs=0.1)
