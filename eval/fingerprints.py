"""Digests of pictures and of code, which decide whether a saved result still holds."""

import ast
import hashlib
import importlib.util
import inspect
import textwrap
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

_PRODUCT_LIBRARIES = ("numpy", "numba", "scipy", "scikit-image")


def digest(*parts: object) -> str:
    """A short hash of bytes, and of the `repr` of anything else."""
    state = hashlib.sha256()
    for part in parts:
        state.update(part if isinstance(part, bytes) else repr(part).encode())
        state.update(b"\0")
    return state.hexdigest()[:24]


def array_digest(array: np.ndarray) -> str:
    return digest(array.shape, array.dtype.name, array.tobytes())


@cache
def file_digest(path: Path) -> str:
    return digest(path.read_bytes())


@cache
def source_digest(*definitions: Any) -> str:
    """A hash of modules, classes or functions that ignores comments, docstrings and layout."""
    return digest(*(_bare_syntax(inspect.getsource(definition)) for definition in definitions))


@cache
def package_digest(*packages: str) -> str:
    """A hash of every source file and table in Lacuna's packages, and of what they run on."""
    parts = [version(library) for library in _PRODUCT_LIBRARIES]
    for package in packages:
        found = importlib.util.find_spec(package)
        for folder in (found and found.submodule_search_locations) or ():
            for path in sorted(Path(folder).rglob("*")):
                if path.is_file() and "__pycache__" not in path.parts:
                    parts += [path.relative_to(folder).as_posix(), file_digest(path)]
    return digest(*parts)


def _bare_syntax(source: str) -> str:
    tree = ast.parse(textwrap.dedent(source))
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(
            node
        ):
            del node.body[0]
    return ast.dump(tree)
