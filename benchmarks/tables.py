"""Figures as Markdown tables."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from benchmarks.truth import Figures


def mean(rows: Mapping[str, Figures]) -> Figures:
    names = next(iter(rows.values()))
    known = {n: [v for row in rows.values() if (v := row[n]) is not None] for n in names}
    return {name: float(np.mean(values)) if values else None for name, values in known.items()}


def show(title: str, rows: Mapping[str, Figures], *, with_mean: bool = False) -> None:
    if not rows:
        return
    table = {**rows, "mean": mean(rows)} if with_mean and len(rows) > 1 else rows
    names = list(dict.fromkeys(name for row in table.values() for name in row))
    lines = [f"| {title} | {' | '.join(names)} |", "|---" + "|--:" * len(names) + "|"]
    for label, row in table.items():
        lines.append(f"| {label} | {' | '.join(_cell(row.get(name)) for name in names)} |")
    print("\n".join(lines), end="\n\n", flush=True)


def _cell(value: float | None) -> str:
    if value is None:
        return "-"
    if isinstance(value, int):
        return str(value)
    return (
        f"{value:.2f}"
        if abs(value) < 10
        else f"{value:.1f}"
        if abs(value) < 1000
        else f"{value:.0f}"
    )
