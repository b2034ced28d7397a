"""`lacuna decode`."""

import re
from functools import partial
from typing import Any

import click

from codec.cli.options import (
    Request,
    examples,
    format_option,
    frame_option,
    max_pixels_option,
    option,
    refuse_together,
    strip_option,
    takes_request,
)
from codec.format.header import Box


def _parse_region(text: str) -> Box:
    if match := re.fullmatch(r"(\d+), ?(\d+), ?(0*[1-9]\d*), ?(0*[1-9]\d*)", text):
        return Box(*map(int, match.groups()))
    raise click.BadParameter(f"{text!r} is not X,Y,WIDTH,HEIGHT, such as 100,50,640,480.")


@click.command(
    epilog=examples(
        "lacuna decode photo.lac                    # writes photo.png",
        "lacuna decode photo.lac photo.tif",
        "lacuna decode film.lac still.png --frame 12",
        "lacuna decode map.lac part.tif --region 100,50,640,480",
        "lacuna decode damaged.lac saved.png --recover",
        "lacuna decode packed -o album --format webp",
    )
)
@option("--recover", is_flag=True, help="Paint in the tiles of a damaged file that are lost.")
@frame_option
@option(
    "--region",
    type=_parse_region,
    metavar="X,Y,W,H",
    help="Read and write only this rectangle.",
)
@option("--preview", is_flag=True, help="Write a small preview in place of the picture.")
@format_option
@strip_option
@max_pixels_option
@takes_request
def decode(request: Request, suffix: str | None, **flags: Any) -> int:
    """Turn .lac files back into pictures.

    The name of OUT chooses the format; otherwise it is PNG, or TIFF for what PNG cannot hold.
    IN or OUT may be - for a pipe. Several files or a folder need -o FOLDER.
    """
    from codec.cli.planning import PICTURE_FORMATS, Direction, make_plan
    from codec.cli.running import run_plan
    from codec.cli.unpacking import Unpacking, unpack_file
    from codec.files.formats import LACUNA, PNG
    from codec.files.lac import usual_format

    for name in ("frame", "region"):
        refuse_together(**{name: flags[name]}, preview=flags["preview"])
    direction = Direction((LACUNA,), PICTURE_FORMATS, PNG.suffix, suffix, usual_format)
    plan = make_plan(request, direction)
    return run_plan(plan, partial(unpack_file, Unpacking(**flags)), request)
