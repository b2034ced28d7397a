"""What `lacuna decode` does to one file."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

from bitstream.streams import opened
from codec import FormatError
from codec.cli.conversion import Product, Work
from codec.decoder import Reader
from codec.files import lac
from codec.files.formats import LACUNA, Format
from codec.files.metadata import pack_number, stripped
from codec.files.picture import Picture
from codec.files.reading import finished
from codec.files.writing import fit_picture, stream_picture
from codec.format.header import Box
from codec.threads import watch


@dataclass(frozen=True)
class Unpacking:
    frame: int | None
    region: Box | None
    preview: bool
    recover: bool
    strip: bool
    max_pixels: int


def unpack_file(settings: Unpacking, work: Work) -> Product:
    """The product's output decodes each frame as it is written."""
    product = Product({}, [], "")
    pieces = _unpack(settings, work, product)
    product.outputs = {"picture": chain([next(pieces)], pieces)}  # so that refusals come now
    return product


def _unpack(settings: Unpacking, work: Work, product: Product) -> Iterator[bytes]:
    file_format = work.formats["picture"]
    with opened(work.inputs["picture"]) as stream:
        reader = Reader(
            stream, recover=settings.recover, max_pixels=settings.max_pixels, threads=work.threads
        )
        share = 1 if settings.frame is not None else 1 / len(reader.frames)
        with watch(lambda fraction: work.report_progress(fraction * share)):
            picture = finished(_read(reader, settings), LACUNA)
        no_data = _stated_no_data(reader, settings.frame, file_format)
        picture = picture.mapped(partial(_prepare, settings.strip, no_data, product.notes))
        picture = picture.reporting(work.report_progress)
        picture, size = fit_picture(picture, file_format, product.notes, exact_numbers=True), 0
        for piece in stream_picture(picture, file_format):
            size += len(piece)
            yield piece
    count = picture.frames.count if picture.frames else 1
    frames = f"{count:,} frames, " * (count > 1)
    product.summary = f"{picture.width}x{picture.height}, {frames}{size:,} bytes"
    product.facts |= {"width": picture.width, "height": picture.height, "frames": count}


def _read(reader: Reader, settings: Unpacking) -> Picture:
    if settings.preview:
        return lac.read_preview(reader)
    try:
        if settings.frame is None:
            return lac.read_all(reader, settings.region)
        return lac.read_one(reader, settings.frame, settings.region)
    except FormatError as error:
        if settings.recover or not _may_be_recovered(reader, settings.max_pixels):
            raise
        raise FormatError(f"{error}; --recover saves the tiles that are whole") from error


def _stated_no_data(reader: Reader, frame: int | None, file_format: Format) -> dict[str, bytes]:
    """The value that the frames were coded with, for a format that can declare it."""
    frames = reader.frames if frame is None else [reader.frames[frame]]
    value, *others = {each.header.no_data for each in frames}
    if value is None or others or "no-data" not in file_format.metadata:
        return {}
    return {"no-data": pack_number(value)}


def _prepare(strip: bool, no_data: dict[str, bytes], notes: list[str], frame: Picture) -> Picture:
    notes += [line for line in frame.notes if line not in notes]
    return replace(frame, metadata=stripped(frame.metadata) if strip else no_data | frame.metadata)


def _may_be_recovered(reader: Reader, max_pixels: int) -> bool:
    if any(frame.header.counted_pixels > max_pixels for frame in reader.frames):
        return False
    for section in reader.tiles:
        with suppress(FormatError):
            reader.read(section, "a tile")
            return True
    return False
