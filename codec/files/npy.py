"""NumPy's arrays. Axes before the rows and columns count frames, and one after them bands."""

import io
import math
from collections.abc import Iterator

import numpy as np
from numpy.lib import format as npy_format

from codec.files.metadata import has_layout
from codec.files.picture import Frames, Picture, PictureError, count_channels, plain_bands
from codec.files.pnm import take_samples
from codec.files.samples import original_type
from codec.files.source import Source
from codec.files.stacks import pack_shape, stated_shape


def read(source: Source) -> Picture:
    with source.open() as stream:
        is_first_version = npy_format.read_magic(stream) == (1, 0)
        if is_first_version:
            shape, by_columns, dtype = npy_format.read_array_header_1_0(stream)
        else:
            shape, by_columns, dtype = npy_format.read_array_header_2_0(stream)
        start = stream.tell()
    if dtype.kind not in "biuf" or len(shape) < 2 or min(shape) < 1:
        raise PictureError(f"an array of {dtype} with shape {shape} is no picture")
    frame_shape = shape[-3:] if _ends_in_bands(shape, source.bands) else shape[-2:]
    height, width, *bands = frame_shape
    source.check_size(width, height, *bands)
    count = math.prod(shape[: -len(frame_shape)])
    length = math.prod(frame_shape) * dtype.itemsize
    if start + count * length > source.size:
        raise PictureError("the file is cut short")
    source.claim(0, start + count * length)

    def read_frames() -> Iterator[Picture]:
        if by_columns:  # Every frame is spread over the whole file.
            whole = take_samples(source.data, start, dtype.str, shape[::-1]).T
            return map(Picture, map(np.ascontiguousarray, whole.reshape(count, *frame_shape)))
        pieces = (source.read(start + number * length, length) for number in range(count))
        return (Picture(take_samples(piece, 0, dtype.str, frame_shape)) for piece in pieces)

    picture = next(read_frames())
    if dtype.name not in ("uint8", "uint16") and count_channels(picture.pixels) in (2, 4):
        picture.set_roles(plain_bands(*bands))  # such as a flow field: no alpha
    if shape != (*[count] * (count > 1), *frame_shape):
        picture.metadata["shape"] = pack_shape(shape)
    if count > 1:
        picture.frames = Frames(count, read_frames)
    return picture


def write(picture: Picture) -> bytes:
    return b"".join(write_frames(picture))


def write_frames(picture: Picture) -> Iterator[bytes]:
    frames, dtype = picture.frames, original_type(picture).dtype
    shape = (frames.count, *picture.pixels.shape) if frames else picture.pixels.shape
    # A TIFF file's bands may have lain before its rows, where the frames have them last.
    if (stated := stated_shape(picture)) and not has_layout(picture.metadata, "planar"):
        shape, _ = stated
    header = io.BytesIO()
    description = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    npy_format.write_array_header_1_0(header, description)
    yield header.getvalue()
    for frame in frames or [picture]:
        yield frame.pixels.astype(dtype, copy=False).tobytes()


def _ends_in_bands(shape: tuple[int, ...], asked: bool) -> bool:
    """The file does not say, so the last axis is taken for bands unless it looks like a width."""
    if len(shape) == 2:
        return False
    first, middle, last = shape[-3:]
    if asked or last <= 4 or first == middle:
        return True
    return last != middle and last < first
