"""Writing TIFF a page at a time, with its samples stored as their source had them."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, FILETYPE, PHOTOMETRIC, PLANARCONFIG, PREDICTOR

from codec.files import ifd, stacks, tiff_metadata
from codec.files.ifd import Directory, Field, Kind, Layout
from codec.files.metadata import has_layout
from codec.files.pages import inherited
from codec.files.palette import find_indices
from codec.files.picture import GREY, PREMULTIPLIED_ALPHA, RGB, Picture, PictureError, full_scale
from codec.files.samples import multiply_by_alpha, narrow, original_type, pack_bits, rescale
from codec.files.tags import Tag
from codec.files.tiff_samples import EXTRA_ROLES, invert

_SAMPLE_FORMATS = {"u": 1, "i": 2, "f": 3, "c": 6}
_EXTRA_SAMPLES = {role: code for code, role in EXTRA_ROLES.items()}
# The odd depths of grey that readers commonly take.
_COMMON_BITS = (1, 2, 4, 12)
# Larger strips compress a little better; smaller ones let a reader take a part.
_STRIP_BYTES = 1 << 18
_CLASSIC_LIMIT = 2**32
_ROOM_FOR_TAGS = 1 << 28


class _Stored(NamedTuple):
    samples: np.ndarray
    """With an axis for the channels."""
    bits: int
    photometric: PHOTOMETRIC
    extras: tuple[str, ...]
    """The roles of the channels after the colours."""
    tags: Directory


def write_pages(picture: Picture) -> Iterator[bytes]:
    frames, shape = picture.frames, stacks.stated_shape(picture)
    count = frames.count if frames else 1
    is_big = count * original_type(picture).nbytes > _CLASSIC_LIMIT - _ROOM_FOR_TAGS
    layout, position = Layout(tiff_metadata.byte_order(picture.metadata), is_big), 0
    for number, page in enumerate(frames or [picture]):
        if number and frames and not frames.paged:
            page = replace(page, metadata=inherited(picture.metadata))
        tags = tiff_metadata.to_tags(page, layout.order, None if number else shape)
        strips = _write_strips(page, tags, layout)
        front = b"" if number else ifd.pack_front(tags, layout)
        position += len(front)
        # The directory's length does not depend on the offsets in it.
        start = position + len(ifd.pack_directory(tags, layout, 0, first=not number))
        *offsets, end = accumulate(map(len, strips), initial=start)
        if end >= _CLASSIC_LIMIT and not is_big:
            raise PictureError("these pages are too large for one TIFF file; take them by --frame")
        tags[Tag.STRIP_OFFSETS] = Field.of(tags[Tag.STRIP_OFFSETS].kind, offsets)
        following = end + end % 2 if number + 1 < count else 0
        yield front + ifd.pack_directory(tags, layout, position, following, first=not number)
        yield from strips
        yield bytes(max(following - end, 0))
        position = following


def _as_stored(page: Picture) -> _Stored:
    roles, tags = page.roles, {}
    if roles == RGB and (indexed := find_indices(page, 2**16)):
        return _as_indices(*indexed)
    page = replace(page, pixels=np.atleast_3d(original_type(page)), metadata=dict(page.metadata))
    if page.pixels.dtype == bool:
        page = Picture(page.pixels * np.uint8(255), page.metadata | {"white": b"1"})
    if "premultiplied" in page.metadata and page.has_alpha:
        page.pixels, roles = multiply_by_alpha(page.pixels), (*roles[:-1], PREMULTIPLIED_ALPHA)
    colours = RGB if roles[:3] == RGB else GREY
    photometric = PHOTOMETRIC.RGB if colours == RGB else PHOTOMETRIC.MINISBLACK
    if colours == GREY and has_layout(page.metadata, "white-is-zero"):
        photometric = PHOTOMETRIC.MINISWHITE
        invert(page)
    samples, bits, no_data = page.pixels, 8 * page.pixels.itemsize, page.metadata.get("no-data")
    if "white" in page.metadata and samples.dtype.char in "BH":
        narrowed, white = narrow(page)
        is_common = roles == GREY and white.bit_length() in _COMMON_BITS
        if (white + 1).bit_count() == 1 and (is_common or has_layout(page.metadata, "packed")):
            if page.no_data is not None:
                no_data = b"%d" % rescale(np.array(page.no_data), int(full_scale(samples)), white)
            samples, bits = narrowed, white.bit_length()
    if no_data:
        tags[Tag.NO_DATA.value] = Field.of(Kind.ASCII, no_data)
    if has_layout(page.metadata, "mask"):
        photometric = PHOTOMETRIC.MASK
        tags[Tag.SUBFILE_TYPE] = Field.of(Kind.LONG, [FILETYPE.MASK])
    return _Stored(samples, bits, photometric, roles[len(colours) :], tags)


def _as_indices(indices: np.ndarray, palette: np.ndarray) -> _Stored:
    bits = next(bits for bits in (1, 2, 4, 8, 16) if len(palette) <= 2**bits)
    colours = np.zeros((3, 2**bits), np.uint16)
    colours[:, : len(palette)] = rescale(palette, int(full_scale(palette)), 65535).T
    tags: Directory = {Tag.COLOUR_MAP: Field.of(Kind.SHORT, colours.flat)}
    return _Stored(indices[..., None], bits, PHOTOMETRIC.PALETTE, (), tags)


def _write_strips(page: Picture, tags: Directory, layout: Layout) -> list[bytes]:
    """Deflate the samples, and describe them in `tags`."""
    samples, bits, photometric, extras, own_tags = _as_stored(page)
    if Tag.NO_DATA in tags and photometric != PHOTOMETRIC.PALETTE:
        del tags[Tag.NO_DATA]
        page.notes.append("the no-data value was an index of the palette, and is not kept")
    height, width, channels = samples.shape
    is_planar = has_layout(page.metadata, "planar")
    is_packed = bits < 8 * samples.itemsize
    is_predicted = (
        samples.dtype.kind in "iu" and bits in (8, 16, 32) and "palette" not in page.metadata
    )
    rows = max(1, _STRIP_BYTES * (channels if is_planar else 1) // samples[0].nbytes)

    def deflate(strip: np.ndarray) -> bytes:
        if is_packed:
            return zlib.compress(pack_bits(strip, bits).tobytes())
        stored = strip.astype(layout.order + strip.dtype.char)
        if is_predicted:
            stored[:, 1:] -= strip[:, :-1]
        return zlib.compress(stored.tobytes())

    planes = list(np.moveaxis(samples, 2, 0)) if is_planar else [samples]
    strips = [
        deflate(plane[top : top + rows]) for plane in planes for top in range(0, height, rows)
    ]
    shorts = {
        Tag.BITS: [bits] * channels,
        Tag.SAMPLE_FORMAT: [_SAMPLE_FORMATS[samples.dtype.kind]] * channels,
        Tag.CHANNELS: [channels],
        Tag.PHOTOMETRIC: [photometric],
        Tag.PLANAR: [PLANARCONFIG.SEPARATE if is_planar else PLANARCONFIG.CONTIG],
        Tag.COMPRESSION: [COMPRESSION.ADOBE_DEFLATE],
        Tag.PREDICTOR: [PREDICTOR.HORIZONTAL if is_predicted else PREDICTOR.NONE],
        Tag.EXTRA_SAMPLES: [_EXTRA_SAMPLES.get(it, EXTRASAMPLE.UNSPECIFIED) for it in extras],
    }
    longs = {Tag.WIDTH: width, Tag.HEIGHT: height, Tag.ROWS_PER_STRIP: rows}
    tags |= own_tags
    tags |= {tag: Field.of(Kind.SHORT, values) for tag, values in shorts.items() if values}
    tags |= {tag: Field.of(Kind.LONG, [value]) for tag, value in longs.items()}
    lengths = Field.of(Kind.LONG8 if layout.big else Kind.LONG, map(len, strips))
    tags[Tag.STRIP_LENGTHS] = tags[Tag.STRIP_OFFSETS] = lengths
    return strips
