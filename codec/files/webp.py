"""WebP, written losslessly unless it is to be like a lossy file."""

import io
import struct
from collections.abc import Iterator
from functools import partial

from PIL import WebPImagePlugin

from codec.files.animation import box_around, changes, count_plays, fit_loop, whole_ticks
from codec.files.metadata import EXIF_PREFIX
from codec.files.picture import Frames, Picture, PictureError, has_alpha
from codec.files.pillow_images import from_file, play, save
from codec.files.source import Source

_CHUNK = struct.Struct("<4sI")
_FIRST_CHUNK = 12
_LOSSY, _LOSSLESS = b"VP8 ", b"VP8L"
_METADATA_CHUNKS = {b"ICCP": "icc", b"EXIF": "exif", b"XMP ": "xmp"}
_KNOWN_CHUNKS = {_LOSSY, _LOSSLESS, b"VP8X", b"ALPH", b"ANIM", b"ANMF", *_METADATA_CHUNKS}
_FEATURE_FLAGS = {"icc": 0x20, "alpha": 0x10, "exif": 0x08, "xmp": 0x04, "animation": 0x02}
_CANVAS_WIDTH, _CANVAS_HEIGHT, _DURATION = slice(4, 7), slice(7, 10), slice(12, 15)
_FRAME_CHUNKS = slice(16, None)
_DO_NOT_BLEND = b"\2"
# Coding a picture again takes a few more bytes for the same look.
_GROWTH = 1.2


def read(source: Source) -> Picture:
    data = source.data
    _, length = _CHUNK.unpack_from(data)
    if _CHUNK.size + length > len(data):
        raise PictureError("the WebP file is cut short")
    source.claim(0, _CHUNK.size + length)
    chunks = list(_split(data))
    frames = [body for kind, body in chunks if kind == b"ANMF"]
    inner = [chunk for body in frames for chunk in _chunks_in(body[_FRAME_CHUNKS])]
    source.is_lossy = any(kind == _LOSSY for kind, _ in chunks + inner)
    for kind, body in chunks + inner:
        if kind == b"VP8X":  # checked now, as opening the file allocates its canvas
            sides = (body[side] for side in (_CANVAS_WIDTH, _CANVAS_HEIGHT))
            width, height = (int.from_bytes(side, "little") + 1 for side in sides)
            source.check_size(width, height)
        elif kind not in _KNOWN_CHUNKS:
            source.leave(f"the {kind.decode('latin-1').strip()} chunk")

    def open_image() -> WebPImagePlugin.WebPImageFile:
        return WebPImagePlugin.WebPImageFile(io.BytesIO(data))

    picture = from_file(image := open_image(), source)
    for kind, body in chunks:  # libwebp passes over those that the header does not announce
        if kind in _METADATA_CHUNKS:
            picture.metadata.setdefault(_METADATA_CHUNKS[kind], body.removeprefix(EXIF_PREFIX))
    if frames:
        durations = [int.from_bytes(body[_DURATION], "little") for body in frames]
        read_frames = partial(play, open_image, source)
        picture.frames = Frames(len(frames), read_frames, durations, image.info["loop"])
    return picture


def write(picture: Picture) -> bytes:
    return save(picture, "WEBP", lossless=True, exact=True)


def write_like(picture: Picture, model: bytes) -> bytes:
    """A lossy file states no quality, so this seeks the best that is about the size of `model`."""
    if not (budget := _GROWTH * _count_lossy_bytes(model)):
        return write(picture)
    picture.notes.append("the WebP file is lossy, as its source is, so samples change slightly")
    best, lowest, highest = b"", 0, 100
    while lowest <= highest:
        quality = (lowest + highest) // 2
        data = save(picture, "WEBP", quality=quality)
        if _count_lossy_bytes(data) <= budget:
            best, lowest = data, quality + 1
        else:
            highest = quality - 1
    return best or data


def write_frames(picture: Picture) -> Iterator[bytes]:
    """Put together here, since libwebp merges equal frames and alters colour under alpha."""
    assert picture.frames
    metadata, (height, width) = picture.metadata, picture.pixels.shape[:2]
    features = {*metadata, "animation", *(["alpha"] if has_alpha(picture.pixels) else [])}
    flags = sum(flag for name, flag in _FEATURE_FLAGS.items() if name in features)
    loop = fit_loop(picture, count_plays(picture.frames), 65535, "WebP")
    own = {
        key: _chunk(kind, metadata[key])
        for kind, key in _METADATA_CHUNKS.items()
        if key in metadata
    }
    chunks = [
        _chunk(b"VP8X", struct.pack("<I", flags) + _numbers(width - 1, height - 1)),
        own.get("icc", b""),
        _chunk(b"ANIM", struct.pack("<IH", 0, loop)),
    ]
    durations, before = whole_ticks(picture, 1, 2**24 - 1, "WebP"), None
    for frame, duration in zip(picture.frames, durations, strict=True):
        box, before = box_around(changes(frame.pixels, before), grid=2), frame.pixels
        coded = dict(_split(write(Picture(frame.pixels[box.slices]))))[_LOSSLESS]
        place = _numbers(box.x // 2, box.y // 2, box.width - 1, box.height - 1, duration)
        chunks.append(_chunk(b"ANMF", place + _DO_NOT_BLEND + _chunk(_LOSSLESS, coded)))
    chunks += [own.get("exif", b""), own.get("xmp", b"")]
    yield _CHUNK.pack(b"RIFF", len(b"WEBP") + sum(map(len, chunks))) + b"WEBP"
    yield from chunks


def _split(file: bytes) -> Iterator[tuple[bytes, bytes]]:
    return _chunks_in(file[_FIRST_CHUNK : _CHUNK.size + _CHUNK.unpack_from(file)[1]])


def _chunks_in(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    start = 0
    while start + _CHUNK.size <= len(data):
        kind, length = _CHUNK.unpack_from(data, start)
        start += _CHUNK.size
        yield kind, data[start : start + length]
        start += length + length % 2


def _count_lossy_bytes(data: bytes) -> int:
    return sum(len(body) for kind, body in _split(data) if kind == _LOSSY)


def _chunk(kind: bytes, body: bytes) -> bytes:
    return _CHUNK.pack(kind, len(body)) + body + bytes(len(body) % 2)


def _numbers(*numbers: int) -> bytes:
    return b"".join(number.to_bytes(3, "little") for number in numbers)
