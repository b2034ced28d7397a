"""The file formats, how each is recognised, and what each can hold."""

import importlib
import os
import re
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Literal

from bitstream.container import SIGNATURE

ANY = "*"


@dataclass(frozen=True)
class Format:
    name: str
    module: str
    """The module here that has `read(source)`, `write(picture)` and perhaps `write_frames`."""
    suffixes: str
    signature: bytes
    """A regular expression for the start of a file."""
    metadata: str = ""
    """The metadata keys that it can hold, or `ANY`."""
    dtypes: str = "uint8"
    """The sample types that it can hold, the deepest last, or `ANY`."""
    alpha: bool = True
    grey: bool = True
    lossy: bool = False
    max_side: int = 2**31 - 1
    frames: Literal["", "alike", "any"] = ""
    """Which frames it can hold together: none, those of one shape and type, or any."""
    timed: bool = False
    """Its frames have durations."""

    def load(self) -> ModuleType:
        """Import the module, which is put off because each needs a library of its own."""
        return importlib.import_module(f"codec.files.{self.module}")

    @property
    def suffix(self) -> str:
        return self.suffixes.split()[0]


_DEEP = "uint8 uint16"

_COMMON = "icc exif xmp"

LACUNA = Format("Lacuna", "lac", ".lac", re.escape(SIGNATURE), ANY, ANY, frames="any", timed=True)
PNG = Format(
    "PNG",
    "png",
    ".png .apng",
    rb"\x89PNG\r\n\x1a\n",
    f"{_COMMON} comment dpi aspect png-colour png-text png-place png-hints",
    _DEEP,
    frames="alike",
    timed=True,
)
TIFF = Format(
    "TIFF",
    "tiff",
    ".tif .tiff",
    rb"II[*+]\0|MM\0[*+]",
    f"{_COMMON} iptc dpi aspect geotiff tiff no-data stack pages",
    ANY,
    frames="any",
)
_PNM = Format("PNM", "pnm", ".pnm .ppm", rb"P[1-6][\s#]", "comment", _DEEP, alpha=False)
FORMATS = (
    PNG,
    Format(
        "JPEG",
        "jpeg",
        ".jpg .jpeg .jpe .jfif",
        rb"\xff\xd8\xff",
        f"{_COMMON} iptc comment dpi aspect",
        alpha=False,
        lossy=True,
        max_side=65500,
    ),
    TIFF,
    Format(
        "WebP",
        "webp",
        ".webp",
        rb"RIFF....WEBP",
        _COMMON,
        grey=False,
        max_side=16383,
        frames="alike",
        timed=True,
    ),
    Format(
        "AVIF",
        "avif",
        ".avif",
        rb"....ftyp(....){0,12}?avi[fs]",
        f"{_COMMON} png-colour aspect",
        _DEEP,
        lossy=True,
        frames="alike",
        timed=True,
    ),
    Format(
        "JPEG XL",
        "jpeg_xl",
        ".jxl",
        rb"\xff\x0a|\0\0\0\x0cJXL ",
        f"{_COMMON} png-colour peak",
        _DEEP,
        frames="alike",
        timed=True,
    ),
    Format("BMP", "bmp", ".bmp", rb"BM.{12}[\x0c-\x7c]\0\0\0", "dpi"),
    Format(
        "GIF", "gif", ".gif", rb"GIF8[79]a", "comment", max_side=65535, frames="alike", timed=True
    ),
    _PNM,
    replace(_PNM, module="pgm", suffixes=".pgm"),
    replace(_PNM, module="pbm", suffixes=".pbm"),
    Format("PAM", "pam", ".pam", rb"P7\s", "comment", _DEEP),
    Format("PFM", "pfm", ".pfm", rb"P[Ff]\s", "pfm-scale", "float32", alpha=False),
    Format("NumPy", "npy", ".npy", rb"\x93NUMPY", dtypes=ANY, frames="alike"),
    LACUNA,
)
"""Those that are both read and written."""
_HEIC = Format("HEIC", "heic", ".heic .heif .hif", rb"....ftyp(he[iv][cxms]|m[is]f1)", lossy=True)
READABLE = (*FORMATS, _HEIC)

SIGNATURE_LENGTH = 64
"""Bytes enough to tell any of the formats."""


def format_of_content(data: bytes) -> Format | None:
    return next((each for each in READABLE if re.match(each.signature, data, re.DOTALL)), None)


def format_of_name(
    path: str | os.PathLike[str], among: tuple[Format, ...] = FORMATS
) -> Format | None:
    suffix = os.path.splitext(path)[1].lower()
    return next((each for each in among if suffix in each.suffixes.split()), None)


def list_suffixes() -> str:
    return ", ".join(each.suffix for each in FORMATS if each is not LACUNA)
