"""The decorator for building blocks that are compiled into the kernels that call them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def primitive(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    Integer arguments arrive as int64. Left alone, numba compiles a copy for each width and for
    each constant that a caller passes.
    """
    dispatcher: Any = numba.njit(error_model="numpy", **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, kws: template(tuple(map(_widen, args)), kws)
    return cast(Function, dispatcher)


def _widen(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind != types.uint64 else kind
