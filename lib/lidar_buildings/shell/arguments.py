"""The command's options. Most are those of v.lidar.buildings, under their Python names."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

from lidar_buildings.options.entries import Entry, names_a_map
from lidar_buildings.options.modules import module_named
from lidar_buildings.options.values import Options

MODULE = module_named("v.lidar.buildings")
BAD_USAGE = 2  # the exit status, as for most commands
# The option that each suffix of -o stands for.
OUTPUTS = {
    **{".gpkg": "gpkg", ".city.json": "cityjson", ".city.jsonl": "cityjson", ".glb": "gltf"},
    **{".obj": "obj", ".html": "report", ".tif": "output_dtm", ".tiff": "output_dtm"},
    **{".las": "classified", ".laz": "classified"},
}
FLAGS = {"s": "split", "b": "whole_buildings", "w": "reproject", "o": "override_crs"}
_FILES_FOR_MAPS = {
    "footprints": "Footprints to use in place of detection: any vector file, in any CRS",
    "dtm": "Raster file of the terrain, to use in place of ground points",
    "ndvi": "Raster file of the NDVI; by default from the points' red and near infrared",
}
_NOT_OFFERED = {"input", "training_column", *OUTPUTS.values()} - {"classified"}
_OF_CHANGES = {"gpkg", "report"}
_NEEDS = {
    **{"changes": "footprints", "layer": "footprints", "id_column": "footprints"},
    **{"columns": "footprints", "images": "cameras", "cameras": "images"},
    **{"whole_buildings": "region", "reproject": "crs", "override_crs": "crs"},
}
_WORDS = {"the project's": "the working", "the project": "the run", "a project": "a --crs"}


@dataclass(frozen=True)
class Arguments:
    options: Options
    inputs: list[str]
    crs: str | None
    layer: str | None
    region: list[float] | None
    checks_changes: bool
    verbosity: int  # -1 for --quiet, and 1 for --verbose
    words: Sequence[str]  # as they were typed


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        print(f"ERROR: {message.rstrip('.')}. See lidar-buildings --help.", file=sys.stderr)
        sys.exit(BAD_USAGE)


def parsed(words: Sequence[str]) -> Arguments:
    """Exits with one line if the words make no sense."""
    parser = _parser()
    given = parser.parse_intermixed_args(words)
    values = {entry["key"]: getattr(given, entry["key"], None) for entry in _offered()}
    for path in given.output:
        key = next((key for end, key in OUTPUTS.items() if path.lower().endswith(end)), None)
        if not key:
            parser.error(f"<{path}> has no suffix of an output. Use one of {', '.join(OUTPUTS)}")
        if values.get(key):
            parser.error(f"<{values[key]}> and <{path}> are one kind of output. Give only one")
        values[key] = path
    asked = {key for key in (*OUTPUTS.values(), "tiles") if values.get(key)}
    _check(parser, given, asked)
    if asked & {"gltf", "obj"} and not values["origin"]:
        values["origin"] = "ground"
    flags = {key: getattr(given, name) for key, name in FLAGS.items()}
    values["input"] = given.input
    options = Options.checked(MODULE, values, flags | {"overwrite": given.overwrite})
    verbosity = given.verbose - given.quiet
    return Arguments(
        options, given.input, given.crs, given.layer, given.region, given.changes, verbosity, words
    )


def option_names() -> list[str]:
    """All that the command takes."""
    return sorted([*_parser()._option_string_actions, "--help", "--prepare", "--version", "-h"])


def _check(parser: _Parser, given: argparse.Namespace, outputs: set[str]) -> None:
    if bool(given.input) == bool(given.file):
        parser.error("Name a scan, or else a list of scans with --file")
    if not outputs:
        parser.error("Name an output, as in -o town.gpkg")
    for name, needed in _NEEDS.items():
        if getattr(given, name) and not getattr(given, needed):
            parser.error(f"{_long(name)} needs {_long(needed)}")
    if given.reproject and given.override_crs:
        parser.error("--reproject and --override-crs exclude each other")
    if given.changes and outputs - _OF_CHANGES:
        parser.error("--changes writes only .gpkg and .html. Make the others in a second run")


def in_shell_words(text: str) -> str:
    """A message of the library, with the options as this command has them."""
    names = {entry["key"]: _long(entry["key"]) for entry in _offered()} | {"surface": "the DSM"}
    names |= {key: f"-o FILE{end}" for end, key in reversed(OUTPUTS.items()) if key not in names}

    def option(found: re.Match[str]) -> str:
        key, value = found.groups()
        return f"{names[key]} {value}".rstrip() if key in names else found[0]

    def reworded(part: str) -> str:
        part = re.sub(r"(?<=\s)-([sbwo])\b", lambda flag: _long(FLAGS[flag[1]]), part)
        part = re.sub(r"\b(\w+)=((?:[^\s,;]*[^\s,;.])?)", option, part)
        part = part.replace("v.building.changes", "--changes")
        return re.sub("|".join(_WORDS), lambda words: _WORDS[words[0]], part)

    # The users' own text stands in angle brackets, and stays as it is.
    parts = re.split(r"(<[^>]*>)", text)
    return "".join(part if n % 2 else reworded(part) for n, part in enumerate(parts))


def _long(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _offered() -> list[Entry]:
    return [
        entry
        for entry in MODULE.options
        if entry["key"] in _FILES_FOR_MAPS
        or not (names_a_map(entry) or entry["key"] in _NOT_OFFERED)
    ]


def _parser() -> _Parser:
    # An abbreviation that works today could become ambiguous with a later option.
    parser = _Parser("lidar-buildings", usage=argparse.SUPPRESS, add_help=False, allow_abbrev=False)
    add = parser.add_argument
    add("input", nargs="*", metavar="INPUT", help="Scans, folders of them, or DSMs")
    add("-o", "--output", action="append", default=[], metavar="FILE", help="An output")
    add("--crs", help="The CRS to work in; by default the scan's own")
    add("--layer", help="The layer of --footprints; by default its only one, or footprints")
    add("--region", nargs=4, type=float, metavar=tuple("WSEN"), help="Use only what lies in it")
    for name, text in (
        ("--changes", "Check the footprints against the scan"),
        ("--overwrite", "Replace outputs that exist"),
        ("--quiet", "Show only warnings and errors"),
        ("--verbose", "Show the time of each stage too"),
    ):
        add(name, action="store_true", help=text)
    add("--help-all", action="help", help="Show this list")
    for flag in (flag for flag in MODULE.flags if flag["key"] in FLAGS):
        text = in_shell_words(flag["description"].replace("With -r", "With --region"))
        add(_long(FLAGS[flag["key"]]), action="store_true", help=text)
    groups: dict[str, argparse._ArgumentGroup] = {}
    for entry in _offered():
        section, key = entry["guisection"], entry["key"]
        groups[section] = groups.get(section) or parser.add_argument_group(section)
        groups[section].add_argument(_long(key), metavar="VALUE", help=_help(entry))
    return parser


def _help(entry: Entry) -> str:
    if entry["key"] in _FILES_FOR_MAPS:
        return _FILES_FOR_MAPS[entry["key"]]
    choices = entry.get("options") if entry.get("type") == "string" else ""
    parts = entry.get("label"), entry["description"], choices and f"Choices: {choices}"
    text = ". ".join(part.rstrip(".") for part in parts if part)
    return in_shell_words(text).replace("%", "%%")
