"""Builds the declarations of GRASS options."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Entry = dict[str, str]

_PROMPTS = {
    "raster": "cell,raster",
    "vector": "vector,vector",
    "file": "file,file",
    "dir": "dir,dir",
}
_TYPES = {"int": "integer", "str": "string"}
_UNITS = {"m": "metres", "m2": "square metres", "%": "percent"}


@dataclass(frozen=True)
class Module:
    name: str
    description: str
    keywords: Sequence[str]
    options: Sequence[Entry]
    flags: Sequence[Entry] = ()
    rules: list[str] = field(default_factory=list)


def option(key: str, text: str, section: str, kind: str = "string", **more: str) -> Entry:
    return {
        "key": key,
        "type": kind,
        "required": "no",
        "description": text,
        "guisection": section,
    } | more


def old(kind: str, key: str, text: str, section: str = "Input", **more: str) -> Entry:
    return option(key, text, section, key_desc="name", gisprompt=f"old,{_PROMPTS[kind]}", **more)


def new(kind: str, key: str, text: str, **more: str) -> Entry:
    return option(key, text, "Output", key_desc="name", gisprompt=f"new,{_PROMPTS[kind]}", **more)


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
    return [_parameter(key, own, section) for key, own in users.items()]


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
