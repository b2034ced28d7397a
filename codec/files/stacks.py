"""What ImageJ, OME and tifffile write into a TIFF file's description about its pages."""

import contextlib
import json
import math
import re

from codec.files.picture import Picture

_STACK_START = re.compile(rb'ImageJ=|SCIFIO=|shape=|\{.*"shape": ?\[', re.DOTALL)
_OME = re.compile(rb"<(?:\w+:)?OME[\s>]")
_OME_IDENTITY = re.compile(rb"""<(?:\w+:)?OME\s[^>]*?UUID=["']([^"']+)""")
_OME_PIXELS = re.compile(rb"<((?:\w+:)?)Pixels\s.*?</\1Pixels>", re.DOTALL)
_IMAGEJ_AXES = re.compile(rb"^(?:images|channels|slices|frames|hyperstack|mode)=.*\n?", re.M)


def is_stack_description(text: bytes) -> bool:
    return bool(_STACK_START.match(text) or _OME.search(text))


def says_only_the_shape(text: bytes) -> bool:
    with contextlib.suppress(ValueError, AttributeError):
        return json.loads(text).keys() <= {"shape", "axes", "truncated"}
    return False


def pack_shape(shape: tuple[int, ...], axes: str = "") -> bytes:
    """A "shape" value: the array that a file's frames make together, and its axes' letters."""
    return " ".join([*map(str, shape), axes]).strip().encode()


def stated_shape(picture: Picture) -> tuple[tuple[int, ...], str] | None:
    """The inverse of `pack_shape`, if it is true of `picture`."""
    words = picture.metadata.get("shape", b"").decode("ascii", "replace").split()
    axes = words.pop() if words and words[-1].isalpha() else ""
    if not words or not all(word.isdigit() and len(word) < 20 for word in words):
        return None
    shape, frames = tuple(map(int, words)), picture.frames
    size = picture.pixels.size * (frames.count if frames else 1)
    is_true = math.prod(shape) == size and (frames is None or frames.alike)
    return (shape, axes) if is_true else None


def restate(text: bytes, order: str) -> bytes:
    """A description for a new file, of any name, that has a directory for each page."""
    if identity := _OME_IDENTITY.search(text):
        itself = rb"<((?:\w+:)?UUID)\b[^>]*>\s*%s\s*</\1>" % re.escape(identity[1])
        text = re.sub(itself, b"", text)
    is_big_endian = b"true" if order == ">" else b"false"
    text = re.sub(rb"""(\sBigEndian=["'])\w+""", rb"\g<1>" + is_big_endian, text)
    return text.replace(b', "truncated": true', b"")


def for_one_page(text: bytes) -> bytes:
    """What stays true of any one page of the stack, such as its scale; empty if nothing does."""
    if text.startswith(b"ImageJ="):
        return _IMAGEJ_AXES.sub(b"", text)
    return b""


def for_size(text: bytes, width: int, height: int) -> bytes:
    """The description of the same pages, each cut to this size; empty if that cannot be had."""
    if text.startswith(b"ImageJ="):
        return re.sub(rb"^[xy]origin=.*\n?", b"", text, flags=re.MULTILINE)
    if len(_OME_PIXELS.findall(text)) != 1:
        return b""
    for name, value in ((b"SizeX", width), (b"SizeY", height)):
        text = re.sub(rb"""(\s%s=["'])\d+""" % name, rb"\g<1>%d" % value, text)
    return text
