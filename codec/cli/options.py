"""The arguments and options that commands share."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial, wraps
from typing import Any

import click

from codec.format.header import MAX_PIXELS

FORMAT_NAMES = (
    *("png", "jpg", "tif", "webp", "avif", "jxl", "bmp", "gif"),
    *("pnm", "pam", "pfm", "npy"),
)


@dataclass(frozen=True)
class Request:
    """Which files to work on and how, whatever the work is."""

    paths: tuple[str, ...]
    output: str | None
    force: bool
    threads: int | None
    scheduler: str | None
    as_json: bool
    quiet: bool


def examples(*lines: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  {line}" for line in lines)


class _Option(click.Option):
    """Leaves the range to the help's own words, which read better than `[x>=1]`."""

    def get_help_extra(self, ctx: click.Context) -> click.types.OptionHelpExtra:
        return {}


option = partial(click.option, cls=_Option)

max_pixels_option = option(
    "--max-pixels",
    type=click.IntRange(1),
    default=MAX_PIXELS,
    metavar="N",
    help=f"Refuse larger pictures.  [default: {MAX_PIXELS}]",
)
frame_option = option(
    "--frame", type=click.IntRange(0), metavar="N", help="Take only this frame; the first is 0."
)
strip_option = option("--strip", is_flag=True, help="Drop all metadata.")
format_option = option(
    "--format",
    "suffix",
    callback=lambda _context, _parameter, name: name and "." + name.lower().lstrip("."),
    shell_complete=lambda _context, _parameter, start: [
        name for name in FORMAT_NAMES if name.startswith(start)
    ],
    metavar="NAME",
    help=f"Format for a pipe or a folder: {', '.join(FORMAT_NAMES)}.",
)

_REQUEST_PARAMETERS = (
    click.argument(
        "paths", nargs=-1, required=True, type=click.Path(readable=False), metavar="IN... [OUT]"
    ),
    option("-o", "--output", type=click.Path(readable=False), help="The output file or folder."),
    option("-f", "--force", is_flag=True, help="Replace outputs that exist."),
    option(
        "-j",
        "--threads",
        type=click.IntRange(1),
        metavar="N",
        help="Threads to use.  [default: every core]",
    ),
    option("--scheduler", metavar="ADDRESS", help="Do the work on this Dask cluster."),
    option("--json", "as_json", is_flag=True, help="Print a report as JSON."),
    option("--quiet", is_flag=True, help="Say only what is lost or fails."),
)


def takes_request(command: Callable[..., int]) -> Callable[..., int]:
    """Add the shared parameters to a command, which gets them as one `Request`."""

    @wraps(command)
    def gather(**values: Any) -> int:
        shared = {field.name: values.pop(field.name) for field in fields(Request)}
        return command(Request(**shared), **values)

    decorated: Callable[..., int] = gather
    for parameter in reversed(_REQUEST_PARAMETERS):
        decorated = parameter(decorated)
    return decorated


def refuse_together(**given: object) -> None:
    """Allow at most one of these options."""
    names = [
        "--" + name.replace("_", "-")
        for name, value in given.items()
        if value is not None and value is not False
    ]
    if len(names) > 1:
        raise click.UsageError(f"{' and '.join(names)} cannot be used together")
