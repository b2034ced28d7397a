"""PNG. libpng handles the samples, because Pillow cuts 16-bit colour; the chunks are ours."""

import logging
import struct
import zlib
from collections.abc import Iterator

import imagecodecs

from codec.files.metadata import EXIF_PREFIX, pack_pair, unpack_pair
from codec.files.picture import Picture, PictureError, check_size

_SIGNATURE_LENGTH = 8
_HEADER_END = 33
_SAMPLE_CHUNKS = {b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND"}
_COLOUR_CHUNKS = {b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI"}
_TEXT_CHUNKS = {b"tEXt", b"zTXt", b"iTXt", b"tIME"}
_XMP_KEYWORD = b"XML:com.adobe.xmp"
_RAW_EXIF_KEYWORD = b"Raw profile type exif"  # ImageMagick's form, older than eXIf
_INCH = 0.0254
_MAX_INFLATED = 64 << 20

# Higher levels take twice as long and gain little on photos.
_DEFLATE_LEVEL = 4

# libpng remarks on every interlaced file, which it reads correctly.
logging.getLogger("imagecodecs").addHandler(logging.NullHandler())


def read(data: bytes, max_pixels: int) -> Picture:
    width, height = struct.unpack_from(">II", data, 16)
    chunks = list(_split(data[_SIGNATURE_LENGTH:]))
    if not chunks or chunks[-1][0] != b"IEND":
        raise PictureError("the PNG file is cut short")
    check_size(width, height, max_pixels)
    samples = [whole for kind, whole in chunks if kind in _SAMPLE_CHUNKS]
    picture = Picture(imagecodecs.png_decode(b"".join([data[:_SIGNATURE_LENGTH], *samples])))
    for kind, whole in chunks:
        if kind not in _SAMPLE_CHUNKS:
            try:
                _read_ancillary(picture, kind, whole)
            except (ValueError, IndexError, struct.error, zlib.error):
                picture.notes.append(f"a damaged {kind.decode('latin-1')} chunk is left out")
    picture.note_frames(_count_frames(chunks))
    return picture


def write(picture: Picture) -> bytes:
    plain = bytes(imagecodecs.png_encode(picture.pixels, _DEFLATE_LEVEL))
    return b"".join([plain[:_HEADER_END], *_write_ancillary(picture.metadata), plain[_HEADER_END:]])


def make_chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def _split(chunks: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The kind and all the bytes of each whole chunk."""
    start, kind = 0, b""
    while start + 12 <= len(chunks) and kind != b"IEND":
        length, kind = struct.unpack_from(">I4s", chunks, start)
        if start + length + 12 <= len(chunks):
            yield kind, chunks[start : start + length + 12]
        start += length + 12


def _count_frames(chunks: list[tuple[bytes, bytes]]) -> int:
    """The still picture, and each frame of an animation that comes after it."""
    kinds = [kind for kind, _ in chunks]
    return 1 + kinds[kinds.index(b"IDAT") :].count(b"fcTL")


def _read_ancillary(picture: Picture, kind: bytes, whole: bytes) -> None:
    metadata, body = picture.metadata, whole[8:-4]
    if make_chunk(kind, body) != whole:
        raise ValueError("bad checksum")
    keyword, _, rest = body.partition(b"\0")
    if kind == b"iCCP":
        metadata["icc"] = _inflate(rest[1:])
    elif kind == b"eXIf":
        metadata["exif"] = body.removeprefix(EXIF_PREFIX)
    elif kind == b"pHYs":
        across, down, in_metres = struct.unpack(">IIB", body)
        key, scale = ("dpi", _INCH) if in_metres else ("aspect", 1)
        metadata[key] = pack_pair(across * scale, down * scale)
    elif kind in _TEXT_CHUNKS and keyword == _XMP_KEYWORD:
        metadata["xmp"] = _text(kind, rest)
    elif kind in _TEXT_CHUNKS and keyword == _RAW_EXIF_KEYWORD:
        digits = _text(kind, rest).split(maxsplit=2)[2]
        metadata.setdefault("exif", bytes.fromhex(digits.decode()).removeprefix(EXIF_PREFIX))
    elif kind == b"tEXt" and keyword == b"Comment" and "comment" not in metadata:
        metadata["comment"] = rest
    elif kind in (_COLOUR_CHUNKS | _TEXT_CHUNKS):
        key = "png-colour" if kind in _COLOUR_CHUNKS else "png-text"
        metadata[key] = metadata.get(key, b"") + whole


def _write_ancillary(metadata: dict[str, bytes]) -> Iterator[bytes]:
    if "icc" in metadata:
        yield make_chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata["icc"]))
    if "exif" in metadata:
        yield make_chunk(b"eXIf", metadata["exif"])
    if "xmp" in metadata:
        yield make_chunk(b"iTXt", _XMP_KEYWORD + bytes(5) + metadata["xmp"])
    if "comment" in metadata:
        yield make_chunk(b"tEXt", b"Comment\0" + metadata["comment"].replace(b"\0", b""))
    for key, scale in (("dpi", _INCH), ("aspect", 1)):
        if pair := unpack_pair(metadata.get(key)):
            across, down = (round(min(value / scale, 2**31 - 1)) for value in pair)
            yield make_chunk(b"pHYs", struct.pack(">IIB", across, down, key == "dpi"))
            break
    # A .lac file may come from anywhere, so only chunks of the promised kinds are copied.
    for key, kinds in (("png-colour", _COLOUR_CHUNKS), ("png-text", _TEXT_CHUNKS)):
        for kind, whole in _split(metadata.get(key, b"")):
            if kind in kinds:
                yield make_chunk(kind, whole[8:-4])


def _text(kind: bytes, after_keyword: bytes) -> bytes:
    if kind == b"zTXt":
        return _inflate(after_keyword[1:])
    if kind == b"iTXt":
        _language, _translation, text = after_keyword[2:].split(b"\0", 2)
        return _inflate(text) if after_keyword[0] else text
    return after_keyword


def _inflate(deflated: bytes) -> bytes:
    inflater = zlib.decompressobj()
    inflated = inflater.decompress(deflated, _MAX_INFLATED)
    if not inflater.eof:
        raise ValueError("cut short or too large")
    return inflated
