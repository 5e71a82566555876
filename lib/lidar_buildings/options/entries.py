"""Builds the declarations of GRASS options."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Entry = dict[str, str]  # the fields of one option or flag, as g.parser names them

STANDARD = "standard"  # the entry that names the standard option on which an option builds
_INPUTS = {
    "raster": "G_OPT_R_INPUT",
    "vector": "G_OPT_V_INPUT",
    "file": "G_OPT_F_INPUT",
    "dir": "G_OPT_M_DIR",
}
_OUTPUTS = {"raster": "G_OPT_R_OUTPUT", "vector": "G_OPT_V_OUTPUT", "file": "G_OPT_F_OUTPUT"}
_TYPES = {"int": "integer", "str": "string"}
_OTHERS = "other methods"
_UNITS = {"m": "metres", "m2": "square metres", "%": "percent"}


@dataclass(frozen=True)
class Module:
    """The interface of one GRASS module. `rules` are in the syntax of g.parser."""

    name: str
    description: str
    keywords: Sequence[str]
    options: Sequence[Entry]
    flags: Sequence[Entry] = ()
    rules: list[str] = field(default_factory=list)
    whole_polygons: str = ""  # the option whose polygons are taken whole, also beyond the region

    def __post_init__(self) -> None:
        """The dialog's tabs come in the order of their first options."""
        ordered = sorted(self.options, key=lambda entry: step_of(entry) != entry["guisection"])
        object.__setattr__(self, "options", ordered)

    @property
    def follows_region(self) -> bool:
        """Whether it keeps to the region unless -e is given. The others ignore it without -r."""
        return any(entry["key"] == "e" for entry in self.flags)

    def reads(self, key: str) -> bool:
        """Whether the option names an input. `dtm` is an output of one module, for example."""
        return any(e["key"] == key and e.get(STANDARD) in _INPUTS.values() for e in self.options)


def names_a_map(entry: Entry) -> bool:
    """Whether the option's value is a raster or a vector map of GRASS."""
    return entry.get(STANDARD, "").startswith(("G_OPT_R_", "G_OPT_V_"))


def option(key: str, text: str, section: str, kind: str = "string", **more: str) -> Entry:
    return {
        "key": key,
        "type": kind,
        "required": "no",
        "description": text,
        "guisection": section,
    } | more


def standard(name: str, key: str, text: str, section: str, **more: str) -> Entry:
    """It keeps the type and the prompt of one of GRASS's standard options."""
    entry = {STANDARD: name} | option(key, text, section, **more)
    del entry["type"]
    return entry


def input_option(kind: str, key: str, text: str, section: str = "Input", **more: str) -> Entry:
    if kind == "vector":  # its standard description offers OGR sources, which we do not read
        more = {"label": text} | more
        text = "Name of a vector map"
    return standard(_INPUTS[kind], key, text, section, **more)


def output_option(kind: str, key: str, text: str, **more: str) -> Entry:
    if kind == "dir":
        return standard(_INPUTS[kind], key, text, "Output", gisprompt="new,dir,dir", **more)
    return standard(_OUTPUTS[kind], key, text, "Output", **more)


def flag(key: str, text: str, section: str) -> Entry:
    return {"key": key, "description": text, "guisection": section}


def choice(key: str, text: str, section: str, meanings: Mapping[str, str]) -> Entry:
    """The first is the default."""
    described = ";".join(
        f"{name};{meaning.replace(';', ',')}" for name, meaning in meanings.items()
    )
    return option(
        key,
        text,
        section,
        options=",".join(meanings),
        descriptions=described,
        answer=next(iter(meanings)),
    )


def meanings(methods: Mapping[str, Any]) -> dict[str, str]:
    return {name: kind.__doc__.splitlines()[0] for name, kind in methods.items()}


def parameters(methods: Mapping[str, Any], section: str) -> list[Entry]:
    """One option for each field name. Methods differ in their defaults, so the text gives them."""
    users: dict[str, dict[str, dataclasses.Field[Any]]] = {}
    for name, kind in methods.items():
        for declared in (f for f in dataclasses.fields(kind) if f.metadata):
            users.setdefault(declared.name, {})[name] = declared
    default = next(iter(methods))
    return [
        _parameter(key, own, section if default in own else other_methods(section))
        for key, own in users.items()
    ]


def other_methods(section: str) -> str:
    """The tab for those options of a step that the default run does not use."""
    return f"{section} ({_OTHERS})"


def step_of(entry: Entry) -> str:
    return entry["guisection"].removesuffix(f" ({_OTHERS})")


def _parameter(key: str, users: dict[str, dataclasses.Field[Any]], section: str) -> Entry:
    first = next(iter(users.values()))
    facts = first.metadata
    unit = _UNITS.get(facts["unit"], facts["unit"])
    label, _, derived = facts["meaning"].partition("; by default ")
    defaults = [
        (derived if f.default is None else str(f.default)) + (f" ({name})" if name else "")
        for name, f in users.items()
    ]
    source = f". See {facts['source']}" if facts["source"] and len(users) == 1 else ""
    text = f"Default: {', '.join(defaults)}{source}"
    more = {"label": label + (f" [{unit}]" if unit else ""), "options": ",".join(facts["choices"])}
    return option(key, text, section, _TYPES.get(str(first.type), "double"), **more)
