"""Compilation of hot loops."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from lidar_buildings.core.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code where a folder can be written."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    if compiled is not function:  # with NUMBA_DISABLE_JIT it stays plain Python
        compiled._cache = KernelCache(function, compiled.targetoptions)
    return cast(Function, compiled)


@kernel
def load_runtime() -> None:
    """The first kernel of a process loads numba's runtime, which takes about 0.2 s."""
