"""Lists the installed suite in the files from which GRASS shows and removes addons.

g.extension would do this, but for a suite of several modules versions 8.4 and 8.5 first clone the
addons' repository, and fail with no network. So their Makefiles hide them from it. This runs in
the build, before any dependency is installed, and so uses the standard library alone.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

ROOT = Path(__file__).parents[1]
SUITE = "lidar.buildings"


def register(addons: Path) -> None:
    scripts = sorted(ROOT.glob("[rv].*/[rv].*.py"))
    names = [script.stem for script in scripts]
    files = [path for path in (addons / "etc" / SUITE).rglob("*") if path.is_file()]
    for name in (SUITE, *names):
        for stem in (name, name.replace(".", "_")):
            files += [*addons.glob(f"scripts/{stem}"), *addons.glob(f"docs/**/{stem}.*")]
    suite = Element("task", name=SUITE)
    _add_list(suite, "binary", "file", map(str, sorted(set(files))))
    _add_list(suite, "modules", "module", names)
    _put(addons / "extensions.xml", [suite])
    _put(addons / "modules.xml", [_module_entry(script) for script in scripts])


def _module_entry(script: Path) -> Element:
    header = script.read_text().partition("# %end")[0]
    task = Element("task", name=script.stem)
    for tag, key in (("description", "description"), ("keywords", "keyword")):
        SubElement(task, tag).text = ",".join(re.findall(rf"^# % {key}: (.*)", header, re.M))
    return task


def _add_list(parent: Element, tag: str, item_tag: str, items: Iterable[str]) -> None:
    listing = SubElement(parent, tag)
    for item in items:
        SubElement(listing, item_tag).text = item


def _put(path: Path, tasks: list[Element]) -> None:
    """Other addons' entries stay, and our earlier ones go."""
    root = ElementTree.parse(path).getroot() if path.exists() else Element("addons")
    ours = {task.get("name") for task in tasks}
    root[:] = [task for task in root if task.get("name") not in ours] + tasks
    ElementTree.ElementTree(root).write(path, "UTF-8", xml_declaration=True)


if __name__ == "__main__":
    register(Path(sys.argv[1]))
