"""JPEG."""

import io
import struct

from PIL import JpegImagePlugin

from codec.files.metadata import DESCRIPTIONS, pack_pair
from codec.files.picture import Picture
from codec.files.pillow_images import from_image, save

# With full-size chroma this is hard to tell from its source, at a third of a PNG's size.
_QUALITY = 95
_MAX_SEGMENT = 65500
_IPTC_RESOURCE = 0x0404
_DENSITY_IN_INCHES_OR_CM = (1, 2)


def read(data: bytes, max_pixels: int) -> Picture:
    image = JpegImagePlugin.jpeg_factory(io.BytesIO(data))
    picture = from_image(image, max_pixels)
    picture.metadata["iptc"] = image.info.get("photoshop", {}).get(_IPTC_RESOURCE, b"")
    if image.info.get("jfif_unit") not in _DENSITY_IN_INCHES_OR_CM:
        across, down = image.info.get("jfif_density", (1, 1))
        if across != down:
            picture.metadata["aspect"] = pack_pair(across, down)
        if image.info.get("dpi") == (72, 72):  # Pillow's guess where EXIF states nothing
            del picture.metadata["dpi"]
    views = getattr(image, "mpinfo", {}).get(0xB002, [])
    picture.note_frames(sum("Thumbnail" not in view["Attribute"]["MPType"] for view in views))
    if b"hdrgm:" in picture.metadata.get("xmp", b""):
        picture.notes.append("the HDR gain map is not kept")
    if b"HasExtendedXMP" in picture.metadata.get("xmp", b""):
        picture.notes.append("the extended part of the XMP is not kept")
    return picture


def write(picture: Picture) -> bytes:
    for key in ("exif", "xmp", "iptc", "comment"):
        if len(picture.metadata.get(key, b"")) > _MAX_SEGMENT:
            picture.notes.append(f"the {DESCRIPTIONS[key]} is too large for JPEG and is not kept")
            del picture.metadata[key]
    iptc = _iptc_segment(picture.metadata["iptc"]) if "iptc" in picture.metadata else b""
    return save(picture, "JPEG", quality=_QUALITY, subsampling="4:4:4", extra=iptc)


def _iptc_segment(records: bytes) -> bytes:
    resource = struct.pack(">4sHHI", b"8BIM", _IPTC_RESOURCE, 0, len(records)) + records
    body = b"Photoshop 3.0\0" + resource + bytes(len(records) % 2)
    return b"\xff\xed" + struct.pack(">H", len(body) + 2) + body
