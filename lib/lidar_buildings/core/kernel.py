"""Compilation of hot loops.

A `kernel` is called from Python. Its annotations are its one signature, so it can be compiled
before it is called. A `subkernel` is compiled as a part of the kernels that call it.
"""

from __future__ import annotations

import typing
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.extending import register_jitable, typeof_impl

from lidar_buildings.core.array_types import Kind
from lidar_buildings.core.kernel_cache import KernelCache
from lidar_buildings.core.kernel_compiler import ForPython, lean

Function = TypeVar("Function", bound=Callable[..., object])
KERNELS: list[Kernel] = []  # of all files that have been imported
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy"}
_OPTIONS |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # ForPython adds the first


class Kernel(CPUDispatcher):
    """Arguments of another type or layout are converted, where numba would compile again."""

    def __init__(self, function: Callable[..., object], *, is_for_python: bool = True) -> None:
        super().__init__(function, {}, _OPTIONS, ForPython if is_for_python else Compiler)
        if is_for_python:
            self._cache = KernelCache(function, _OPTIONS)

    @cached_property
    def for_kernels(self) -> Kernel:
        """What other kernels call. Stored machine code cannot become a part of theirs."""
        return Kernel(self.py_func, is_for_python=False)

    @property
    def is_ready(self) -> bool:
        """Whether it needs no compiling."""
        return bool(self.overloads) or self._cache.holds(self._types, self.targetctx)

    @property
    def code_size(self) -> int:
        """A measure of the time that it takes to compile."""
        return self._cache.code_size

    def compile(self, signature: object = None) -> Callable[..., object]:
        """Or load it, if its machine code was kept."""
        with lean(cast(Any, self.targetctx).codegen()):
            return cast(Callable[..., object], super().compile(self._types))

    @cached_property
    def _hints(self) -> list[Any]:
        return _parameter_hints(self.py_func)

    @cached_property
    def _types(self) -> tuple[types.Type, ...]:
        return tuple(map(_numba_type, self._hints))

    def _compile_for_args(self, *_: object) -> Callable[..., object]:
        """numba asks for this if no compiled signature matches a call."""
        return self._call_converted

    def _call_converted(self, *arguments: object) -> object:
        copies: list[tuple[Any, Any, bytes]] = []
        pairs = zip(arguments, self._hints, strict=True)
        result = self.compile()(*[_converted(value, hint, copies) for value, hint in pairs])
        for given, copy, before in copies:
            if copy.tobytes() != before:  # the kernel works in place
                given[...] = copy
        return result


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code where a folder can be written."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    KERNELS.append(Kernel(function))
    return cast(Function, KERNELS[-1])


def subkernel(function: Function) -> Function:
    """It takes the types that its callers give. Python calls it uncompiled."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


class Settings:
    """The base of a frozen dataclass of tuning values. Kernels read its fields as constants."""


@typeof_impl.register(Settings)
def _as_module(settings: Settings, _: object) -> types.Type:
    return types.Module(settings)


@typeof_impl.register(Kernel)
def _as_callee(called: Kernel, _: object) -> types.Type:
    return types.Dispatcher(cast(Any, called.for_kernels))


def _parameter_hints(owner: object) -> list[Any]:
    hints = typing.get_type_hints(owner, include_extras=True)
    return [hint for name, hint in hints.items() if name != "return"]


def _kind(hint: Any) -> Kind | None:
    return cast(Kind, hint.__metadata__[0]) if hasattr(hint, "__metadata__") else None


def _members(hint: Any) -> list[Any]:
    """The hints within that of a tuple, named or not."""
    if typing.get_origin(hint) is tuple:
        return list(typing.get_args(hint))
    return _parameter_hints(hint) if hasattr(hint, "_fields") else []


def _numba_type(hint: Any) -> types.Type:
    if kind := _kind(hint):
        empty = np.empty((0,) * kind.dimensions, kind.dtype)
        return numba.typeof(empty).copy(readonly=kind.is_read_only)
    if members := _members(hint):
        named = hint if hasattr(hint, "_fields") else None
        return types.BaseTuple.from_types([_numba_type(own) for own in members], named)
    if typing.get_origin(hint):
        raise TypeError(f"a kernel needs a type from core/array_types.py, and not {hint}")
    return numba.from_dtype(np.dtype(np.int64 if hint is int else hint))


def _converted(value: Any, hint: Any, copies: list[tuple[Any, Any, bytes]]) -> object:
    """`copies` gets each array that had to be copied, with the copy and its content."""
    if members := _members(hint):
        return tuple(_converted(*pair, copies) for pair in zip(value, members, strict=True))
    kind = _kind(hint) or Kind(np.int64 if hint is int else hint, 0)
    given = np.asarray(value)
    if given.ndim != kind.dimensions or not np.can_cast(given.dtype, kind.dtype, "same_kind"):
        raise TypeError(f"a kernel takes {kind}, and got {given.dtype} of the shape {given.shape}")
    if not kind.dimensions:
        return given.astype(kind.dtype).item()
    own = np.require(given, kind.dtype, ["C", "A"] if kind.is_read_only else ["C", "A", "W"])
    if own is not given:
        copies.append((given, own, own.tobytes()))
    return own


@kernel
def load_runtime() -> None:
    """The first kernel of a process loads numba's runtime, which takes a moment."""
