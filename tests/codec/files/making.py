"""Small pictures, and files of them by writers other than ours."""

import io
import shutil
import struct
import subprocess
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image

from codec.files.formats import format_of_name
from codec.files.png_chunks import make_chunk
from codec.files.reading import read_whole
from codec.files.source import Source
from codec.files.writing import serialise_picture
from codec.format.header import MAX_PIXELS

RGB = np.random.default_rng(0).integers(0, 256, (6, 10, 3), np.uint8)
GREY = RGB[..., 0].copy()
DEEP = np.random.default_rng(1).integers(0, 65536, (6, 10, 3), np.uint16)


def by_pillow(image, name, **options):
    stream = io.BytesIO()
    (Image.fromarray(image) if isinstance(image, np.ndarray) else image).save(
        stream, name, **options
    )
    return stream.getvalue()


def by_tifffile(pixels, **options):
    stream = io.BytesIO()
    tifffile.imwrite(stream, pixels, **options)
    return stream.getvalue()


def by_hand(width, height, depth, colour_type, rows, *chunks, interlaced=False):
    header = struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, interlaced)
    samples = zlib.compress(b"".join(b"\0" + row for row in rows))
    chunks = [(b"IHDR", header), *chunks, (b"IDAT", samples), (b"IEND", b"")]
    return b"\x89PNG\r\n\x1a\n" + b"".join(make_chunk(*chunk) for chunk in chunks)


def by_tool(line):
    """What a command line prints. The test is skipped without its program."""
    program, *arguments = line.split()
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run([program, *arguments], check=True, capture_output=True).stdout


def read(data):
    return read_whole(Source(bytes(data), MAX_PIXELS))


def convert(data, suffix):
    """The file in another format, and all that is said on the way."""
    picture = read(data)
    converted, notes = serialise_picture(picture, format_of_name(f"a.{suffix}"))
    return converted, picture.losses + picture.notes + notes


def first_page(data):
    return tifffile.TiffFile(io.BytesIO(data)).pages.first
