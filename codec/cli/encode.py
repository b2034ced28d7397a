"""`lacuna encode`."""

import math
import re
from functools import partial
from typing import TYPE_CHECKING, Any

import click

import codec
from codec.cli.options import (
    Request,
    examples,
    max_pixels_option,
    option,
    refuse_together,
    strip_option,
    takes_request,
)
from codec.format.header import LARGEST_TILE, SMALLEST_TILE

if TYPE_CHECKING:
    from codec.cli.conversion import Product, Work

_UNITS = {"": 1, "k": 1000, "m": 1000**2, "ki": 1024, "mi": 1024**2}
_ABOVE_ZERO = click.FloatRange(0, 1000, min_open=True)


def _parse_size(text: str) -> int:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([km]i?|)b?", text.lower())
    if not match or (size := int(float(match[1]) * _UNITS[match[2]])) < 1:
        raise ValueError(f"{text!r} is not a size such as 20000, 20k or 1.5M.")
    return size


@click.command(
    epilog=examples(
        "lacuna encode photo.jpg                    # writes photo.lac",
        "lacuna encode photo.png small.lac --size 20k",
        "lacuna encode depth.png --max-error 2 --no-data 0",
        "lacuna encode album -o packed -q 50        # a whole tree",
    )
)
@option(
    "-q",
    "--quality",
    type=click.FloatRange(0, 100),
    metavar="Q",
    help="0 to 100; higher is better.  [default: 60]",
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
    "  [default: visual; psnr for 16-bit grey]",
)
@option("--size", type=_parse_size, metavar="BYTES", help="Fit in this size, such as 20k.")
@option("--bpp", type=_ABOVE_ZERO, metavar="B", help="Fit in this many bits per pixel.")
@option("--psnr", type=_ABOVE_ZERO, metavar="DB", help="Reach this PSNR.")
@option("--lossless", is_flag=True, help="Keep every sample exactly.")
@option("--max-error", type=click.IntRange(0), metavar="N", help="Keep every sample within N.")
@option(
    "--no-data",
    type=click.IntRange(0),
    metavar="V",
    help="Keep this value exact: it means unknown.",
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
@strip_option
@max_pixels_option
@takes_request
def encode(
    request: Request,
    bpp: float | None,
    no_inpainting: bool,
    strip: bool,
    max_pixels: int,
    **flags: Any,
) -> int:
    """Compress pictures into .lac files.

    IN is PNG, JPEG, TIFF, WebP, AVIF, JPEG XL, BMP, GIF or PNM, or - for stdin. Several files or
    a folder need -o FOLDER.
    """
    from codec.cli.planning import PICTURE_FORMATS, Direction, make_plan
    from codec.cli.running import run_plan
    from codec.files.formats import LACUNA

    targets = ("quality", "size", "psnr", "lossless", "max_error")
    refuse_together(**{name: flags[name] for name in targets}, bpp=bpp)
    if bpp is not None and math.isnan(bpp):
        raise click.UsageError("--bpp must be a number")
    refuse_together(remove=flags["remove"], no_inpainting=no_inpainting)
    options = {name: value for name, value in flags.items() if value is not None}
    options["inpainting"] = not no_inpainting
    plan = make_plan(request, Direction(PICTURE_FORMATS, (LACUNA,), LACUNA.suffix))
    return run_plan(plan, partial(_encode, options, bpp, strip, max_pixels), request)


def _encode(
    options: dict[str, Any], bpp: float | None, strip: bool, max_pixels: int, work: "Work"
) -> "Product":
    from codec.cli.conversion import Product
    from codec.files.metadata import stripped
    from codec.files.reading import parse_picture
    from codec.files.samples import fit_for_codec, prefer_16_bits
    from codec.threads import watch

    picture = parse_picture(work.inputs["picture"], max_pixels=max_pixels)
    if picture.losses and (options["lossless"] or "max_error" in options):
        promise = "--lossless" if options["lossless"] else "--max-error"
        raise ValueError(f"{promise} would lose samples: {'; '.join(picture.losses)}")
    picture = fit_for_codec(prefer_16_bits(picture))
    height, width = picture.pixels.shape[:2]
    if bpp is not None:
        options = options | {"size": max(1, int(bpp * width * height / 8))}
    metadata = stripped(picture.metadata) if strip else picture.metadata
    with watch(work.report_progress):
        data = codec.encode(picture.pixels, metadata=metadata, threads=work.threads, **options)
    rate, removed = 8 * len(data) / (width * height), codec.info(data).removed
    summary = f"{len(data):,} bytes, {rate:.3f} bits per pixel"
    summary += f", {removed:.0%} left out" if removed >= 0.005 else ""
    facts = {"width": width, "height": height, "bpp": rate, "removed": removed}
    return Product({"picture": data}, picture.losses + picture.notes, summary, facts)
