"""Lacuna: an image codec that leaves out what its decoder can paint back.

>>> import numpy as np, codec
>>> codec.decode(codec.encode(np.zeros((4, 6), np.uint8))).shape
(4, 6)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bitstream.errors import FormatError

if TYPE_CHECKING:
    from codec.decoder import RecoveryWarning, decode, decode_frames, preview
    from codec.encoder import encode, encode_frames
    from codec.summary import info

__all__ = [
    "FormatError",
    "RecoveryWarning",
    "decode",
    "decode_frames",
    "encode",
    "encode_frames",
    "info",
    "preview",
]

# Loaded on first use, so that `info` and the command's help never wait for numba.
_HOMES = {
    "RecoveryWarning": "decoder",
    "decode": "decoder",
    "decode_frames": "decoder",
    "encode": "encoder",
    "encode_frames": "encoder",
    "info": "summary",
    "preview": "decoder",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'codec' has no attribute {name!r}")
    return getattr(import_module(f"codec.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
