"""Keeps the machine code of kernels, in place of numba's own cache.

That one looks only at the date of a kernel's file, so it keeps a constant or a callee that has
changed in another file. Here a file is named after all that went into it. It needs no index, so
processes that compile at the same time cannot mix their results up.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from enum import EnumMeta
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from llvmlite import binding as llvm
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

_NAME = "lidar_buildings_kernels"
_CHECKSUM_BYTES = 32  # of SHA-256, at the start of each file
_KEPT_FOR = 7 * 86_400  # s for which another version of a kernel stays; an older install may use it
_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


def folders() -> list[Path]:
    """All are read, and the first that can be written is written."""
    named = [Path(own)] if (own := os.environ.get("NUMBA_CACHE_DIR")) else []
    users = Path(AppDirs(appname="numba", appauthor=False).user_cache_dir)
    return [own / _NAME for own in (*named, Path(__file__).with_name("__pycache__"), users)]


def can_store() -> bool:
    for folder in folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return True
    return False


class KernelCache(NullCache):
    """numba calls the two methods, with a signature and with what it compiled."""

    def __init__(self, function: Callable[..., object], options: Mapping[str, object]) -> None:
        self._function, self._options = function, options
        self._stem = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"

    def holds(self, signature: Any, context: Any) -> bool:
        name = self._name(signature, context.codegen())
        return any(os.path.exists(folder / name) for folder in folders())

    @property
    def code_size(self) -> int:
        """Bytes of Python's code for the kernel and for all that it calls."""
        parts = (own[0] for own in _ingredients(self._function, set()) if isinstance(own, tuple))
        return sum(len(own) for own in parts if isinstance(own, bytes))

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        rtsys.initialize(context)
        name = self._name(signature, context.codegen())
        for folder in folders():
            with suppress(OSError):
                stored = (folder / name).read_bytes()
                checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                # Damaged machine code would crash the process, or worse, so it is compiled again.
                if checksum == hashlib.sha256(content).digest():
                    return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # it holds addresses of this process
            return
        compiled.library._shared_module = _entry_alone(compiled.fndesc.llvm_cpython_wrapper_name)
        # The last part names the modules of all callees. It is needed only for Python objects.
        content = serialize.dumps((*compiled._reduce()[:-1], ()))
        name = self._name(signature, compiled.codegen)
        for folder in folders():
            with suppress(OSError):
                _write(folder / name, hashlib.sha256(content).digest() + content)
                self._remove_old_versions(folder)
                return

    def _name(self, signature: Any, codegen: Any) -> str:
        arguments = [str(kind) for kind in getattr(signature, "args", signature)]
        return f"{self._stem}.{self._version}.{_digest((arguments, codegen.magic_tuple()))}"

    @cached_property
    def _version(self) -> str:
        """It is taken at the first call, when all that the kernel uses has been defined."""
        tools = sys.implementation.cache_tag, numba.__version__, np.__version__
        settings = [repr(getattr(numba.config, name, None)) for name in _SETTINGS]
        return _digest((tools, settings, self._options, list(_ingredients(self._function, set()))))

    def _remove_old_versions(self, folder: Path) -> None:
        for path in folder.glob(f"{self._stem}.*"):
            if self._version not in path.name and path.stat().st_mtime < time.time() - _KEPT_FOR:
                path.unlink(missing_ok=True)


def _entry_alone(name: str) -> llvm.ModuleRef:
    """It stands in for the code that numba keeps for callers to link, and reads at each load.

    That would take three times as long as all the rest, and only Python calls what is stored.
    """
    return llvm.parse_assembly(f'define void @"{name}"() {{ ret void }}')


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    aside = path.with_name(f".{uuid.uuid4().hex}")
    try:
        aside.write_bytes(content)
        os.replace(aside, path)
    finally:
        aside.unlink(missing_ok=True)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _ingredients(value: Any, seen: set[int]) -> Iterator[object]:
    """All that numba freezes into machine code when a kernel uses the value."""
    value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if id(value) not in seen and not _is_of_numpy(value.__module__):
            seen.add(id(value))
            yield from _ingredients((value.__code__, value.__defaults__), seen)
            names = sorted(_names(value.__code__))
            yield from _named_values(value.__globals__, names, seen)
            yield from _ingredients([cell.cell_contents for cell in value.__closure__ or ()], seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _ingredients(value.co_consts, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, tuple | list):
        yield type(value).__name__, getattr(value, "_fields", len(value))
        for item in value:
            yield from _ingredients(item, seen)
    elif isinstance(value, EnumMeta):
        yield [*value.__members__.items()]
    elif isinstance(value, type):
        yield value, getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    else:
        yield repr(value).partition(" at 0x")[0]


def _named_values(space: Mapping[str, Any], names: list[str], seen: set[int]) -> Iterator[object]:
    """The code does not tell which name is an attribute of which module, so all are tried."""
    for name in (name for name in names if name in space):
        yield name
        if not isinstance(value := space[name], ModuleType):
            yield from _ingredients(value, seen)
        elif not _is_of_numpy(value.__name__) and vars(value) is not space:
            yield from _named_values(vars(value), [n for n in names if n != name], seen)


def _names(code: CodeType) -> set[str]:
    inner = (_names(own) for own in code.co_consts if isinstance(own, CodeType))
    return set(code.co_names).union(*inner)


def _is_of_numpy(module: str) -> bool:
    """Or of numba, which has its own code for both. Their versions stand for all of that."""
    return module.partition(".")[0] in ("numpy", "numba")
