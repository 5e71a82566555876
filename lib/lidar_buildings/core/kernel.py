"""Compilation of hot loops.

numba's cache does not notice a change in a callee in another file, so a kernel calls only
kernels of its own file. A test holds that.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code where a folder can be written."""
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # neither the library's folder nor the user's cache is writable
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(Function, compiled)


@kernel
def load_runtime() -> None:
    """The first kernel of a process loads numba's runtime, which takes about 0.2 s."""
