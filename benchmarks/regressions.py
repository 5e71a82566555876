"""Compares each survey's figures with the stored ones, so that none gets worse unnoticed."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.scores import Scores

STORED = Path(__file__).with_name("stored.json")
# How far each figure may go the wrong way. Another processor rounds otherwise, which may move one
# mark or one small building. A negative value is for a figure that should be high.
TOLERATED = {
    "quality": -1.0,
    "found over 50 m2": -3.0,
    "real over 50 m2": -3.0,
    "kappa": -1.5,
    "roofs found": -6.0,
    "others taken": 5.0,
    "on roofs": 1.0,
    "largest, ha": 1.0,
    "false m2": 20.0,
    "sure m2": 20.0,
    "off by 0.5 m": 0.5,
    "off by 2 m": 0.3,
}


def stored() -> Scores:
    return dict(json.loads(STORED.read_text("utf-8"))) if STORED.exists() else {}


def falls(scores: Scores, before: Scores) -> Iterator[str]:
    """One line for each figure that is worse than it was."""
    for title, rows in scores.items():
        for survey, figures in rows.items():
            for name, old in before.get(title, {}).get(survey, {}).items():
                if old is None or name not in TOLERATED:
                    continue
                new = figures.get(name)
                if new is None or (new - old) / TOLERATED[name] > 1:
                    now = "nothing" if new is None else f"{new:.2f}"
                    yield f"{survey}: {name} went from {old:.2f} to {now}"


def store(scores: Scores) -> None:
    """Surveys that were not scored keep their figures. Each has a line, so that a diff names it."""
    before, parts = stored(), []
    for title, rows in scores.items():
        lines = [
            f"  {json.dumps(survey)}: "
            + json.dumps({name: v if v is None else round(v, 2) for name, v in figures.items()})
            for survey, figures in (before.get(title, {}) | rows).items()
        ]
        parts.append(f" {json.dumps(title)}: {{\n" + ",\n".join(lines) + "\n }")
    STORED.write_text("{\n" + ",\n".join(parts) + "\n}\n", "utf-8")
