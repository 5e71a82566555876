"""Lets one task use the cores that its stage leaves idle. No result depends on their number."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_allowed = ContextVar("threads", default=1)


@contextmanager
def allowed(count: int) -> Iterator[None]:
    token = _allowed.set(count)
    try:
        yield
    finally:
        _allowed.reset(token)


def each(job: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """In the order of the items. It gains only where the job is mostly kernels."""
    if _allowed.get() == 1:
        return [job(item) for item in items]
    with ThreadPoolExecutor(_allowed.get()) as pool:
        return list(pool.map(job, items))
