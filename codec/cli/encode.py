"""`lacuna encode`."""

import contextlib
import math
import re
from functools import partial
from typing import Any

import click

from codec.cli.options import (
    Request,
    examples,
    frame_option,
    max_pixels_option,
    option,
    refuse_together,
    strip_option,
    takes_request,
)
from codec.format.header import LARGEST_TILE, SMALLEST_TILE

_UNITS = {"": 1, "k": 1000, "m": 1000**2, "ki": 1024, "mi": 1024**2}
_ABOVE_ZERO = click.FloatRange(0, 1000, min_open=True)


def _parse_size(text: str) -> int:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([km]i?|)b?", text.lower())
    if not match or (size := int(float(match[1]) * _UNITS[match[2]])) < 1:
        raise click.BadParameter(f"{text!r} is not a size such as 20000, 20k or 1.5M.")
    return size


def _parse_number(text: str) -> float:
    """Whole numbers stay whole, however large."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    raise click.BadParameter(f"{text!r} is not a number.")


def _parse_bound(text: str) -> float:
    if not 0 <= (bound := _parse_number(text)) < math.inf:
        raise click.BadParameter(f"{text} is not a number of 0 or more.")
    return bound


@click.command(
    epilog=examples(
        "lacuna encode photo.jpg                    # writes photo.lac",
        "lacuna encode photo.png small.lac --size 20k",
        "lacuna encode depth.png --max-error 2 --no-data 0",
        "lacuna encode terrain.tif --max-error 0.05",
        "lacuna encode album -o packed -q 50        # a whole tree",
    )
)
@option(
    "-q",
    "--quality",
    type=click.FloatRange(0, 100),
    metavar="Q",
    help="0 to 100; higher is better.  [default: 60, for 8 and 16 bits]",
)
@option(
    "-e",
    "--effort",
    type=click.IntRange(1, 9),
    metavar="E",
    help="1 to 9; higher is slower and smaller.  [default: 5]",
)
@option(
    "--tune",
    type=click.Choice(["visual", "texture", "psnr"]),
    help="What to serve: the eye; the eye, with free synthesis; or PSNR."
    "  [default: visual; psnr with --psnr, for bands, and for deep grey]",
)
@option("--size", type=_parse_size, metavar="BYTES", help="Fit in this size, such as 20k.")
@option("--bpp", type=_ABOVE_ZERO, metavar="B", help="Fit in this many bits per pixel.")
@option("--psnr", type=_ABOVE_ZERO, metavar="DB", help="Reach this PSNR.")
@option("--lossless", is_flag=True, help="Keep every sample exactly.")
@option("--max-error", type=_parse_bound, metavar="N", help="Keep every sample within N.")
@option(
    "--no-data",
    type=_parse_number,
    metavar="V",
    help="Keep this value exact: it means unknown.  [default: what the file declares]",
)
@option("--bands", is_flag=True, help="Take every channel as plain data, and none as alpha.")
@option(
    "--alpha-quality",
    type=click.FloatRange(0, 100),
    metavar="Q",
    help="0 to 100: let alpha be lossy.  [default: exact]",
)
@option("--fast-decode", is_flag=True, help="Make a file that opens quickly, for more bytes.")
@option(
    "--preview/--no-preview",
    default=None,
    help="Carry a small preview.  [default: above 4 megapixels]",
)
@option(
    "--remove",
    type=click.FloatRange(0, 1),
    metavar="R",
    help="Leave out this share of the blocks, 0 to 1.",
)
@option("--no-inpainting", is_flag=True, help="Leave nothing for the decoder to paint.")
@option(
    "--tile",
    type=click.IntRange(SMALLEST_TILE, LARGEST_TILE),
    metavar="N",
    help=f"Tile side, {SMALLEST_TILE} to {LARGEST_TILE}. Damage costs less in smaller tiles.",
)
@frame_option
@strip_option
@max_pixels_option
@takes_request
def encode(
    request: Request,
    bpp: float | None,
    no_inpainting: bool,
    frame: int | None,
    strip: bool,
    max_pixels: int,
    **flags: Any,
) -> int:
    """Compress pictures into .lac files.

    IN is PNG, JPEG, TIFF, WebP, AVIF, JPEG XL, HEIC, BMP, GIF, PNM, PFM or .npy, or - for stdin.
    Every frame and page is kept. Several files or a folder need -o FOLDER.
    """
    from codec.cli.packing import Packing, pack_file
    from codec.cli.planning import READABLE_PICTURES, Direction, make_plan
    from codec.cli.running import run_plan
    from codec.files.formats import LACUNA

    targets = ("quality", "size", "psnr", "lossless", "max_error")
    refuse_together(**{name: flags[name] for name in targets}, bpp=bpp)
    if bpp is not None and math.isnan(bpp):
        raise click.UsageError("--bpp must be a number")
    refuse_together(remove=flags["remove"], no_inpainting=no_inpainting)
    for name in ("lossless", "max_error", "bands"):
        refuse_together(**{name: flags[name]}, alpha_quality=flags["alpha_quality"])
    options = {name: it for name, it in flags.items() if it is not None and it is not False}
    options |= {"inpainting": not no_inpainting, "preview": flags["preview"]}
    plan = make_plan(request, Direction(READABLE_PICTURES, (LACUNA,), LACUNA.suffix))
    settings = Packing(options, bpp, frame, strip, max_pixels)
    return run_plan(plan, partial(pack_file, settings), request)
