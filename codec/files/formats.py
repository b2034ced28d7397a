"""The file formats, how each is recognised, and what each can hold."""

import importlib
import os
import re
from dataclasses import dataclass
from types import ModuleType

from bitstream.container import SIGNATURE


@dataclass(frozen=True)
class Format:
    name: str
    module: str
    """The module here that has `read(data, max_pixels)` and `write(picture)`."""
    suffixes: str
    signature: bytes
    """A regular expression for the start of a file."""
    metadata: str = ""
    """The metadata keys that it can hold; "*" for any."""
    dtypes: str = "uint8"
    """The sample types that it can hold, the deepest last; "*" for any."""
    alpha: bool = True
    grey: bool = True
    lossy: bool = False
    max_side: int = 2**31 - 1

    def load(self) -> ModuleType:
        """Import the module, which is put off because each needs a library of its own."""
        return importlib.import_module(f"codec.files.{self.module}")

    @property
    def suffix(self) -> str:
        return self.suffixes.split()[0]


_DEEP = "uint8 uint16"

LACUNA = Format("Lacuna", "lac", ".lac", re.escape(SIGNATURE), "*", _DEEP)
PNG = Format(
    "PNG",
    "png",
    ".png .apng",
    rb"\x89PNG\r\n\x1a\n",
    "icc exif xmp comment dpi aspect png-colour png-text",
    _DEEP,
)
FORMATS = (
    PNG,
    Format(
        "JPEG",
        "jpeg",
        ".jpg .jpeg .jpe .jfif",
        rb"\xff\xd8\xff",
        "icc exif xmp iptc comment dpi",
        alpha=False,
        lossy=True,
        max_side=65500,
    ),
    Format("TIFF", "tiff", ".tif .tiff", rb"II[*+]\0|MM\0[*+]", "icc exif xmp iptc dpi", "*"),
    Format("WebP", "webp", ".webp", rb"RIFF....WEBP", "icc exif xmp", grey=False, max_side=16383),
    Format("AVIF", "avif", ".avif", rb"....ftyp(....){0,12}?avi[fs]", "icc exif xmp", lossy=True),
    Format("JPEG XL", "jpeg_xl", ".jxl", rb"\xff\x0a|\0\0\0\x0cJXL ", "icc exif xmp", _DEEP),
    Format("BMP", "bmp", ".bmp", rb"BM.{12}[\x0c-\x7c]\0\0\0", "dpi"),
    Format("GIF", "gif", ".gif", rb"GIF8[79]a", "comment", max_side=65535),
    Format("PNM", "pnm", ".pnm .ppm .pgm .pbm", rb"P[1-6][\s#]", dtypes=_DEEP, alpha=False),
    Format("PAM", "pam", ".pam", rb"P7\s", dtypes=_DEEP),
    Format("PFM", "pfm", ".pfm", rb"P[Ff]\s", dtypes="float32", alpha=False),
    LACUNA,
)

SIGNATURE_LENGTH = 64
"""Bytes enough to tell any of the formats."""


def format_of_content(data: bytes) -> Format | None:
    return next((each for each in FORMATS if re.match(each.signature, data, re.DOTALL)), None)


def format_of_name(path: str | os.PathLike[str]) -> Format | None:
    suffix = os.path.splitext(path)[1].lower()
    return next((each for each in FORMATS if suffix in each.suffixes.split()), None)


def list_suffixes() -> str:
    return ", ".join(each.suffix for each in FORMATS if each is not LACUNA)
