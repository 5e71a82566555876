"""Parameters are declared once, with unit, meaning and source; the options derive from them."""

from __future__ import annotations

from dataclasses import field, fields
from typing import Any


def parameter(
    default: float | str | None,
    unit: str,
    meaning: str,
    source: str = "",
    *,
    limits: tuple[float, float] = (0, 1000),
    choices: tuple[str, ...] = (),
) -> Any:
    """A dataclass field. A default of None stands for a value derived from the survey."""
    facts = {"unit": unit, "meaning": meaning, "source": source}
    return field(default=default, metadata=facts | {"limits": limits, "choices": choices})


def with_default(kind: type, name: str, default: float | str | None) -> Any:
    """A parameter of the dataclass `kind`, for a subclass in which it has another default."""
    return field(default=default, metadata={f.name: f.metadata for f in fields(kind)}[name])
