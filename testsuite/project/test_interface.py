"""What was released stays. To add a name, add its line to interface.txt; never take one out."""

import dataclasses
import inspect

import lidar_buildings
from lidar_buildings.formats.tables import attributes
from lidar_buildings.options.modules import MODULES
from lidar_buildings.shell import arguments
from tools import scripts
from tools.grass_project import ROOT

TABLES = ("FOOTPRINT", "MODEL", "OUTLINE", "ROOF_FACE", "STATISTICS", "TREE", "ERROR", "CHANGE")


def offered():
    for module in MODULES:
        yield from (f"{module.name} -{flag['key']}" for flag in module.flags)
        for option in module.options:
            yield f"{module.name} {option['key']}="
            if option.get("type") == "string":
                values = filter(None, option.get("options", "").split(","))
                yield from (f"{module.name} {option['key']}={value}" for value in values)
    yield from (f"command {name}" for name in arguments.option_names())
    yield from (f"command -o {suffix}" for suffix in arguments.OUTPUTS)
    for table in TABLES:
        yield from (f"column {table.lower()}.{name}" for name in getattr(attributes, table))
    yield from (f"column {name}" for name in attributes.COLUMNS)
    for name in lidar_buildings.__all__:
        yield f"python {name}"
        if inspect.isfunction(value := getattr(lidar_buildings, name)):
            yield from (
                f"python {name}({argument})" for argument in inspect.signature(value).parameters
            )
        elif dataclasses.is_dataclass(value):
            members = {field.name for field in dataclasses.fields(value)} | set(vars(value))
            public = (m for m in members if m[0] != "_" or m == "__geo_interface__")
            yield from (f"python {name}.{member}" for member in sorted(public))


def test_the_recorded_interface_is_the_one_offered():
    recorded = set((ROOT / "testsuite" / "interface.txt").read_text().splitlines())
    assert not recorded - set(offered()), "these were released, and are gone"
    assert not set(offered()) - recorded, "these are new: record them"


def test_no_module_has_an_option_twice():
    for module in MODULES:
        assert len({option["key"] for option in module.options}) == len(module.options), module.name


def test_the_scripts_are_up_to_date():
    stale = [path for path, text in scripts.files().items() if path.read_text() != text]
    assert not stale, "run: python -m tools.scripts"


def test_each_attribute_is_documented():
    page = (ROOT / "docs" / "attributes.md").read_text()
    assert [name for name in attributes.COLUMNS if f"`{name}`" not in page] == []
