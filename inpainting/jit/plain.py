"""Compiling kernels through numba's public interface alone: slower, but for any version."""

import contextlib
import pickle
from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any

import numba
from numba.extending import register_jitable, typeof_impl

from inpainting.jit.stamp import stamp_of


class Kernel:
    """Waits for its first call, as callees further down the file do not exist before then."""

    def __init__(self, function: Any) -> None:
        update_wrapper(self, function)
        self.py_func = function

    @cached_property
    def dispatcher(self) -> Any:
        # numba names the files of its cache after the function.
        self.py_func.__qualname__ = f"{self.py_func.__name__}_{stamp_of(self.py_func)[:16]}"
        with contextlib.suppress(RuntimeError):  # raised when there is nowhere to write
            return self._compiled(cache=True)
        return self._compiled(cache=False)

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.dispatcher(*arguments)
        except (EOFError, pickle.UnpicklingError, OSError):  # only the cache raises these
            with contextlib.suppress(OSError):
                self.dispatcher.recompile()  # which empties it
                return self.dispatcher(*arguments)
            self.dispatcher = self._compiled(cache=False)
            return self.dispatcher(*arguments)

    def _compiled(self, cache: bool) -> Any:
        return numba.njit(error_model="numpy", nogil=True, cache=cache)(self.py_func)


@typeof_impl.register(Kernel)
def _type_of(called: Kernel, _context: Any) -> Any:
    """Lets one kernel call another."""
    return numba.typeof(called.dispatcher)


def kernel(function: Callable[..., Any]) -> Any:
    return Kernel(function)


def inner(function: Callable[..., Any]) -> Any:
    return register_jitable(error_model="numpy")(function)
