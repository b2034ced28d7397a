"""How kernels are compiled and cached. Both ways to do it give the same results."""

import logging
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Those whose internals the golden files have passed on. `bitstream.primitive` keeps the same list.
TRIED_VERSIONS = ("0.68.",)

_way = import_module(
    ".quick" if numba.__version__.startswith(TRIED_VERSIONS) else ".plain", __name__
)


class _Reporter(event.Listener):
    def on_start(self, started: event.Event) -> None:
        logging.getLogger(__name__).debug("compiling %s", started.data["dispatcher"])

    def on_end(self, _ended: event.Event) -> None:
        pass


event.register("numba:compile", _Reporter())


def kernel(function: Function) -> Function:
    """Compile an entry point on its first call. It is cached, and releases the GIL."""
    return cast(Function, _way.kernel(function))


def inner(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing."""
    return cast(Function, _way.inner(function))
