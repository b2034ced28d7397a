"""The metadata keys that picture files and `.lac` files share."""

import math
from collections.abc import Mapping
from typing import Any

DESCRIPTIONS = {
    "icc": "ICC profile",
    "exif": "EXIF",  # a TIFF structure, without JPEG's prefix
    "xmp": "XMP",
    "iptc": "IPTC",  # IIM records
    "comment": "comment",
    "dpi": "resolution",  # two decimal numbers in ASCII: across, then down
    "aspect": "pixel aspect ratio",  # the same, with no unit
    "png-colour": "PNG colour chunks",  # whole chunks: gAMA, cHRM, sRGB, cICP, mDCV, cLLI
    "png-text": "PNG text",  # whole chunks: tEXt, zTXt, iTXt, tIME
    "white": "original sample range",  # white before `widen`, in ASCII
    "premultiplied": "premultiplied alpha",  # b"1" if the source stored colour times alpha
}
SAMPLE_KEYS = ("white", "premultiplied")
"""These only let a writer store the samples as the source did, so they are never a loss."""

EXIF_PREFIX = b"Exif\0\0"

_PILLOW_NAMES = {"icc": "icc_profile", "exif": "exif", "xmp": "xmp", "comment": "comment"}


def pack_pair(across: float, down: float) -> bytes:
    """Two densities as a "dpi" or "aspect" value; empty if they mean nothing."""
    pair = (float(across), float(down))
    return b"%.10g %.10g" % pair if all(0 < value < math.inf for value in pair) else b""


def unpack_pair(packed: bytes | None) -> tuple[float, float] | None:
    try:
        across, down = map(float, (packed or b"").split())
    except ValueError:
        return None
    return (across, down) if pack_pair(across, down) else None


def stripped(metadata: Mapping[str, bytes]) -> dict[str, bytes]:
    """What `--strip` leaves: only what is needed to give the same samples back."""
    return {key: value for key, value in metadata.items() if key in SAMPLE_KEYS}


def from_pillow(info: Mapping[Any, Any]) -> dict[str, bytes]:
    """Metadata from a Pillow image's `info`, or from the options of its `save`."""
    metadata = {}
    for key, name in _PILLOW_NAMES.items():
        value = info.get(name) or b""
        if hasattr(value, "tobytes"):
            value = value.tobytes()
        metadata[key] = value.encode() if isinstance(value, str) else bytes(value)
    metadata["exif"] = metadata["exif"].removeprefix(EXIF_PREFIX)
    if info.get("dpi"):
        metadata["dpi"] = pack_pair(*info["dpi"])
    return {key: value for key, value in metadata.items() if value}


def to_pillow(metadata: Mapping[str, bytes]) -> dict[str, Any]:
    """The inverse of `from_pillow`."""
    info: dict[str, Any] = {
        name: metadata[key] for key, name in _PILLOW_NAMES.items() if key in metadata
    }
    if "exif" in info:
        info["exif"] = EXIF_PREFIX + info["exif"]
    if dpi := unpack_pair(metadata.get("dpi")):
        info["dpi"] = dpi
    return info
