"""JPEG XL, always written losslessly."""

import struct
from collections.abc import Iterator

import imagecodecs

from codec.files import libjxl
from codec.files.orientation import take_orientation
from codec.files.picture import Picture, check_size, widen

_CODESTREAM_SIGNATURE = b"\xff\x0a"


def read(data: bytes, max_pixels: int) -> Picture:
    if libjxl.AVAILABLE:
        header = libjxl.describe(data)
        check_size(header.width, header.height, max_pixels)
        first = imagecodecs.jpegxl_decode(data, index=0)
        picture = widen(first, 2**header.bits - 1) if first.dtype.kind == "u" else Picture(first)
        picture.metadata["icc"] = header.icc
    else:
        picture = Picture(imagecodecs.jpegxl_decode(data, index=0))
        picture.notes.append("the colour profile of JPEG XL cannot be read on this platform")
    if (not libjxl.AVAILABLE or header.animated) and _has_second_frame(data):
        picture.losses.append("only the first of several frames is kept")
    for kind, body in _boxes(data):
        if kind == b"brob" and body[:4] in (b"Exif", b"xml "):
            kind, body = body[:4], bytes(imagecodecs.brotli_decode(body[4:]))
        if kind == b"Exif":
            picture.metadata["exif"] = body[4 + int.from_bytes(body[:4]) :]
        elif kind == b"xml ":
            picture.metadata["xmp"] = body
    # The codestream's own orientation rules, and the decoder has applied it.
    _, picture.metadata = take_orientation(picture.metadata)
    return picture


def write(picture: Picture) -> bytes:
    metadata = picture.metadata
    if libjxl.AVAILABLE:
        data = libjxl.encode_losslessly(picture.pixels, metadata.get("icc", b""))
    else:
        data = bytes(imagecodecs.jpegxl_encode(picture.pixels, lossless=True, usecontainer=True))
        picture.notes.append("the colour profile of JPEG XL cannot be set on this platform")
    if "exif" in metadata:
        data += _make_box(b"Exif", bytes(4) + metadata["exif"])
    if "xmp" in metadata:
        data += _make_box(b"xml ", metadata["xmp"])
    return data


def _has_second_frame(data: bytes) -> bool:
    try:
        imagecodecs.jpegxl_decode(data, index=1)
    except (IndexError, RuntimeError):
        return False
    return True


def _boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    start = len(data) if data.startswith(_CODESTREAM_SIGNATURE) else 0
    while start + 8 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, start)
        body = start + 8
        if length == 1:
            length, body = int.from_bytes(data[body : body + 8]), body + 8
        end = start + length if length else len(data)
        yield kind, data[body:end]
        start = max(end, body)


def _make_box(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I4s", len(body) + 8, kind) + body
