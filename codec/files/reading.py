"""Reading a picture file of any format, known by its content."""

import os
import re
from pathlib import Path

from bitstream.errors import FormatError
from codec.files.formats import FORMATS, format_of_content
from codec.files.orientation import upright
from codec.files.picture import Picture, PictureError
from codec.format.header import MAX_PIXELS

_HEIF_SIGNATURE = re.compile(rb"....ftyp(hei[cx]|mif1)", re.DOTALL)


def read_picture(path: str | os.PathLike[str], *, max_pixels: int = MAX_PIXELS) -> Picture:
    """The picture in a file, at full depth and turned the way it is displayed."""
    return parse_picture(Path(path).read_bytes(), max_pixels=max_pixels)


def parse_picture(data: bytes, *, max_pixels: int = MAX_PIXELS) -> Picture:
    """`read_picture` for a file that is already in memory."""
    file_format = format_of_content(data)
    if file_format is None:
        raise PictureError(_explain_unknown(data))
    reader = file_format.load()
    try:
        picture: Picture = reader.read(data, max_pixels)
    except (PictureError, FormatError, MemoryError):
        raise
    except Exception as error:  # Each library has exceptions of its own for a bad file.
        cause = str(error) or type(error).__name__
        raise PictureError(f"damaged or unsupported {file_format.name} file: {cause}") from error
    picture.metadata = {key: value for key, value in picture.metadata.items() if value}
    return upright(picture)


def _explain_unknown(data: bytes) -> str:
    if not data:
        return "the file is empty"
    if _HEIF_SIGNATURE.match(data):
        return "HEIC pictures cannot be read; convert to PNG or TIFF first"
    return f"not a picture in a known format ({', '.join(each.name for each in FORMATS)})"
