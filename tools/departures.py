"""Writes the section of docs/methods.md that says where each method departs from its paper.

The text stands once, in the docstring of each method's class: a line, perhaps a paragraph, and the
lists under "Departures:" and "Where the paper is silent:".
"""

from __future__ import annotations

import inspect
from collections.abc import Iterator

from lidar_buildings.detect import methods as detection
from lidar_buildings.model import methods as roofs
from lidar_buildings.outline import methods as outlines
from lidar_buildings.terrain import methods as ground

LISTS = ("Departures:", "Where the paper is silent:")
_START = "<!-- tools/departures.py writes what follows, from the docstrings of the classes. -->\n"
_END = "<!-- The end of what it writes. -->\n"
_STEPS = {"Ground": ground, "Detection": detection, "Outline": outlines, "Roof": roofs}
_OUR_OWN = ("auto", "classes", "regular")


def forms() -> Iterator[tuple[str, type]]:
    """Each form of each method that has a paper, with its title."""
    for step, package in _STEPS.items():
        for name, kind in package.METHODS.items():
            if name not in _OUR_OWN:
                yield f"{step}: `{name}`", kind
            if name in package.PUBLISHED:
                yield f"{step}: `{name}`, as published", package.PUBLISHED[name]


def page(old: str) -> str:
    """The page with that section written anew."""
    before, after = old[: old.index(_START)], old[old.index(_END) :]
    parts = [f"### {title}\n\n{_markdown(kind)}\n" for title, kind in forms()]
    return "\n".join([before + _START, *parts, after])


def _markdown(kind: type) -> str:
    summary, _, text = inspect.cleandoc(kind.__doc__ or "").partition("\n")
    for heading in LISTS:
        text = text.replace(f"{heading}\n", f"{heading}\n\n")
    return f"{summary}.\n{text}"
