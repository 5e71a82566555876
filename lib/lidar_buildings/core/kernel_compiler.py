"""Spares numba the work whose results no kernel uses. The kernels' own machine code is the same.

numba has no public way to leave these steps out. If a version renames them, they are done again.
"""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock

_FOR_PYTHON, _FOR_C = "wrapper", "cfunc_wrapper"  # numba's names for the modules of its wrappers
_ENVIRONMENT = "NumbaEnv"  # in the name of a variable that numba fills in for each function


class ForPython(Compiler):
    """Adds the wrapper through which Python calls a kernel.

    numba compiles a callee again for each caller whose options differ. It has noted the options
    by now, so all callers have the same.
    """

    def define_pipelines(self) -> Any:
        self.state.flags.no_cpython_wrapper = False
        return super().define_pipelines()


class _LeanLibrary(JITCodeLibrary):
    _is_for_python = False

    def add_ir_module(self, module: Any) -> None:
        if module.name == _FOR_PYTHON:
            self._is_for_python = True
            # It unpacks the arguments once a call, and is often longer than the kernel.
            for function in (own for own in module.functions if own.blocks):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        if module.name != _FOR_C:
            super().add_ir_module(module)

    def _finalize_final_module(self) -> None:
        """A caller links its own copy of a callee, so the callee needs no machine code."""
        names = [own.name for own in self._final_module.global_variables]
        variables = [
            f'@"{name}" = common global i8* null' for name in names if _ENVIRONMENT in name
        ]
        if variables and not self._is_for_python:
            self._finalized = True
            self._get_module_for_linking()
            self._final_module = llvm.parse_assembly("\n".join(variables))
        super()._finalize_final_module()


@contextmanager
def lean(codegen: Any) -> Iterator[None]:
    """Other code that numba compiles, before or after, gets all that it usually does."""
    with global_compiler_lock:
        usual, collects = codegen._library_class, gc.isenabled()
        codegen._library_class = _LeanLibrary
        gc.disable()  # sweeping the compiler's many objects would take a tenth of its time
        try:
            yield
        finally:
            codegen._library_class = usual
            if collects:
                gc.enable()
