"""The decorator for building blocks that are compiled into the kernels that call them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Makes a narrow number an int64. A tuple of mixed widths would compile its callee once more.
widen: Callable[[Any], int] = cast(Any, np.int64)


# Those whose internals the golden files have passed on. `inpainting.jit` keeps the same list.
TRIED_VERSIONS = ("0.68.",)


def primitive(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    An index that is not a constant must not be negative.
    """
    return _compiled(function, forceinline=False)  # else it would follow its first caller


def inlined(function: Function) -> Function:
    """A `primitive` that is copied into every caller, however many there are."""
    return _compiled(function, forceinline=True)


def _compiled(function: Function, **options: bool) -> Function:
    if not numba.__version__.startswith(TRIED_VERSIONS):
        return cast(Function, register_jitable(error_model="numpy", **options)(function))
    from bitstream.quick_compile import compile_for_linking

    return cast(Function, compile_for_linking(function, **options))
