"""What a HEIF file holds beside its picture's samples."""

import struct
from collections.abc import Collection, Iterator

from codec.files import signalling
from codec.files.boxes import Box
from codec.files.heif import Heif, Item, Property
from codec.files.metadata import EXIF_PREFIX, pack_pair, whole_aspect
from codec.files.orientation import Turn, already_upright, stated_turn
from codec.files.picture import Picture
from codec.files.png_chunks import make_chunk
from codec.files.source import GAIN_MAP, Source, is_gain_map

_XMP_TYPE = b"application/rdf+xml"
_ALPHA_NAMES = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1")
_PICTURE_KINDS = {b"av01", b"hvc1", b"avc1", b"jpeg", b"unci", b"grid", b"iovl", b"iden", b"sato"}
_LAYOUT_BOXES = {b"ftyp", b"meta", b"moov", b"mdat", b"free", b"skip"}
_KNOWN_PROPERTIES = {
    *(b"ispe", b"pixi", b"av1C", b"hvcC", b"a1op", b"a1lx", b"lsel", b"rloc"),  # storage
    *(b"clap", b"irot", b"imir"),  # applied
    *(b"colr", b"mdcv", b"clli", b"pasp"),  # kept
}
_PAIR, _LIGHT_LEVELS = struct.Struct(">II"), struct.Struct(">HH")
_CODES = struct.Struct(">4sHH")
_PNG_UNITS_PER_NIT = 10_000
_CORNER = 4  # bytes of one primary's coordinates


def name_the_rest(heif: Heif, pictures: Collection[int], source: Source) -> None:
    """Account for every box and item, given that `pictures` are kept."""
    source.claim(0, heif.boxes[-1].end)
    for box in heif.boxes:
        if box.kind not in _LAYOUT_BOXES:
            source.leave(
                "the video after the picture" if box.kind == b"mpvd" else f"the {box.name} box"
            )
    known = {part for number in pictures for part in heif.parts(number)}
    for number, item in heif.items.items():
        auxiliary = b"".join(item.bodies(b"auxC"))
        if number in known:
            continue
        if b"thmb" in item.references:
            source.leave("the thumbnail")
        elif item.kind == b"tmap" or is_gain_map(auxiliary):
            source.leave(GAIN_MAP)
        elif not auxiliary:
            continue
        elif not any(name in auxiliary for name in _ALPHA_NAMES):
            source.lose("a depth map or matte")
        known |= heif.parts(number)
    others = {number: item for number, item in heif.items.items() if number not in known}
    tiles = {tile for item in others.values() for tile in item.references.get(b"dimg", ())}
    if count := sum(item.kind in _PICTURE_KINDS for n, item in others.items() if n not in tiles):
        source.lose(f"{count} of the file's {count + len(pictures)} pictures")
    for item in others.values():
        if item.kind not in {*_PICTURE_KINDS, b"Exif"} and item.content_type != _XMP_TYPE:
            source.leave(
                f"an item of type {(item.content_type or item.kind).decode('latin-1').strip()}"
            )
    for number in heif.items.keys() & set(pictures):
        for box, _ in heif.items[number].properties:
            if box.kind not in _KNOWN_PROPERTIES:
                source.leave(f"the {box.name} property")


def describe(picture: Picture, heif: Heif, number: int, item: Item) -> Picture:
    """`picture`, which is already turned as `item` says, with that item's metadata."""
    metadata = picture.metadata
    tiles = (heif.items[part] for part in sorted(heif.parts(number)))
    colours = next(filter(None, (each.bodies(b"colr") for each in (item, *tiles))), [])
    chunks = b""
    for body in colours:
        if body.startswith((b"prof", b"rICC")):
            metadata["icc"] = body[4:]
        elif body.startswith(b"nclx"):
            _, primaries, transfer = _CODES.unpack_from(body)
            chunks += signalling.Codes(primaries, transfer).as_chunk()
    for body in item.bodies(b"mdcv"):  # green, blue and red, where PNG starts with red
        green_and_blue, red = body[: 2 * _CORNER], body[2 * _CORNER : 3 * _CORNER]
        chunks += make_chunk(b"mDCV", red + green_and_blue + body[3 * _CORNER :])
    for body in item.bodies(b"clli"):
        levels = (nits * _PNG_UNITS_PER_NIT for nits in _LIGHT_LEVELS.unpack(body))
        chunks += make_chunk(b"cLLI", _PAIR.pack(*levels))
    metadata["png-colour"] = chunks
    for body in item.bodies(b"pasp"):
        wide, high = _PAIR.unpack(body)
        metadata["aspect"] = pack_pair(high, wide) if wide != high else b""
    for other in heif.about(number, b"cdsc"):
        if other.kind == b"Exif":
            metadata["exif"] = read_exif(other.data)
        elif other.content_type == _XMP_TYPE:
            metadata.setdefault("xmp", other.data)
    # The item's own turns rule, whatever its EXIF says.
    is_turned = bool(item.bodies(b"imir")) or any(map(any, item.bodies(b"irot")))
    swap = any(body[0] % 2 for body in item.bodies(b"irot"))
    turn = stated_turn(metadata) if is_turned else Turn()
    return already_upright(picture, turn._replace(swap=swap))


def read_exif(payload: bytes) -> bytes:
    """An EXIF item or box starts with the distance to its TIFF structure."""
    return payload[4 + int.from_bytes(payload[:4]) :].removeprefix(EXIF_PREFIX)


def attach(picture: Picture, heif: Heif) -> None:
    """Give the primary item the metadata of `picture`, but for the codes that its coder states."""
    metadata, about = picture.metadata, {b"cdsc": [heif.primary]}
    heif.items[heif.primary].properties += map(Property, _write_properties(picture))
    if "exif" in metadata:
        heif.items[max(heif.items) + 1] = Item(
            b"Exif", bytes(4) + metadata["exif"], references=about
        )
    if "xmp" in metadata:
        heif.items[max(heif.items) + 1] = Item(
            b"mime", metadata["xmp"], _XMP_TYPE, references=about
        )


def _write_properties(picture: Picture) -> Iterator[Box]:
    chunks = signalling.colour_chunks(picture)
    if "icc" in picture.metadata:
        yield Box(b"colr", b"prof" + picture.metadata["icc"])
    if body := chunks.get(b"mDCV"):
        red, green_and_blue = body[:_CORNER], body[_CORNER : 3 * _CORNER]
        yield Box(b"mdcv", green_and_blue + red + body[3 * _CORNER :])
    if len(body := chunks.get(b"cLLI", b"")) == _PAIR.size:
        nits = (min(round(level / _PNG_UNITS_PER_NIT), 65535) for level in _PAIR.unpack(body))
        yield Box(b"clli", _LIGHT_LEVELS.pack(*nits))
    if aspect := whole_aspect(picture.metadata, 2**32 - 1):
        yield Box(b"pasp", _PAIR.pack(*reversed(aspect)))
