"""Metadata that stays true when a picture is edited, cut, scaled or taken out of its stack."""

import io
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from codec.files import georeferencing, ifd, png_chunks, stacks, xmp
from codec.files.metadata import DESCRIPTIONS, has_layout, pack_pair, unpack_pair
from codec.files.palette import pack_twins, unpack_twins
from codec.files.picture import Picture
from codec.files.source import not_kept
from codec.files.tags import EXTREMES, IMMOVABLE, Tag
from codec.format.header import Box

# The starts of JPEG, PNG and TIFF files.
_EMBEDDED_PICTURE = re.compile(rb"\xff\xd8\xff[\xc0-\xfe]|\x89PNG\r\n|II\*\0\x08|MM\0\*\0\0\0\x08")
_OME_THUMBNAIL = rb"(?:\w+:)?Thumbnail"
_IPTC_PREVIEW = {(2, 200), (2, 201), (2, 202), (8, 10)}
_IPTC_HEADER = struct.Struct(">BBBH")
_IPTC_LONG = 0x8000  # the rest of the length then counts the bytes of the true length
_OLD_SIDES = (Tag.WIDTH, Tag.HEIGHT, Tag.EXIF_WIDTH, Tag.EXIF_HEIGHT)


def edited(picture: Picture, pixels: np.ndarray) -> Picture:
    """New `pixels` under the metadata of `picture`, less every copy of the old ones.

    Its notes name what is dropped.
    """
    metadata, dropped = dict(picture.metadata), []
    metadata.pop("palette-twins", None)
    for key in metadata.keys() & {"exif", "tiff", "geotiff"}:
        metadata[key], names = _tags_without_copies(metadata[key], DESCRIPTIONS[key])
        dropped += names
    cleaners: dict[str, Callable[[bytes], bytes]] = {
        "xmp": lambda text: xmp.without_encoded_data(xmp.without(text, xmp.COPIES)),
        "stack": lambda text: xmp.without_encoded_data(xmp.without(text, _OME_THUMBNAIL)),
        "comment": lambda text: b"" if _holds_a_picture(text) else text,
        "iptc": lambda records: b"".join(_iptc_without_preview(records)),
        "png-text": _png_text_without_copies,
    }
    for key, clean in cleaners.items():
        if key in metadata and (cleaned := clean(metadata[key])) != metadata[key]:
            metadata[key] = cleaned
            dropped.append(f"a picture in the {DESCRIPTIONS[key]}")
    if "png-hints" in metadata:
        metadata["png-hints"] = png_chunks.only(metadata["png-hints"], {b"IHDR", b"bKGD"})
    notes = [f"{line}, which may show the old picture" for line in not_kept(sorted(dropped))]
    return Picture(pixels, {key: value for key, value in metadata.items() if value}, notes=notes)


def reframed(picture: Picture, whole: Box, part: Box) -> Picture:
    """`picture`, which shows `part` of a `whole` at any scale, with the metadata of that whole
    made true of it."""
    result = edited(picture, picture.pixels)
    metadata, dropped = result.metadata, []
    height, width = picture.pixels.shape[:2]
    origin, step = (part.x, part.y), (part.width / width, part.height / height)
    if "palette-twins" in picture.metadata and step == (1, 1):
        twins = unpack_twins(picture.metadata, (whole.height, whole.width))
        metadata["palette-twins"] = pack_twins(twins[part.slices])
    metadata["xmp"] = xmp.without(metadata.get("xmp", b""), xmp.SIDES)
    for key in metadata.keys() & {"dpi", "aspect"}:
        across, down = unpack_pair(metadata[key]) or (0, 0)
        metadata[key] = pack_pair(across / step[0], down / step[1])
    for key in metadata.keys() & {"exif", "geotiff"}:
        tags, layout = ifd.unpack(metadata[key])
        dropped += georeferencing.move(tags, origin, step)
        stale = {*_OLD_SIDES, *(() if step == (1, 1) else (Tag.X_RESOLUTION, Tag.Y_RESOLUTION))}
        metadata[key] = ifd.pack(_without(tags, stale), layout.order)
    if description := metadata.pop("stack", b""):
        is_true = step == (1, 1) or description.startswith(b"ImageJ=")
        metadata["stack"] = stacks.for_size(description, width, height) if is_true else b""
        dropped += [] if metadata["stack"] else [f"the {DESCRIPTIONS['stack']}"]
    if metadata.pop("png-place", b""):
        dropped.append(f"the {DESCRIPTIONS['png-place']}")
    old_sides, sides = b"%d %d" % (whole.height, whole.width), b"%d %d" % (height, width)
    # The last match, as a count of frames may equal a side.
    shape = metadata.get("shape", b"")
    metadata["shape"] = re.sub(rb"^(.* |)%s\b" % old_sides, rb"\g<1>" + sides, shape)
    result.metadata = {key: value for key, value in metadata.items() if value}
    result.notes = [*picture.notes, *result.notes, *not_kept(dropped)]
    return result


def alone(page: Picture, first: Picture) -> Picture:
    """One `page` as a picture of its own. The `first` one has the description of them all."""
    metadata, notes = dict(page.metadata), list(page.notes)
    for key in ("shape", "pages", "stack"):
        metadata.pop(key, None)
    if has_layout(metadata, "poster"):
        del metadata["layout"]
    if description := first.metadata.get("stack"):
        if own := stacks.for_one_page(description):
            metadata["stack"] = own
        else:
            notes += not_kept([f"the {DESCRIPTIONS['stack']}, which is of all the pages"])
        if "tiff" in metadata:
            metadata["tiff"] = _without_page_labels(metadata["tiff"])
    metadata = {key: value for key, value in metadata.items() if value}
    return replace(page, metadata=metadata, notes=notes, frames=None)


def _without_page_labels(block: bytes) -> bytes:
    try:
        tags, layout = ifd.unpack(block)
    except ValueError:
        return block  # The writer reports it.
    return ifd.pack(_without(tags, {Tag.IMAGEJ_LENGTHS, Tag.IMAGEJ_METADATA}), layout.order)


def _tags_without_copies(block: bytes, name: str) -> tuple[bytes, list[str]]:
    """Written anew, so that nothing is left that no tag points to."""
    try:
        structure = ifd.Structure(io.BytesIO(block))
        tags = structure.directory(structure.first)
    except ValueError:
        return b"", [f"the damaged {name}"]
    _, second = structure.link(structure.first)
    dropped = [f"the {name} thumbnail"] if second else []
    suspects = {
        ifd.MAKER_NOTE: "the maker note",  # each maker hides previews in a way of its own
        Tag.LAYERS: "Photoshop's layers",
        Tag.IMAGEJ_METADATA: "ImageJ's overlays and labels",
        Tag.SUB_DIRECTORIES: f"the further pictures in the {name}",
        **IMMOVABLE,
    }
    found = {}
    for tag, field in _all_fields(tags):
        if tag in suspects or _holds_a_picture(field.raw):
            found[tag] = suspects.get(tag, f"a picture in the {name}")
    georeferencing.drop_statistics(tags)
    stale = {*found, *EXTREMES, Tag.IMAGEJ_LENGTHS, ifd.THUMBNAIL_START, ifd.THUMBNAIL_LENGTH}
    return ifd.pack(_without(tags, stale), structure.layout.order), [*dropped, *found.values()]


def _all_fields(tags: ifd.Directory) -> Iterator[tuple[int, ifd.Field]]:
    for tag, field in tags.items():
        yield tag, field
        yield from _all_fields(field.inner or {})


def _without(tags: ifd.Directory, unwanted: set[int]) -> ifd.Directory:
    return {
        tag: field._replace(inner=_without(field.inner, unwanted)) if field.inner else field
        for tag, field in tags.items()
        if tag not in unwanted
    }


def _holds_a_picture(value: bytes) -> bool:
    return bool(_EMBEDDED_PICTURE.search(value)) or xmp.without_encoded_data(value) != value


def _iptc_without_preview(records: bytes) -> Iterator[bytes]:
    start = 0
    while records[start : start + 1] == b"\x1c" and start + _IPTC_HEADER.size <= len(records):
        _, record, number, length = _IPTC_HEADER.unpack_from(records, start)
        body = start + _IPTC_HEADER.size
        if length & _IPTC_LONG:
            body += length - _IPTC_LONG
            length = int.from_bytes(records[start + _IPTC_HEADER.size : body])
        whole = records[start : body + length]
        if (record, number) not in _IPTC_PREVIEW and not _holds_a_picture(whole):
            yield whole
        start = body + length
    if not records[start:].strip(b"\0"):
        yield records[start:]


def _png_text_without_copies(chunks: bytes) -> bytes:
    def is_harmless(chunk: png_chunks.Chunk) -> bool:
        try:
            keyword, text = png_chunks.read_text(chunk)
        except ValueError:
            return chunk.kind == b"tIME"
        is_suspect = keyword.startswith(b"Raw profile type") or b"thumbnail" in keyword.lower()
        return not (is_suspect or _holds_a_picture(text))

    return b"".join(chunk.packed() for chunk in png_chunks.split(chunks) if is_harmless(chunk))
