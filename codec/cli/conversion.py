"""What a command does to one picture: bytes in, bytes out.

A conversion touches no file, so it runs unchanged in a thread here or on a worker elsewhere.
"""

import warnings
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from codec.files.formats import Format


class Work(NamedTuple):
    inputs: Mapping[str, bytes]
    formats: Mapping[str, Format]
    """Of the outputs, by role."""
    threads: int | None
    report_progress: Callable[[float], None]


@dataclass
class Product:
    outputs: dict[str, bytes]
    notes: list[str]
    """What was lost or is doubtful."""
    summary: str
    facts: dict[str, Any] = field(default_factory=dict)
    """For `--json`."""


Conversion = Callable[[Work], Product]

_caught: ContextVar[list[Warning | str]] = ContextVar("caught")
_show_warning = warnings.showwarning


def convert(conversion: Conversion, work: Work) -> Product:
    """Run a conversion, and add the warnings that it gives to its notes."""
    # `warnings.catch_warnings` would mix up the threads.
    warnings.showwarning = _catch_warning
    warnings.simplefilter("always", UserWarning)
    caught: list[Warning | str] = []
    token = _caught.set(caught)
    try:
        product = conversion(work)
    finally:
        _caught.reset(token)
    for warning in caught:
        if hasattr(warning, "lost"):
            product.facts["lost_tiles"] = warning.lost
    product.notes = list(dict.fromkeys([*map(str, caught), *product.notes]))
    return product


def _catch_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    if (caught := _caught.get(None)) is None:
        _show_warning(message, *where, **more)
    else:
        caught.append(message)
