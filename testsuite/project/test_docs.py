"""The commands that the docs and manuals show do run."""

import re
import shutil

import pytest

from lidar_buildings.options.modules import MODULES
from tools.grass_project import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def shell(grass, script):
    done = grass.attempt(
        "bash",
        "-ec",
        script,
        env={"GRASS_OVERWRITE": "1", "PYTHONPATH": f"{ROOT}/lib:{grass.env['PYTHONPATH']}"},
    )
    assert not done.returncode, done.stderr


@pytest.fixture(autouse=True)
def scan(grass, town):
    shutil.copy(town.path, grass.folder / "town.laz")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "bash")], ids=lambda p: p.name)
def test_commands(grass, page):
    """Blocks marked `bash` run in a GRASS session; those marked `sh` install or measure."""
    shell(grass, "\n".join(blocks(page, "bash")))


@pytest.mark.parametrize("name", [module.name for module in MODULES])
def test_examples_of_a_manual(grass, name):
    examples = "".join(blocks(ROOT / name / f"{name}.md", "sh"))
    assert name in examples
    shell(grass, examples)


def test_python_examples(grass):
    scripts = [s for s in blocks(ROOT / "docs" / "python.md", "python") if "grass_session" not in s]
    (grass.folder / "example.py").write_text("\n".join(scripts))
    assert scripts
    shell(grass, "python3 example.py")


def test_the_demo(grass):
    done = grass.attempt(
        "python3", "-m", "tools.run_demo", "--out", "demo", env={"PYTHONPATH": f"{ROOT}/lib:{ROOT}"}
    )
    assert not done.returncode, done.stderr
    report = grass.folder / "demo" / "report.html"
    assert done.stdout.strip().endswith(str(report)) and report.exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
        assert (page.parent / target).exists(), target
