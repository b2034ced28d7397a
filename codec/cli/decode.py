"""`lacuna decode`."""

from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import click

from codec import FormatError
from codec.cli.options import (
    Request,
    examples,
    format_option,
    max_pixels_option,
    option,
    strip_option,
    takes_request,
)
from codec.format.sections import File, as_stream

if TYPE_CHECKING:
    from codec.cli.conversion import Product, Work


@click.command(
    epilog=examples(
        "lacuna decode photo.lac                    # writes photo.png",
        "lacuna decode photo.lac photo.tif",
        "lacuna decode damaged.lac saved.png --recover",
        "lacuna decode packed -o album --format webp",
    )
)
@option("--recover", is_flag=True, help="Paint in the tiles of a damaged file that are lost.")
@format_option
@strip_option
@max_pixels_option
@takes_request
def decode(
    request: Request, recover: bool, suffix: str | None, strip: bool, max_pixels: int
) -> int:
    """Turn .lac files back into pictures.

    The name of OUT chooses the format; otherwise it is PNG. IN or OUT may be - for a pipe.
    Several files or a folder need -o FOLDER.
    """
    from codec.cli.planning import PICTURE_FORMATS, Direction, make_plan
    from codec.cli.running import run_plan
    from codec.files.formats import LACUNA, PNG

    plan = make_plan(request, Direction((LACUNA,), PICTURE_FORMATS, PNG.suffix, suffix))
    return run_plan(plan, partial(_decode, recover, strip, max_pixels), request)


def _decode(recover: bool, strip: bool, max_pixels: int, work: "Work") -> "Product":
    from codec.cli.conversion import Product
    from codec.files import lac
    from codec.files.metadata import stripped
    from codec.files.orientation import upright
    from codec.files.writing import serialise_picture
    from codec.threads import watch

    packed = work.inputs["picture"]
    try:
        with watch(work.report_progress):
            picture = lac.read_data(packed, max_pixels, recover=recover, threads=work.threads)
    except FormatError as error:
        if recover or not _may_be_recovered(packed, max_pixels):
            raise
        raise FormatError(f"{error}; --recover saves the tiles that are whole") from error
    picture = upright(picture)
    if strip:
        picture.metadata = stripped(picture.metadata)
    data, notes = serialise_picture(picture, work.formats["picture"])
    height, width = picture.pixels.shape[:2]
    summary = f"{width}x{height}, {len(data):,} bytes"
    return Product(
        {"picture": data}, picture.notes + notes, summary, {"width": width, "height": height}
    )


def _may_be_recovered(packed: bytes, max_pixels: int) -> bool:
    file = File(as_stream(packed))
    if file.header.counted_pixels > max_pixels:
        return False
    for section in file.tiles:
        with suppress(FormatError):
            file.read(section, "a tile")
            return True
    return False
