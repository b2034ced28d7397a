"""How kernels are compiled and cached.

numba's own cache notices a change only in a function's own file. The cache here is stamped with
every function and constant that the kernel reaches, so a callee in another file cannot go stale.
"""

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite.binding import Linkage
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_LIBRARIES = ("numpy", "numba", "math", "builtins", "operator")


def kernel(function: Function) -> Function:
    """Compile an entry point on its first call. It is cached, and releases the GIL."""
    options: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": _Pipeline}
    dispatcher: Any = numba.njit(error_model="numpy", **options)(function)
    # With nowhere to write, numba raises; compiling in every process is the lesser evil.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = _StampedCache(function)
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. It cannot allocate, so it counts no references."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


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
        self._cache_file._source_stamp = _fingerprint(self._py_func)
        try:
            # numba's own method first imports all that compiling needs, scipy.linalg included.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except (OSError, ImportError, AttributeError):  # unreadable, or names a type now gone
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs time, not the result
            super().save_overload(sig, data)


def _fingerprint(root: FunctionType) -> str:
    """A hash of the source files and constants that `root` can reach."""
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())  # type: ignore[attr-defined]
    digest.update(_file_hash(__file__))
    pending, seen = [root], {root}
    while pending:
        function = pending.pop()
        digest.update(_file_hash(function.__code__.co_filename))
        for value in _globals_used(function):
            callee = getattr(value, "py_func", None) or getattr(value, "_defn", value)
            if isinstance(callee, FunctionType):
                if callee not in seen and not callee.__module__.startswith(_LIBRARIES):
                    seen.add(callee)
                    pending.append(callee)
            elif isinstance(value, np.ndarray):
                digest.update(value.tobytes())
            elif isinstance(value, int | float | tuple | np.generic | np.dtype):
                digest.update(repr(value).encode())
    return digest.hexdigest()


def _globals_used(function: FunctionType) -> Iterator[Any]:
    names = sorted(set(_names(function.__code__)))
    for name in names:
        value = function.__globals__.get(name)
        if not isinstance(value, ModuleType):
            yield value
        elif not value.__name__.startswith(_LIBRARIES):
            yield from (vars(value).get(attribute) for attribute in names)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


@cache
def _file_hash(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()
