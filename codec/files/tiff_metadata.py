"""Between a TIFF page's tags and metadata. No tag changes its type or its bytes."""

import contextlib
import io
import json

from codec.files import ifd, stacks
from codec.files.ifd import Directory, Field, Kind
from codec.files.metadata import (
    CM_PER_INCH,
    DESCRIPTIONS,
    as_fraction,
    has_layout,
    pack_pair,
    unpack_pair,
)
from codec.files.picture import Picture
from codec.files.source import Source
from codec.files.tags import BLOCKS, DESCRIPTIVE, GEOGRAPHIC, IMMOVABLE, RESOLUTION, STORAGE, Tag

_NO_UNIT, _INCH, _CENTIMETRE = 1, 2, 3
_LARGEST_TERM = 2**32 - 1
_BLOCK_KINDS = {"icc": Kind.UNDEFINED, "xmp": Kind.BYTE, "iptc": Kind.UNDEFINED}


def name_the_rest(tags: Directory, source: Source) -> None:
    for tag, field in tags.items():
        if tag == Tag.LAYERS:
            source.lose("Photoshop's layers")
        elif name := _name_if_immovable(tag, field):
            source.leave(name)


def from_tags(tags: Directory, order: str) -> dict[str, bytes]:
    tags = _portable(tags)
    metadata = {key: tags.pop(tag).raw for key, tag in BLOCKS.items() if tag in tags}
    metadata |= _take_resolution(tags)
    if Tag.NO_DATA in tags:
        metadata["no-data"] = tags.pop(Tag.NO_DATA).text
    if Tag.DESCRIPTION in tags and stacks.is_stack_description(tags[Tag.DESCRIPTION].text):
        text = tags.pop(Tag.DESCRIPTION).text
        metadata["stack"] = b"" if stacks.says_only_the_shape(text) else text
    groups: dict[str, Directory] = {"exif": {}, "geotiff": {}, "tiff": {}}
    # Maps and stacks are described as they are stored, so turning them would make that false.
    stays_as_stored = bool(metadata.get("stack") or tags.keys() & GEOGRAPHIC)
    for tag, field in tags.items():
        key = "exif" if tag in DESCRIPTIVE else "geotiff" if tag in GEOGRAPHIC else "tiff"
        is_held_back = tag == Tag.ORIENTATION and stays_as_stored and field.first != 1
        groups["tiff" if is_held_back else key][tag] = field
    return metadata | {key: ifd.pack(group, order) for key, group in groups.items()}


def byte_order(metadata: dict[str, bytes]) -> str:
    """ImageJ's overlays, and EXIF's maker notes and Unicode comments, are plain bytes that are
    read in the byte order of the file around them."""
    for key in ("tiff", "exif"):
        with contextlib.suppress(ValueError, KeyError):
            tags, layout = ifd.unpack(metadata[key])
            if tags.keys() & {Tag.IMAGEJ_METADATA, ifd.EXIF, ifd.GPS}:
                return layout.order
    return "<"


def to_tags(picture: Picture, order: str, shape: tuple[tuple[int, ...], str] | None) -> Directory:
    """All the tags of a page but those that say how its samples are stored."""
    metadata, tags = picture.metadata, Directory()
    for key in ("exif", "geotiff", "tiff"):
        if key in metadata:
            tags |= _unpack_block(metadata[key], DESCRIPTIONS[key], picture.notes)
    for key, tag in BLOCKS.items():
        if key in metadata:
            tags[tag] = Field.of(_BLOCK_KINDS[key], metadata[key])
    if "stack" in metadata:
        tags[Tag.DESCRIPTION] = Field.of(Kind.ASCII, stacks.restate(metadata["stack"], order))
    elif shape and Tag.DESCRIPTION not in tags:
        sides, axes = shape
        described = {"shape": sides} | ({"axes": axes} if len(axes) == len(sides) else {})
        tags[Tag.DESCRIPTION] = Field.of(Kind.ASCII, json.dumps(described).encode())
    return tags | _write_resolution(picture)


def _name_if_immovable(tag: int, field: Field) -> str | None:
    is_pointer = field.kind in (Kind.IFD, Kind.IFD8) and field.inner is None
    if is_pointer and tag not in STORAGE:
        return f"the directory of tag {tag}"
    return IMMOVABLE.get(tag)


def _portable(tags: Directory) -> Directory:
    return {
        tag: field
        for tag, field in tags.items()
        if tag not in STORAGE and tag != Tag.LAYERS and not _name_if_immovable(tag, field)
    }


def _unpack_block(block: bytes, name: str, notes: list[str]) -> Directory:
    try:
        structure = ifd.Structure(io.BytesIO(block))
        tags = structure.directory(structure.first)
    except ValueError:
        notes.append(f"the {name} {'are' if name.endswith('s') else 'is'} damaged, so not kept")
        return {}
    lost = [f"the damaged tag {tag}" for tag in structure.damaged]
    lost += filter(None, (_name_if_immovable(tag, field) for tag, field in tags.items()))
    _, second = structure.link(structure.first)
    lost += [f"the {name} thumbnail"] * bool(second)
    if lost:
        notes.append(f"not kept in TIFF: {', '.join(dict.fromkeys(lost))}")
    return _portable(tags)


def _take_resolution(tags: Directory) -> dict[str, bytes]:
    stated = {tag: tags.pop(tag) for tag in RESOLUTION & tags.keys()}
    unit = stated[Tag.RESOLUTION_UNIT].first if Tag.RESOLUTION_UNIT in stated else _INCH
    try:
        across = stated[Tag.X_RESOLUTION]
        sides = (across, stated.get(Tag.Y_RESOLUTION, across))
        terms = ([*side.numbers.tolist(), 1][:2] for side in sides)
        scale = CM_PER_INCH if unit == _CENTIMETRE else 1
        pair = pack_pair(*(scale * over / under for over, under in terms))
    except (KeyError, ValueError, ZeroDivisionError):
        return {}
    if unit in (_INCH, _CENTIMETRE):
        return {"dpi": pair, "layout": b"centimetres" * (unit == _CENTIMETRE)}
    return {} if pair == b"1 1" else {"aspect": pair}


def _write_resolution(picture: Picture) -> Directory:
    metadata = picture.metadata
    if pair := unpack_pair(metadata.get("dpi")):
        unit = _CENTIMETRE if has_layout(metadata, "centimetres") else _INCH
    elif pair := unpack_pair(metadata.get("aspect")):
        unit = _NO_UNIT
    else:
        return {}
    scale = CM_PER_INCH if unit == _CENTIMETRE else 1
    tags: Directory = {Tag.RESOLUTION_UNIT: Field.of(Kind.SHORT, [unit])}
    for tag, value in zip((Tag.X_RESOLUTION, Tag.Y_RESOLUTION), pair, strict=True):
        if (fraction := as_fraction(value / scale, _LARGEST_TERM)) is None:
            picture.notes.append("the resolution is out of TIFF's range and is not kept")
            return {}
        tags[tag] = Field.of(Kind.RATIONAL, fraction.as_integer_ratio())
    return tags
