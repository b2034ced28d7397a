"""JPEG, with the further pictures of a multi-picture file."""

import contextlib
import io
import re
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from PIL import JpegImagePlugin

from codec.files import ifd
from codec.files import jpeg_segments as markers
from codec.files.jpeg_segments import Segment, frame_header, further_views, make_segment, split
from codec.files.metadata import (
    CM_PER_INCH,
    DESCRIPTIONS,
    EXIF_PREFIX,
    from_pillow,
    pack_pair,
    whole_aspect,
    whole_density,
)
from codec.files.orientation import stated_turn
from codec.files.picture import Frames, Picture
from codec.files.pillow_images import from_file, save
from codec.files.samples import widen
from codec.files.source import GAIN_MAP, Source, is_gain_map
from codec.files.tags import Tag

# With full-size chroma this is hard to tell from its source, at a third of a PNG's size.
_QUALITY = 95
_MAX_SEGMENT = 65533
_START = b"\xff\xd8\xff"
_FRAME = struct.Struct(">BHH")  # bits, height and width
_LOSSLESS_FRAME = 0xC3

_JFIF, _PHOTOSHOP = b"JFIF\0", b"Photoshop 3.0\0"
_XMP, _ICC = b"http://ns.adobe.com/xap/1.0/\0", b"ICC_PROFILE\0"
_DENSITY, _DENSITY_START = struct.Struct(">BHH"), len(_JFIF) + 2
_JFIF_LENGTH = 14  # without a thumbnail
_NO_UNIT, _INCH, _CENTIMETRE = range(3)
_LARGEST_DENSITY = 65535
_IPTC_RESOURCE = 0x0404
_RESTATED_RESOURCES = {0x03ED, 0x0425}  # the resolution, and a digest of the IPTC records
_KEPT_SEGMENTS = (_JFIF, EXIF_PREFIX, _XMP, _ICC, _PHOTOSHOP, b"Adobe", markers.INDEX_PREFIX)
_NAMED_SEGMENTS = {
    b"JFXX\0": "the JFIF thumbnail",
    b"http://ns.adobe.com/xmp/extension/": "the extended part of the XMP",
    b"urn:iso:std:iso:ts:21496": GAIN_MAP,
    b"JP": "the content credentials or other JUMBF boxes",
}
_EMBEDDED_SAMPLES = {b"FLIR\0": "the thermal picture"}
_AUXILIARY = re.compile(rb"AuxiliaryImageType|depthData:|GDepth:")
_FULL_CHROMA, _HALF_WIDTH_CHROMA, _QUARTER_CHROMA = range(3)


def read(source: Source) -> Picture:
    first = _take_apart(source, 0)
    _name_the_rest(source, first)
    views = [(0, first)]
    for start, is_thumbnail in further_views(first):
        if not source.data.startswith(_START, start) or start == 0:
            continue  # An editor has dropped the picture, and kept the index.
        segments = _take_apart(source, start)
        description = b"".join(each.body for each in segments if each.marker >= markers.APP0)
        if is_thumbnail:
            source.leave("the preview")
        elif is_gain_map(description):
            source.leave(GAIN_MAP)
        elif _AUXILIARY.search(description):
            source.lose("a depth map or matte")
        else:
            _name_the_rest(source, segments)
            views.append((start, segments))

    def read_views() -> Iterator[Picture]:
        return (_read_view(source, start, segments) for start, segments in views)

    picture = next(read_views())
    if len(views) > 1:
        alike = len({frame_header(segments).body for _, segments in views}) == 1
        picture.frames = Frames(len(views), read_views, paged=True, alike=alike)
    return picture


def write(picture: Picture) -> bytes:
    return _write(picture, quality=_QUALITY, subsampling=_FULL_CHROMA)


def write_like(picture: Picture, model: bytes) -> bytes:
    """With the tables and the subsampling of `model`, so at its quality and about its size."""
    try:
        image = JpegImagePlugin.JpegImageFile(io.BytesIO(model))
    except SyntaxError:  # over 8 bits
        return write(picture)
    if not image.quantization:
        return write(picture)
    tables = np.array([image.quantization[table] for *_, table in image.layer[:3]])
    if stated_turn(from_pillow(image.info)).swap:
        tables = tables.reshape(-1, 8, 8).transpose(0, 2, 1).reshape(-1, 64)
    if len(tables) == 3 and np.array_equal(tables[1], tables[2]):
        tables = tables[:2]
    luma, *chroma = (across * down for _, across, down, _ in image.layer)
    pixels_per_chroma = luma // chroma[0] if chroma else 1
    by_area = {0: _FULL_CHROMA, 1: _FULL_CHROMA, 2: _HALF_WIDTH_CHROMA}
    return _write(
        picture,
        qtables=tables.tolist(),
        subsampling=by_area.get(pixels_per_chroma, _QUARTER_CHROMA),
        progressive="progressive" in image.info,
        optimize=True,
    )


def _take_apart(source: Source, start: int) -> list[Segment]:
    segments = list(split(source.data, start))
    source.claim(start, segments[-1].start - start)
    return segments


def _name_the_rest(source: Source, segments: list[Segment]) -> None:
    for marker, _, body in segments:
        if not markers.APP0 <= marker <= markers.APP15 or not body.strip(b"\0"):
            continue
        if body.startswith(_JFIF) and body[_JFIF_LENGTH:].strip(b"\0"):
            source.leave("the JFIF thumbnail")
        elif lost := [name for key, name in _EMBEDDED_SAMPLES.items() if body.startswith(key)]:
            source.lose(*lost)
        elif left := [name for key, name in _NAMED_SEGMENTS.items() if body.startswith(key)]:
            source.leave(*left)
        elif not body.startswith(_KEPT_SEGMENTS):
            label = re.match(rb"[\w .-]{3,20}", body)
            name = f" ({label[0].decode()})" if label else ""
            source.leave(f"the APP{marker - markers.APP0} segment{name}")


def _read_view(source: Source, start: int, segments: list[Segment]) -> Picture:
    def bodies(marker: int, prefix: bytes = b"") -> list[bytes]:
        found = (each.body for each in segments if each.marker == marker)
        return [body.removeprefix(prefix) for body in found if body.startswith(prefix)]

    data, header = source.data[start : segments[-1].start], frame_header(segments)
    bits, height, width = _FRAME.unpack_from(header.body)
    # Each piece of a profile starts with its number, and the number of pieces.
    profile = b"".join(piece[2:] for piece in sorted(bodies(markers.APP2, _ICC)))
    if bits == 8 and header.marker != _LOSSLESS_FRAME:
        picture = from_file(JpegImagePlugin.JpegImageFile(io.BytesIO(data)), source)
    else:
        from imagecodecs import jpeg8_decode

        source.check_size(width, height)
        picture = widen(jpeg8_decode(data), 2**bits - 1)
    packets = bodies(markers.APP1, _XMP) or [b""]
    if len(set(packets)) > 1:
        source.leave("a second XMP packet")
    metadata = picture.metadata
    metadata.pop("dpi", None)  # Pillow guesses one
    metadata |= {
        "icc": b"" if picture.losses else profile,  # converting inks uses it up
        "exif": b"".join(bodies(markers.APP1, EXIF_PREFIX)),
        "xmp": packets[0],
        "comment": b"\n".join(bodies(markers.COMMENT)),
        "iptc": _read_resources(b"".join(bodies(markers.APP13, _PHOTOSHOP)), source),
    }
    metadata |= _read_density(b"".join(bodies(markers.APP0, _JFIF)[:1]), metadata["exif"])
    return picture


def _read_resources(resources: bytes, source: Source) -> bytes:
    """The IPTC records among Photoshop's resources."""
    start, records = 0, b""
    while resources.startswith(b"8BIM", start) and start + 12 <= len(resources):
        number, name_length = struct.unpack_from(">HB", resources, start + 4)
        body = start + 12 + name_length - name_length % 2
        length = int.from_bytes(resources[body - 4 : body])
        if number == _IPTC_RESOURCE:
            records += resources[body : body + length]
        elif number not in _RESTATED_RESOURCES:
            source.leave("Photoshop's resources")
        start = body + length + length % 2
    return records


def _read_density(jfif: bytes, exif: bytes) -> dict[str, bytes]:
    found = {}
    with contextlib.suppress(struct.error):
        unit, across, down = _DENSITY.unpack_from(jfif, _DENSITY_START - len(_JFIF))
        if unit in (_INCH, _CENTIMETRE):
            scale = CM_PER_INCH if unit == _CENTIMETRE else 1
            return {"dpi": pack_pair(across * scale, down * scale)}
        if across != down:
            found["aspect"] = pack_pair(across, down)
    with contextlib.suppress(ValueError, KeyError, ZeroDivisionError):
        tags, _ = ifd.unpack(exif)
        scale = {2: 1, 3: CM_PER_INCH}[tags[Tag.RESOLUTION_UNIT].first]
        terms = (tags[tag].numbers.tolist() for tag in (Tag.X_RESOLUTION, Tag.Y_RESOLUTION))
        if (dpi := pack_pair(*(scale * over / under for over, under in terms))) != b"72 72":
            found["dpi"] = dpi  # 72 is what cameras write for "unknown"
    return found


def _write(picture: Picture, **options: Any) -> bytes:
    metadata = picture.metadata
    prefixes = {"exif": EXIF_PREFIX, "xmp": _XMP, "iptc": _iptc_segment(b""), "comment": b""}
    for key, prefix in prefixes.items():
        if len(prefix + metadata.get(key, b"")) > _MAX_SEGMENT:
            picture.notes.append(f"the {DESCRIPTIONS[key]} is too large for JPEG and is not kept")
            del metadata[key]
    density = _write_density(picture)
    iptc = _iptc_segment(metadata["iptc"]) if "iptc" in metadata else b""
    data = bytearray(save(picture, "JPEG", extra=iptc, dpi=(0, 0), **options))
    _DENSITY.pack_into(data, data.index(_JFIF) + _DENSITY_START, *density)
    return bytes(data)


def _write_density(picture: Picture) -> tuple[int, int, int]:
    for unit, per_inch in ((_INCH, 1), (_CENTIMETRE, CM_PER_INCH)):
        if density := whole_density(picture.metadata, per_inch, _LARGEST_DENSITY):
            return unit, *density
    if "dpi" in picture.metadata:
        picture.notes.append("the resolution is out of JPEG's range and is not kept")
    return _NO_UNIT, *(whole_aspect(picture.metadata, _LARGEST_DENSITY) or (1, 1))


def _iptc_segment(records: bytes) -> bytes:
    resource = struct.pack(">4sHHI", b"8BIM", _IPTC_RESOURCE, 0, len(records)) + records
    return make_segment(markers.APP13, _PHOTOSHOP + resource + bytes(len(records) % 2))
