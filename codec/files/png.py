"""PNG: its chunks, and the metadata in them."""

import struct
import zlib
from collections.abc import Iterator

from codec.files import apng, png_samples
from codec.files.metadata import (
    EXIF_PREFIX,
    METRES_PER_INCH,
    decode_text,
    pack_pair,
    whole_aspect,
    whole_density,
)
from codec.files.palette import find_indices
from codec.files.picture import Picture, PictureError
from codec.files.png_chunks import (
    FRAMING,
    SIGNATURE,
    Chunk,
    bodies,
    inflate,
    make_chunk,
    only,
    read_text,
    split,
)
from codec.files.png_samples import INDEXED, Header
from codec.files.source import Source

_SAMPLE_CHUNKS = {b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND", b"acTL", b"fcTL", b"fdAT"}
_LAYOUT_CHUNKS = {b"iDOT"}  # where Apple's decoder may split the work
_SINGLE_CHUNKS = {b"iCCP", b"eXIf", b"pHYs"}
_TEXT_CHUNKS = {b"tEXt", b"zTXt", b"iTXt"}
_WHOLE_CHUNKS = {
    "png-colour": {b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI"},
    "png-text": {*_TEXT_CHUNKS, b"tIME"},
    "png-place": {b"sCAL", b"pCAL", b"oFFs", b"sTER"},
}
# These are in the units of the samples, so they hold only under a like header.
_HINTS_BEFORE_PALETTE, _HINTS_AFTER_PALETTE = {b"sBIT"}, {b"bKGD", b"hIST"}
_XMP_KEYWORD, _COMMENT_KEYWORD = b"XML:com.adobe.xmp", b"Comment"
_RAW_EXIF_KEYWORDS = (b"Raw profile type exif", b"Raw profile type APP1")  # older than eXIf
_PLAIN_TEXT = bytes(5)  # after an iTXt keyword: not compressed, and of no stated language
_DENSITY = struct.Struct(">IIB")
_LARGEST_NUMBER = 2**31 - 1


def read(source: Source) -> Picture:
    chunks = list(split(source.data, len(SIGNATURE)))
    if not chunks or chunks[-1].kind != b"IEND":
        raise PictureError("the PNG file is cut short")
    source.claim(0, len(SIGNATURE) + sum(len(chunk.body) + FRAMING for chunk in chunks))
    for chunk in chunks:
        name = chunk.kind.decode("latin-1")
        if name[0].isupper() and chunk.kind not in _SAMPLE_CHUNKS:
            raise PictureError(f"the PNG file needs a reader that knows its {name} chunk")
        if chunk.kind in _SAMPLE_CHUNKS and not chunk.is_sound:
            raise PictureError(f"the PNG file's {name} chunk is damaged")
    header = Header.unpack(chunks[0].body)
    source.check_size(header.width, header.height)
    tables = {chunk.kind: chunk.body for chunk in chunks if chunk.kind in (b"PLTE", b"tRNS")}
    if b"PLTE" in tables and header.colour_type != INDEXED:
        source.leave("the suggested palette")
    deflated = b"".join(chunk.body for chunk in chunks if chunk.kind == b"IDAT")
    picture = png_samples.decode(header, tables, deflated)
    png_samples.name_the_rest(header, deflated, source)
    seen: set[bytes] = set()
    for chunk in chunks:
        name = chunk.kind.decode("latin-1")
        if chunk.kind in seen & _SINGLE_CHUNKS:
            source.leave(f"a second {name} chunk")
            continue
        seen.add(chunk.kind)
        try:
            is_known = chunk.kind in (_SAMPLE_CHUNKS | _LAYOUT_CHUNKS)
            if not (is_known or _read_ancillary(picture.metadata, chunk, header)):
                source.leave(f"the {name} chunk")
        except (ValueError, IndexError, struct.error):
            picture.notes.append(f"a damaged {name} chunk is left out")
    apng.add_frames(picture, header, tables, chunks)
    return picture


def write(picture: Picture) -> bytes:
    header, tables, deflated = png_samples.encode(picture)
    front = _write_front(picture, header, tables)
    return b"".join([*front, make_chunk(b"IDAT", deflated), make_chunk(b"IEND", b"")])


def write_frames(picture: Picture) -> Iterator[bytes]:
    height, width = picture.pixels.shape[:2]
    palette = {"palette": picture.metadata.get("palette", b"")}
    if not all(find_indices(Picture(frame.pixels, palette)) for frame in picture.frames or ()):
        palette = {}
    header, tables, _ = png_samples.encode(Picture(picture.pixels[:1, :1], palette))
    yield from _write_front(picture, header._replace(width=width, height=height), tables)
    yield from apng.write_animation(picture, palette)
    yield make_chunk(b"IEND", b"")


def _read_ancillary(metadata: dict[str, bytes], chunk: Chunk, header: Header) -> bool:
    """Whether the chunk is kept."""
    if not chunk.is_sound:
        raise ValueError("bad checksum")
    kind, body, _ = chunk
    if kind == b"iCCP":
        metadata["icc"] = inflate(body.partition(b"\0")[2][1:])
    elif kind == b"eXIf":
        metadata["exif"] = body.removeprefix(EXIF_PREFIX)
    elif kind == b"pHYs":
        across, down, in_metres = _DENSITY.unpack(body)
        key, scale = ("dpi", METRES_PER_INCH) if in_metres else ("aspect", 1)
        metadata[key] = pack_pair(across * scale, down * scale)
    elif kind in (_HINTS_BEFORE_PALETTE | _HINTS_AFTER_PALETTE):
        metadata["png-hints"] = metadata.get("png-hints", header.packed()) + chunk.packed()
    elif not (kind in _TEXT_CHUNKS and _read_shared_text(metadata, chunk)):
        keys = [key for key, kinds in _WHOLE_CHUNKS.items() if kind in kinds]
        metadata.update({key: metadata.get(key, b"") + chunk.packed() for key in keys})
        return bool(keys)
    return True


def _read_shared_text(metadata: dict[str, bytes], chunk: Chunk) -> bool:
    """Take a text that other formats have a place for. Returns whether it is one."""
    keyword = chunk.body.partition(b"\0")[0]
    if keyword == _XMP_KEYWORD and "xmp" not in metadata:
        _, metadata["xmp"] = read_text(chunk)
    elif keyword in _RAW_EXIF_KEYWORDS:
        _name, _length, digits = read_text(chunk)[1].split(maxsplit=2)
        exif = bytes.fromhex(digits.decode()).removeprefix(EXIF_PREFIX)
        if not exif.startswith((b"II", b"MM")):
            return False
        metadata.setdefault("exif", exif)
    elif keyword == _COMMENT_KEYWORD and "comment" not in metadata:
        if chunk.kind == b"iTXt" and chunk.body[len(keyword) + 3 :][:2] != bytes(2):
            return False  # It states its language, for which a comment has no place.
        metadata["comment"] = decode_text(read_text(chunk)[1]).encode()
    else:
        return False
    return True


def _write_front(picture: Picture, header: Header, tables: bytes) -> Iterator[bytes]:
    """All that comes before the samples."""
    metadata, hints = picture.metadata, _true_hints(picture, header)
    yield SIGNATURE + header.packed()
    if "icc" in metadata:
        yield make_chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata["icc"]))
    if "exif" in metadata:
        yield make_chunk(b"eXIf", metadata["exif"])
    if "xmp" in metadata:
        yield make_chunk(b"iTXt", _XMP_KEYWORD + _PLAIN_TEXT + metadata["xmp"])
    if "comment" in metadata:
        yield _write_comment(decode_text(metadata["comment"].replace(b"\0", b"")))
    yield _write_density(picture)
    # A .lac file may come from anywhere, so only chunks of the promised kinds are copied.
    for key, kinds in _WHOLE_CHUNKS.items():
        yield only(metadata.get(key, b""), kinds)
    yield only(hints, _HINTS_BEFORE_PALETTE) + tables + only(hints, _HINTS_AFTER_PALETTE)


def _write_comment(text: str) -> bytes:
    try:
        return make_chunk(b"tEXt", _COMMENT_KEYWORD + b"\0" + text.encode("latin-1"))
    except UnicodeEncodeError:
        return make_chunk(b"iTXt", _COMMENT_KEYWORD + _PLAIN_TEXT + text.encode())


def _write_density(picture: Picture) -> bytes:
    if density := whole_density(picture.metadata, METRES_PER_INCH, _LARGEST_NUMBER):
        return make_chunk(b"pHYs", _DENSITY.pack(*density, True))
    if "dpi" in picture.metadata:
        picture.notes.append("the resolution is out of PNG's range and is not kept")
    aspect = whole_aspect(picture.metadata, _LARGEST_NUMBER)
    return make_chunk(b"pHYs", _DENSITY.pack(*aspect, False)) if aspect else b""


def _true_hints(picture: Picture, header: Header) -> bytes:
    hints = picture.metadata.get("png-hints", b"")
    try:
        old = Header.unpack(bodies(hints)[b"IHDR"])
    except (KeyError, struct.error):
        return b""
    if old.colour_type == header.colour_type and (
        old.depth == header.depth or old.colour_type == INDEXED
    ):
        return hints
    names = [kind.decode("latin-1") for kind in bodies(hints) if kind != b"IHDR"]
    if names:
        picture.notes.append(f"not kept, as samples are stored in another way: {', '.join(names)}")
    return b""
