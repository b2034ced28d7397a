"""What a cached kernel is valid for.

numba's own cache notices a change only in a function's own file. A stamp covers every function and
constant that the kernel reaches, so a callee in another file cannot go stale.
"""

import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_LIBRARIES = ("numpy", "numba", "math", "builtins", "operator")


def stamp_of(root: FunctionType) -> str:
    """A hash of the source files and constants that `root` can reach."""
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())  # type: ignore[attr-defined]
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(_file_hash(str(path)))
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
