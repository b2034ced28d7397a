"""`lacuna restore`: its command line. `restoration` does the work."""

from functools import partial
from typing import Any

import click

from codec.cli.methods import complete_method, find_method
from codec.cli.options import (
    Request,
    examples,
    format_option,
    max_pixels_option,
    option,
    refuse_together,
    strip_option,
    takes_request,
)

_FILE = click.Path(readable=False)
_MASKS_WITHIN = ("alpha", "nan", "no-data")
_STROKES = ("guides", "barriers", "edges", "source")
# The default method has no use for these strokes, so they choose another.
_STROKE_METHODS = {"barriers": "oliveira", "edges": "edge-based"}
_OPTION_TYPES: dict[type, click.ParamType] = {int: click.INT, float: click.FLOAT, bool: click.BOOL}


@click.command(
    epilog=examples(
        "lacuna restore photo.jpg clean.png --mask hole.png --dilate 2",
        "lacuna restore scan.tif mended.tif --detect scratches --save-mask found.png",
        "lacuna restore marked.png clean.png --color magenta",
        "lacuna restore terrain.tif whole.tif --mask no-data --no-texture",
        "lacuna restore wall.png out.png --mask hole.png -m criminisi --set patch_size=11",
        "lacuna restore scans -o mended --mask masks",
    )
)
@option(
    "--mask",
    type=_FILE,
    metavar="FILE",
    help="A picture in which the hole is white; or 'alpha' for all that is not opaque, 'nan', or"
    " 'no-data' for the value that the file declares.",
)
@option("--detect", type=click.Choice(["marked", "scratches", "hair"]), help="Find the hole.")
@option("--color", metavar="COLOR", help="The hole has this colour: magenta, '#ff00ff', 255,0,255.")
@option(
    "--tolerance",
    type=click.FloatRange(0),
    metavar="N",
    help="How far from --color a sample may be.  [default: 0, or 2% of the range in a lossy file]",
)
@option("--invert", is_flag=True, help="Swap the hole and the rest.")
@option(
    "--dilate", type=click.IntRange(0), default=0, metavar="N", help="Grow the hole by N pixels."
)
@option(
    "--ignore", type=_FILE, metavar="FILE", help="White pixels are neither filled nor borrowed."
)
@option("--save-mask", type=_FILE, metavar="FILE", help="Also write the hole that is filled.")
@option(
    "-m",
    "--method",
    metavar="NAME",
    shell_complete=complete_method,
    help="See `lacuna methods`.  [default: auto]",
)
@option(
    "-s",
    "--set",
    "settings",
    multiple=True,
    metavar="OPTION=VALUE",
    help="An option of the method; see `lacuna methods NAME`.",
)
@option(
    "--texture/--no-texture",
    default=None,
    help="Carry grain and patterns on, or give the smooth estimate that suits measurements.",
)
@option("--guides", type=_FILE, metavar="FILE", help="White curves for structure to follow.")
@option("--barriers", type=_FILE, metavar="FILE", help="White strokes that colour may not cross.")
@option("--edges", type=_FILE, metavar="FILE", help="White edges that run through the hole.")
@option("--source", type=_FILE, metavar="FILE", help="A white region to take patches from.")
@format_option
@strip_option
@max_pixels_option
@takes_request
def restore(
    request: Request,
    mask: str | None,
    save_mask: str | None,
    method: str | None,
    settings: tuple[str, ...],
    suffix: str | None,
    **flags: Any,
) -> int:
    """Fill holes, scratches and unwanted objects.

    Say where the hole is with --mask, --detect or --color. Several files or a folder need
    -o FOLDER; then each FILE may be a folder too, with files named as the pictures are.
    """
    from codec.cli.holes import Finder
    from codec.cli.planning import PICTURE_FORMATS, READABLE_PICTURES, Direction, make_plan
    from codec.cli.restoration import Restoration, restore_picture
    from codec.cli.running import run_plan
    from codec.files.formats import FORMATS

    detect, color = flags.pop("detect"), flags.pop("color")
    refuse_together(mask=mask, detect=detect)
    refuse_together(mask=mask, color=color)
    if color is not None and detect not in (None, "marked"):
        raise click.UsageError(f"--color does not go with --detect {detect}")
    if mask is None and detect is None and color is None:
        raise click.UsageError("say where the hole is, with --mask, --detect or --color")
    if color is None and flags["tolerance"] is not None:
        raise click.UsageError("--tolerance needs --color")
    files = {role: path for role in _STROKES if (path := flags.pop(role)) is not None}
    method = method or _default_method(files)
    if (texture := flags.pop("texture")) is not None:
        settings = (f"texture={texture}", *settings)
    options = _parse_settings(method, settings, files)
    if (ignore := flags.pop("ignore")) is not None:
        files["ignore"] = ignore
    if mask is None:
        hole = detect or "marked"
    elif mask in _MASKS_WITHIN:
        hole = mask
    else:
        hole, files["mask"] = "file", mask

    # A file in a folder keeps its format unless one is named, and some can only be read.
    direction = Direction(READABLE_PICTURES if suffix else PICTURE_FORMATS, FORMATS, None, suffix)
    plan = make_plan(request, direction, files, {"mask": save_mask} if save_mask else {})
    finder = Finder(hole, color, flags.pop("tolerance"), flags.pop("invert"), flags.pop("dilate"))
    restoration = Restoration(finder, method, options, **flags)
    return run_plan(plan, partial(restore_picture, restoration), request)


def _default_method(strokes: dict[str, str]) -> str:
    return next((method for role, method in _STROKE_METHODS.items() if role in strokes), "auto")


def _parse_settings(
    name: str, settings: tuple[str, ...], strokes: dict[str, str]
) -> dict[str, Any]:
    from inpainting import METHODS

    method = find_method(name)
    for role in strokes:
        if role not in method.options:
            takers = ", ".join(each.name for each in METHODS.values() if role in each.options)
            raise click.UsageError(f"method {name} has no use for --{role}; these have: {takers}")
    options = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        entry = method.options.get(key.replace("-", "_"))
        if entry is None or entry.type not in _OPTION_TYPES:
            known = [each.name for each in method.options.values() if each.type in _OPTION_TYPES]
            raise click.UsageError(
                f"method {name} has no option {key!r} to set; it has {', '.join(known) or 'none'}"
            )
        if entry.type is bool and not equals:
            text = "true"
        try:
            options[entry.name] = entry.check(_OPTION_TYPES[entry.type](text), ())
        except (click.BadParameter, ValueError) as error:
            raise click.UsageError(f"--set {setting}: {error}") from error
    return options
