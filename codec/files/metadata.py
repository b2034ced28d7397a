"""The metadata keys that picture files and `.lac` files share."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

DESCRIPTIONS = {
    "icc": "ICC profile",
    "exif": "EXIF",  # a TIFF structure, without JPEG's prefix
    "xmp": "XMP",
    "iptc": "IPTC",  # IIM records
    "comment": "comment",
    "dpi": "resolution",  # two decimal numbers in ASCII: across, then down
    "aspect": "pixel aspect ratio",  # the same, with no unit
    "png-colour": "colour and HDR signalling",  # whole chunks: gAMA, cHRM, sRGB, cICP, mDCV, cLLI
    "png-text": "PNG text",  # whole chunks: tEXt, zTXt, iTXt, tIME
    "png-place": "PNG scale and position",  # whole chunks: sCAL, pCAL, oFFs, sTER
    "png-hints": "PNG background and significant bits",  # whole chunks: IHDR, bKGD, sBIT, hIST
    "peak": "peak brightness",  # of JPEG XL, in nits, in ASCII
    "pfm-scale": "PFM scale",  # in ASCII
    "geotiff": "GeoTIFF tags",  # a TIFF structure
    "tiff": "TIFF tags",  # a TIFF structure of all that no other key has
    "no-data": "no-data value",  # in ASCII, in the units of the pixels
    "stack": "ImageJ or OME description",
    "shape": "axes of the stack",  # see `stacks.pack_shape`
    "pages": "metadata of the later pages",  # see `pages.py`
    "white": "original sample range",  # white before `widen`, in ASCII
    "premultiplied": "premultiplied alpha",  # b"1" if the source stored colour times alpha
    "channels": "meaning of the channels",  # a word for each: `Picture.roles`
    "palette": "palette",  # big-endian entries with the pixels' channels and type
    "palette-twins": "palette indices",  # see `palette.unpack_twins`
    "dtype": "original sample type",  # before `fit_for_codec`
    "layout": "original layout",  # words, such as b"planar white-is-zero"
}
PALETTE_KEYS = ("palette", "palette-twins")
SAMPLE_KEYS = ("white", "premultiplied", "channels", "dtype", "layout", "shape", *PALETTE_KEYS)
"""These only let a writer store the samples as the source did, so they are never a loss."""

EXIF_PREFIX = b"Exif\0\0"

CM_PER_INCH, METRES_PER_INCH = 2.54, 0.0254

_DENSITY_TOLERANCE = 0.01
_PILLOW_NAMES = {"icc": "icc_profile", "exif": "exif", "xmp": "xmp", "comment": "comment"}


def pack_pair(across: float, down: float) -> bytes:
    """Two densities as a "dpi" or "aspect" value; empty if they mean nothing."""
    pair = (float(across), float(down))
    return b"%.10g %.10g" % pair if all(0 < value < math.inf for value in pair) else b""


def pack_number(value: float) -> bytes:
    """The shortest decimal that gives `value` back."""
    return repr(value).removesuffix(".0").encode()


def unpack_pair(packed: bytes | None) -> tuple[float, float] | None:
    try:
        across, down = map(float, (packed or b"").split())
    except ValueError:
        return None
    return (across, down) if pack_pair(across, down) else None


def as_fraction(value: float, largest: int) -> Fraction | None:
    """The simplest fraction that `pack_pair` writes as `value`, or else the nearest one whose
    terms are at most `largest`. None if `value` is out of their reach."""
    if not 1 / largest <= value <= largest:
        return None
    most = int(largest / max(value, 1))
    for digits in range(1, len(str(most)) + 1):
        fraction = Fraction(value).limit_denominator(min(10**digits, most))
        if math.isclose(fraction, value, rel_tol=1e-9):
            break
    return fraction


def whole_aspect(metadata: Mapping[str, bytes], largest: int) -> tuple[int, int] | None:
    """The "aspect" as two whole numbers of at most `largest`."""
    if not (pair := unpack_pair(metadata.get("aspect"))):
        return None
    across, down = pair
    if across.is_integer() and down.is_integer() and max(pair) <= largest:
        return int(across), int(down)
    ratio = as_fraction(across / down, largest)
    return None if ratio is None else (ratio.numerator, ratio.denominator)


def whole_density(
    metadata: Mapping[str, bytes], units_per_inch: float, largest: int
) -> tuple[int, int] | None:
    """The "dpi" as whole numbers of pixels to another unit; None if those would be false."""
    if not (pair := unpack_pair(metadata.get("dpi"))):
        return None
    exact = [min(value / units_per_inch, 2 * largest) for value in pair]
    across, down = map(round, exact)
    is_near = all(math.isclose(round(it), it, rel_tol=_DENSITY_TOLERANCE) for it in exact)
    return (across, down) if is_near and max(across, down) <= largest else None


def profile_space(profile: bytes) -> bytes:
    """The samples that an ICC profile is for, such as b"RGB ", b"GRAY" or b"CMYK"."""
    return profile[16:20]


def has_layout(metadata: Mapping[str, bytes], word: str) -> bool:
    return word.encode() in metadata.get("layout", b"").split()


def decode_text(text: bytes) -> str:
    """Text of no stated encoding: UTF-8 if it can be, and Latin-1 if not."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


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
