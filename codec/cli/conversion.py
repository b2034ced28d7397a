"""What a command does to one picture: bytes in, bytes out.

A conversion opens only what it is given and writes nothing, so it runs unchanged in a thread
here or on a worker elsewhere.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from codec.files.formats import Format
from codec.files.source import Content


class Work(NamedTuple):
    inputs: Mapping[str, Content]
    formats: Mapping[str, Format]
    """Of the outputs, by role."""
    threads: int | None
    report_progress: Callable[[float], None]


@dataclass
class Product:
    outputs: Mapping[str, bytes | Iterator[bytes]]
    """Whole, or in pieces that are made as they are taken; the rest is complete after those."""
    notes: list[str]
    """What was lost or is doubtful."""
    summary: str
    facts: dict[str, Any] = field(default_factory=dict)
    """For `--json`."""
    hints: list[str] = field(default_factory=list)
    """What the user might do better."""


Conversion = Callable[[Work], Product]
Delivery = Callable[[Product], None]

_caught: ContextVar[list[Warning | str]] = ContextVar("caught")
_show_warning = warnings.showwarning


def convert(conversion: Conversion, work: Work, deliver: Delivery) -> Product:
    """Run a conversion, deliver its outputs, and add the warnings that it gives to its notes."""
    # `warnings.catch_warnings` would mix up the threads.
    warnings.showwarning = _catch_warning
    warnings.simplefilter("always", UserWarning)
    caught: list[Warning | str] = []
    token = _caught.set(caught)
    try:
        product = conversion(work)
        deliver(product)
    finally:
        _caught.reset(token)
    if lost := {it.frame: it.lost for it in caught if hasattr(it, "lost") and hasattr(it, "frame")}:
        product.facts["lost_tiles"] = sorted({tile for tiles in lost.values() for tile in tiles})
        product.facts["damaged_frames"] = sorted(lost)
    product.notes = list(dict.fromkeys([*map(str, caught), *product.notes]))
    return product


def gather(product: Product) -> None:
    """Deliver into the product itself, so that it can be sent."""
    product.outputs = {
        role: output if isinstance(output, bytes) else b"".join(output)
        for role, output in product.outputs.items()
    }


def _catch_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    if (caught := _caught.get(None)) is None:
        _show_warning(message, *where, **more)
    else:
        caught.append(message)
