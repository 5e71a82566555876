"""Each way of installing gives modules that run outside the checkout."""

import json
import os
import shutil
import site
import subprocess
import venv
from pathlib import Path

import geopandas
import pytest
import six

from lidar_buildings.core import kernel_cache
from lidar_buildings.options.modules import MODULES
from testsuite.helpers import save, write_dsm
from tools.grass_project import ROOT, gisbase

BUILD_ADDON = """
function(build_addon name)
  cmake_parse_arguments(PARSE_ARGV 1 GIVEN "" "" "SOURCES;DOCFILES;ADDONS")
  install(FILES ${GIVEN_SOURCES} ${GIVEN_DOCFILES} DESTINATION ${name})
  foreach(addon ${GIVEN_ADDONS})
    add_subdirectory(${addon})
  endforeach()
endfunction()
"""


def run(*command, cwd, **env):
    clean = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=clean | env, capture_output=True, text=True
    )
    assert not done.returncode, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the checkout, as a repository of its own."""
    copy = tmp_path_factory.mktemp("source") / "lidar.buildings"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    run("git", "init", "-q", cwd=copy)
    run("git", "add", ".", cwd=copy)
    run(
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
        "commit",
        "-qm",
        "Test",
        cwd=copy,
    )
    return copy


@pytest.fixture
def place(tmp_path, town):
    """A folder with a project and a Python that has the dependencies, but not the suite."""
    venv.create(tmp_path / "venv")
    (packages,) = (tmp_path / "venv").glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    shutil.copy(town.path, tmp_path)
    run("grass", "-c", "EPSG:32633", "-e", "project", cwd=tmp_path)
    return tmp_path


def environment(place):
    return {
        "PATH": f"{place}/venv/bin{os.pathsep}{os.environ['PATH']}",
        "GRASS_ADDON_BASE": f"{place}/addons",
        "NUMBA_CACHE_DIR": str(kernel_cache.folders()[0].parent),  # spares compiling all again
    }


def in_grass(place, *command):
    return run("grass", "project/PERMANENT", "--exec", *command, cwd=place, **environment(place))


def main_job(place, town):
    options = "input=town.laz", "output=b", "lod=1.2", "cityjson=b.json", "nprocs=1"
    done = in_grass(place, "v.lidar.buildings", *options)
    assert f"{len(town.footprints)} at LoD1.2" in done.stderr and (place / "b.json").exists()


def pip(place, *words):
    python = place / "venv" / "bin" / "python"
    run(python, "-m", "pip", *words, "--no-deps", "--no-build-isolation", "--no-index", cwd=place)


def test_g_extension_from_a_folder(source, place, town):
    if not (gisbase() / "include" / "Make").exists():
        pytest.skip("GRASS's development files are not installed")
    in_grass(place, "g.extension", "extension=lidar.buildings", f"url={source}")
    manuals = place / "addons" / "docs" / "html"
    for module in MODULES:
        assert "Parameters" in (manuals / f"{module.name}.html").read_text()
        assert (manuals / f"{module.name.replace('.', '_')}.png").exists()
    overview = (manuals / "lidar.buildings.html").read_text()
    assert "v.building.assess" in overview and "unknown Reference" not in overview
    main_job(place, town)
    listed = in_grass(place, "g.extension", "-ag").stdout
    assert all(f"name={module.name}\n" in listed for module in MODULES)
    in_grass(place, "g.extension", "-f", "extension=lidar.buildings", "operation=remove")
    assert not list((place / "addons" / "scripts").iterdir())
    assert "lidar" not in in_grass(place, "g.extension", "-ag").stdout


def test_cmake_builds_every_module_and_installs_the_library(source, tmp_path):
    """Debian's GRASS is not built with CMake, so a stand-in checks what build_addon is given."""
    if not (shutil.which("cmake") and shutil.which("c++")):
        pytest.skip("cmake or the C++ compiler that it looks for is not installed")
    (tmp_path / "build_addon.cmake").write_text(BUILD_ADDON)
    places = (f"-DCMAKE_MODULE_PATH={tmp_path}", f"-DCMAKE_INSTALL_PREFIX={tmp_path}/addons")
    run("cmake", "-S", source, "-B", "build", *places, cwd=tmp_path)
    run("cmake", "--install", "build", cwd=tmp_path)
    for module in MODULES:
        given = {path.suffix for path in (tmp_path / "addons" / module.name).iterdir()}
        assert given == {".py", ".html", ".md", ".png"}
    assert (tmp_path / "addons/etc/lidar.buildings/lidar_buildings/gis/launch.py").exists()


def test_a_wheel_and_grass_session(source, place, town):
    pip(place, "wheel", source)
    pip(place, "install", *place.glob("*.whl"))
    scripts = place / "venv" / "bin"
    for name in (module.name for module in MODULES):
        assert (scripts / f"{name}.py").read_text() == (scripts / name).read_text()
        launcher = f'@"%GRASS_PYTHON%" "%~dp0{name}.py" %*\r\n'
        assert (scripts / f"{name}.bat").read_bytes() == launcher.encode()
    main_job(place, town)
    page = (ROOT / "docs" / "python.md").read_text()
    script = next(
        block for block in page.split("```python\n")[1:] if "grass_session" in block
    ).split("```")[0]
    done = run(
        place / "venv" / "bin" / "python",
        "-c",
        script,
        cwd=place,
        GRASSBIN="grass",
        **environment(place),
    )
    assert done.stdout.split()[-1] == str(len(town.footprints))


def test_the_command_of_a_wheel_gives_what_the_module_does(source, place, cloud, clean):
    pip(place, "install", source)
    save(cloud, place / "corner.laz")
    write_dsm(place / "dsm.tif", cloud)
    given = geopandas.GeoDataFrame(geometry=[b.footprint for b in clean], crs=32633)
    given.to_crs(3035).to_file(place / "cadastre.gpkg")
    in_grass(place, "r.in.gdal", "input=dsm.tif", "output=dsm")
    in_grass(place, "v.import", "input=cadastre.gpkg", "output=cadastre")
    without_grass = environment(place) | {"PATH": f"{place}/venv/bin"}
    for words, options in (
        ("corner.laz", "input=corner.laz"),
        ("dsm.tif", "surface=dsm"),
        ("corner.laz --footprints cadastre.gpkg", "input=corner.laz footprints=cadastre"),
    ):
        command = place / "venv/bin/lidar-buildings", *words.split(), "--overwrite"
        run(*command, "-o", "command.city.json", cwd=place, **without_grass)
        in_grass(place, "v.lidar.buildings", *options.split(), "cityjson=module.json", "--o")
        ours, theirs = (
            json.loads((place / n).read_text()) for n in ("command.city.json", "module.json")
        )
        assert len(ours["vertices"]) > 40 and ours == theirs


def test_pip_from_a_git_url(source, place):
    def files(library):
        every = (path for path in library.rglob("*") if "__pycache__" not in path.parts)
        return {path.relative_to(library): path.read_bytes() for path in every if path.is_file()}

    pip(place, "install", f"git+{source.as_uri()}")
    (installed,) = (place / "venv" / "lib").glob("*/site-packages/lidar_buildings")
    assert files(installed) == files(source / "lib" / "lidar_buildings")
    assert "footprints=" in in_grass(place, "v.lidar.buildings", "--help").stderr


def test_a_plain_make_is_refused(source):
    done = subprocess.run(["make"], cwd=source, capture_output=True, text=True)
    assert done.returncode and "g.extension" in done.stderr


def test_missing_packages_are_named(grass, tmp_path):
    venv.create(tmp_path)
    (packages,) = tmp_path.glob("lib/*/site-packages")
    shutil.copy(six.__file__, packages)
    env = {
        "PATH": f"{tmp_path}/bin{os.pathsep}{grass.env['PATH']}",
        "GRASS_PYTHON": f"{tmp_path}/bin/python3",
    }
    done = grass.attempt("v.lidar.buildings", "input=a.laz", "output=b", env=env)
    assert done.returncode and "pip install numpy" in done.stderr and "Traceback" not in done.stderr
    assert Path(tmp_path, "bin").as_posix() in done.stderr
