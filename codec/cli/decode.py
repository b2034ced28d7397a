"""`lacuna decode`."""

from functools import partial

import click

from codec.cli.options import (
    Request,
    examples,
    format_option,
    frame_option,
    max_pixels_option,
    option,
    strip_option,
    takes_request,
)


@click.command(
    epilog=examples(
        "lacuna decode photo.lac                    # writes photo.png",
        "lacuna decode photo.lac photo.tif",
        "lacuna decode film.lac still.png --frame 12",
        "lacuna decode damaged.lac saved.png --recover",
        "lacuna decode packed -o album --format webp",
    )
)
@option("--recover", is_flag=True, help="Paint in the tiles of a damaged file that are lost.")
@frame_option
@format_option
@strip_option
@max_pixels_option
@takes_request
def decode(
    request: Request,
    recover: bool,
    frame: int | None,
    suffix: str | None,
    strip: bool,
    max_pixels: int,
) -> int:
    """Turn .lac files back into pictures.

    The name of OUT chooses the format; otherwise it is PNG. IN or OUT may be - for a pipe.
    Several files or a folder need -o FOLDER.
    """
    from codec.cli.planning import PICTURE_FORMATS, Direction, make_plan
    from codec.cli.running import run_plan
    from codec.cli.unpacking import Unpacking, unpack_file
    from codec.files.formats import LACUNA, PNG

    plan = make_plan(request, Direction((LACUNA,), PICTURE_FORMATS, PNG.suffix, suffix))
    settings = Unpacking(frame, recover, strip, max_pixels)
    return run_plan(plan, partial(unpack_file, settings), request)
