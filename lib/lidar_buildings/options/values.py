"""Reads the values that a user gave for a module's options."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar, cast

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.messages import Messages
from lidar_buildings.options.entries import Entry, Module

Parameters = TypeVar("Parameters")


class Options:
    """Values are text, as GRASS gives them. Each accessor converts and checks one."""

    def __init__(self, values: Mapping[str, str], flags: Mapping[str, bool]) -> None:
        self._values, self._flags = values, flags
        self._applied: set[str] = set()
        self._offered: set[str] = set()
        self.settings: dict[str, object] = {}  # the parameters in force, defaults included

    @classmethod
    def checked(
        cls, module: Module, values: Mapping[str, object], flags: Mapping[str, bool]
    ) -> Options:
        """From Python values. This does the work of GRASS's parser: defaults and choices."""
        return cls({e["key"]: _as_text(e, values.get(e["key"])) for e in module.options}, flags)

    def __getitem__(self, key: str) -> str:
        """Empty if it was not given, or the module has no such option."""
        return self._values.get(key, "")

    def given(self) -> dict[str, object]:
        return {key: value for key, value in self._values.items() if value}

    def flag(self, key: str) -> bool:
        return self._flags.get(key, False)

    def path(self, key: str) -> Path | None:
        return Path(os.path.expanduser(self[key])) if self[key] else None

    def paths(self, key: str) -> list[str]:
        """Commas separate the paths, unless they are within the name of one that exists."""
        words, found = self[key].split(","), []
        while words:
            joined = (n for n in range(len(words), 1, -1) if os.path.exists(",".join(words[:n])))
            size = next(joined, 1)
            found.append(",".join(words[:size]))
            del words[:size]
        return [path for path in found if path]

    def number(self, key: str) -> float | None:
        if not self[key]:
            return None
        try:
            value = float(self[key])
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise LidarBuildingsError(f"{key}={self[key]} is not a number. Use digits and a point.")
        return value

    def integer(self, key: str) -> int | None:
        value = self.number(key)
        if value is not None and not value.is_integer():
            raise LidarBuildingsError(f"{key}={self[key]} has decimals. Give a whole number.")
        return None if value is None else int(value)

    def parameters(self, kind: type[Parameters], **defaults: object) -> Parameters:
        """A parameter dataclass, filled from the options of the same names."""
        values: dict[str, Any] = dict(defaults)
        for field in dataclasses.fields(kind):  # type: ignore[arg-type]
            if not field.metadata:
                continue
            self._applied.add(field.name)
            if self[field.name] and field.metadata["choices"]:
                values[field.name] = self[field.name]
            elif self[field.name]:
                read = self.integer if field.type == "int" else self.number
                values[field.name] = self._within(
                    field.name, read(field.name), field.metadata["limits"]
                )
            self.settings[field.name] = values.get(field.name, field.default)
        return kind(**values)

    def method(
        self,
        name: str,
        methods: Mapping[str, type[Parameters]],
        published: Mapping[str, type[Parameters]],
    ) -> Parameters:
        """The method of that name in the form that preset= asks for, with its parameters."""
        for kind in methods.values():
            self._offered.update(f.name for f in dataclasses.fields(kind) if f.metadata)  # type: ignore[arg-type]
        return self.parameters(
            {**methods, **published}[name] if self.is_published else methods[name]
        )

    @property
    def is_published(self) -> bool:
        return self["preset"] == "published"

    def check_preset(self) -> None:
        if self.is_published and self["method"] == "auto":
            raise LidarBuildingsError(
                "preset=published needs a method from a paper, and method=auto is our own. "
                "Choose another method, or leave preset= out."
            )

    def warn_of_ignored(self, messages: Messages) -> None:
        """Name the options that were given, but belong to methods that were not chosen."""
        if ignored := sorted(key for key in self._offered - self._applied if self[key]):
            messages.warning(f"The method chosen does not use {'=, '.join(ignored)}=.")

    @staticmethod
    def _within(key: str, value: float | None, limits: tuple[float, float]) -> float | None:
        if value is not None and not limits[0] <= value <= limits[1]:
            raise LidarBuildingsError(
                f"{key}={value:g} is out of range. Give {limits[0]:g} to {limits[1]:g}."
            )
        return value


def _as_text(entry: Entry, value: object) -> str:
    """None stands for the default, a list for several values, and True and False for yes and no."""
    if value is None:
        return entry.get("answer", "")
    if isinstance(value, bool):
        value = "yes" if value else "no"
    is_several = isinstance(value, Iterable) and not isinstance(value, str)
    text = ",".join(map(str, cast(Iterable[object], value))) if is_several else str(value)
    if entry.get("type") == "string" and entry.get("options"):
        choices = entry["options"].split(",")
        words = filter(None, text.split(",")) if entry.get("multiple") else [text]
        for word in (word for word in words if word not in choices):
            raise LidarBuildingsError(
                f"{entry['key']}={word!r} is not known. Use one of {', '.join(choices)}."
            )
    return text
