"""What `lacuna decode` does to one file."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from bitstream.streams import as_stream
from codec import FormatError
from codec.cli.conversion import Product, Work
from codec.decoder import Reader
from codec.files import lac
from codec.files.formats import LACUNA, Format
from codec.files.metadata import pack_number, stripped
from codec.files.picture import Picture
from codec.files.reading import finished
from codec.files.source import Source
from codec.files.writing import fit_picture, stream_picture
from codec.threads import watch


@dataclass(frozen=True)
class Unpacking:
    frame: int | None
    recover: bool
    strip: bool
    max_pixels: int


def unpack_file(settings: Unpacking, work: Work) -> Product:
    file_format = work.formats["picture"]
    source = Source(work.inputs["picture"], settings.max_pixels)
    reader = Reader(
        as_stream(source.data),
        recover=settings.recover,
        max_pixels=settings.max_pixels,
        threads=work.threads,
    )
    share = 1 if settings.frame is not None else 1 / len(reader.frames)
    with watch(lambda fraction: work.report_progress(fraction * share)):
        picture = finished(_read(reader, settings), LACUNA)
    no_data = reader.frames[settings.frame or 0].header.no_data
    picture = picture.mapped(partial(_with_metadata, settings.strip, no_data, file_format))
    notes = list(picture.notes)
    picture = picture.reporting(work.report_progress)
    fitted = fit_picture(picture, file_format, notes, exact_numbers=True)
    count = fitted.frames.count if fitted.frames else 1
    summary = f"{picture.width}x{picture.height}" + f", {count:,} frames" * (count > 1)
    facts = {"width": picture.width, "height": picture.height, "frames": count}

    def write() -> Iterator[bytes]:
        size = 0
        for piece in stream_picture(fitted, file_format):
            size += len(piece)
            yield piece
        product.summary += f", {size:,} bytes"

    product = Product({"picture": write()}, notes, summary, facts)
    return product


def _read(reader: Reader, settings: Unpacking) -> Picture:
    try:
        if settings.frame is None:
            return lac.read_all(reader)
        return lac.read_one(reader, settings.frame)
    except FormatError as error:
        if settings.recover or not _may_be_recovered(reader, settings.max_pixels):
            raise
        raise FormatError(f"{error}; --recover saves the tiles that are whole") from error


def _with_metadata(
    strip: bool, no_data: float | None, file_format: Format, picture: Picture
) -> Picture:
    if strip:
        return replace(picture, metadata=stripped(picture.metadata))
    if no_data is None or "no-data" not in file_format.metadata:
        return picture
    return replace(picture, metadata={"no-data": pack_number(no_data)} | picture.metadata)


def _may_be_recovered(reader: Reader, max_pixels: int) -> bool:
    if any(frame.header.counted_pixels > max_pixels for frame in reader.frames):
        return False
    for section in reader.tiles:
        with suppress(FormatError):
            reader.read(section, "a tile")
            return True
    return False
