"""Lacuna's own files, as one format among the others."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bitstream.errors import FormatError
from bitstream.streams import as_stream
from codec.files.editing import alone, reframed
from codec.files.formats import PNG, TIFF, Format
from codec.files.metadata import has_layout, stripped
from codec.files.pages import PageRecorder, each_page
from codec.files.picture import RGB, Frames, Picture, count_channels, usual_band_roles
from codec.files.source import Source
from codec.format.header import Box, Header
from codec.format.sections import File
from codec.options import Options, checked_region

if TYPE_CHECKING:
    from codec.decoder import Reader


def read(source: Source) -> Picture:
    from codec.decoder import Reader

    source.claim(0, source.size)
    reader = Reader(as_stream(source.data), max_pixels=source.max_pixels)
    source.is_lossy = reader.header.max_error != 0
    return read_all(reader)


def read_all(reader: "Reader", region: Box | None = None) -> Picture:
    """The first frame, with the others to be decoded when they are asked for."""
    headers = [frame.header for frame in reader.frames]
    # Checked now, so that no fault is met halfway through an output.
    for header in set(headers) if region else ():
        checked_region(region, header)
    if not reader.recover and region is None:
        reader.check()
    metadata, notes = _read_metadata(reader)
    first = reader.frame(0, len(headers) == 1, region)

    def read_frames() -> Iterator[Picture]:
        for number, (header, own) in enumerate(zip(headers, each_page(metadata), strict=False)):
            pixels = reader.frame(number, False, region) if number else first
            yield _describe(Picture(pixels, own, notes=notes), header, region)

    picture = next(read_frames())
    durations = [it.duration for it in reader.frames if it.duration is not None] or None
    if len(headers) > 1 or durations:
        alike = len({(header.shape, header.dtype) for header in headers}) == 1
        paged = not alike or _is_paged(metadata)
        picture.frames = Frames(len(headers), read_frames, durations, reader.loop, paged, alike)
    return picture


def read_one(reader: "Reader", number: int, region: Box | None = None) -> Picture:
    """One frame, from no more of the file than it needs."""
    if not reader.recover and region is None:
        reader.check_outline()
    return _take_out(reader, number, reader.frame(number, True, region), region)


def read_preview(reader: "Reader") -> Picture:
    return _take_out(reader, 0, reader.small_picture(), None)


def usual_format(path: Path) -> Format:
    """PNG, or TIFF for a file whose samples or pages PNG cannot hold."""
    try:
        with path.open("rb") as stream:
            headers = [frame.header for frame in File(stream).frames]
    except (OSError, FormatError):  # which whoever decodes the file reports
        return PNG
    fits = all(
        (it.shape, it.dtype) == (headers[0].shape, headers[0].dtype)
        and it.dtype in (np.uint8, np.uint16)
        and (not it.bands or it.channels == len(RGB))
        for it in headers
    )
    return PNG if fits else TIFF


def write(picture: Picture) -> bytes:
    return encode(picture, lossless=True)


def write_frames(picture: Picture) -> Iterator[bytes]:
    yield write(picture)


def encode(picture: Picture, *, strip: bool = False, **options: Any) -> bytes:
    """All the frames, with the bands and the no-data value that each one's metadata declares."""
    from codec.encoder import encode_pages

    metadata, frames = _to_store(picture, strip), picture.frames
    declared = [_Declared.by(picture)]
    if frames and frames.paged:
        recorder = PageRecorder(metadata)
        for page in islice(frames, 1, None):
            recorder.add(_to_store(page, strip))
            declared.append(_Declared.by(page))
        metadata |= recorder.finish()
    return encode_pages(
        (frame.pixels for frame in frames or [picture]),
        frames.durations if frames else None,
        frames.loop if frames else None,
        metadata,
        Options(**options),
        lambda number, given: declared[min(number, len(declared) - 1)].adapt(given),
    )


class _Declared(NamedTuple):
    """What a page's metadata means for its coding."""

    no_data: float | None
    bands: bool
    is_rgb: bool
    is_mask: bool  # which is exact under every target

    @classmethod
    def by(cls, page: Picture) -> "_Declared":
        no_data = None if math.isnan(page.no_data or 0) else page.no_data  # NaN is always kept
        is_mask = has_layout(page.metadata, "mask") or page.metadata.get("dtype") == b"bool"
        return cls(no_data, page.bands, page.roles == RGB, is_mask)

    def adapt(self, given: Options) -> Options:
        if self.is_mask:
            return replace(given.without_loss(), max_error=None, no_data=None)
        options = given if given.no_data is not None else replace(given, no_data=self.no_data)
        # GeoTIFF's value holds for each sample, where ours holds for whole pixels unless in bands.
        is_by_sample = self.no_data is not None and self.is_rgb and given.max_error
        if self.bands or is_by_sample:
            return replace(options, bands=True, alpha_quality=None)
        return options


def _to_store(picture: Picture, strip: bool) -> dict[str, bytes]:
    metadata = stripped(picture.metadata) if strip else dict(picture.metadata)
    if picture.bands and picture.roles == usual_band_roles(count_channels(picture.pixels)):
        metadata.pop("channels", None)  # The header says as much.
    return metadata


def _read_metadata(reader: "Reader") -> tuple[dict[str, bytes], list[str]]:
    try:
        return reader.metadata(), []
    except FormatError:
        if not reader.recover:
            raise
        return {}, ["the metadata is damaged and is left out"]


def _is_paged(metadata: dict[str, bytes]) -> bool:
    return "pages" in metadata or "palette-twins" in metadata


def _take_out(reader: "Reader", number: int, pixels: np.ndarray, region: Box | None) -> Picture:
    metadata, notes = _read_metadata(reader)
    own = next(islice(each_page(metadata), number if _is_paged(metadata) else 0, None))
    picture = Picture(pixels, own, notes=notes)
    if len(reader.frames) > 1:
        picture = alone(picture, Picture(pixels, metadata))
    return _describe(picture, reader.frames[number].header, region)


def _describe(picture: Picture, header: Header, region: Box | None) -> Picture:
    """`picture`, which is a frame, a region of one or its preview, with metadata true of it."""
    if header.bands and not picture.metadata.keys() & {"channels", "premultiplied"}:
        picture.set_roles(usual_band_roles(header.channels))
    if picture.pixels.shape == header.shape:
        return picture
    return reframed(picture, header.whole, region or header.whole)
