"""Deals the producers into folds, so that each survey is judged by weights that never saw it."""

from __future__ import annotations

from collections.abc import Sequence

from benchmarks import surveys

FOLDS = 4
KINDS = ("town", "sparse", "bare", "empty", "isprs")


def folds(references: Sequence[surveys.Reference]) -> list[set[str]]:
    """The producers, dealt out in turn: those of towns first, so that each fit keeps most towns."""
    ordered = sorted(references, key=lambda reference: KINDS.index(reference.kind))
    producers = list(dict.fromkeys(reference.producer for reference in ordered))
    rounds = [producers[start : start + FOLDS] for start in range(0, len(producers), FOLDS)]
    # Every other round is dealt backwards, so that no fold takes the first of each.
    return [
        {
            dealt[k]
            for n, dealt in enumerate(rounds)
            if (k := FOLDS - 1 - fold if n % 2 else fold) < len(dealt)
        }
        for fold in range(FOLDS)
    ]
