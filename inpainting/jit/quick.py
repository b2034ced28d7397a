"""Compiling and loading kernels quickly, by way of numba's internals."""

import contextlib
from collections.abc import Callable
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

from inpainting.jit.stamp import stamp_of


def kernel(function: Callable[..., Any]) -> Any:
    options: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": _Pipeline}
    dispatcher: Any = numba.njit(error_model="numpy", **options)(function)
    # With nowhere to write, numba raises; compiling in every process is the lesser evil.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = _StampedCache(function)
    return dispatcher


def inner(function: Callable[..., Any]) -> Any:
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", **options)(function)


class _Pipeline(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = _WholeProgram(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


class _WholeProgram(JITCodeLibrary):
    """Makes a kernel's callees private to it, so that LLVM may drop their unused arguments.

    One round of optimisation is enough: numba's earlier two only help it to prune reference counts.
    """

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                # Not `internal`: the JIT would hand that symbol to other code of the same name.
                function.linkage = Linkage.private
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _StampedCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Stamped on first use: callees defined further down the file do not exist before then.
        self._cache_file._source_stamp = stamp_of(self._py_func)
        try:
            # numba's own method first imports all that compiling needs, scipy.linalg included.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # a file that is cut short or damaged can raise nearly anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk or a bad index costs only time
            super().save_overload(sig, data)
