"""The decorator for building blocks that are compiled into the kernels that call them."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def primitive(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    Integer arguments arrive as int64. Left alone, numba compiles a copy for each width and for
    each constant that a caller passes.
    """
    dispatcher: Any = numba.njit(error_model="numpy", pipeline_class=_Pipeline, **_OPTIONS)(
        function
    )
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, kws: template(tuple(map(_widen, args)), kws)
    return cast(Function, dispatcher)


def _widen(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind != types.uint64 else kind


class _Pipeline(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _LinkOnly(target.codegen(), "primitive"), *rest)


class _LinkOnly(JITCodeLibrary):
    """Code that is only ever linked into a caller.

    numba would optimise each function together with all that it calls and make machine code of
    that, at every level of the call tree. Leaving both to the kernel on top halves compile time.
    """

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        # With no machine code, there is no place to store the function's environment.
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen
