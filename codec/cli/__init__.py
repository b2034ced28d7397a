"""The `lacuna` command.

A command turns its arguments into jobs (`planning`) and a conversion from bytes to bytes
(`conversion`), and `running` does the rest. Heavy libraries are imported only where they are used,
so that `--help` and `info` start quickly.
"""

import gc
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from bitstream.container import VERSION
from codec.cli.completion import completion
from codec.cli.decode import decode
from codec.cli.encode import encode
from codec.cli.info import info
from codec.cli.interrupts import stop_on_signals
from codec.cli.messages import explain, say
from codec.cli.methods import methods
from codec.cli.options import examples
from codec.cli.restore import restore
from codec.cli.ui import ui
from codec.cli.warmup import warmup

# Importing numba makes many objects and no garbage, so collecting less often saves time.
_COLLECTION_THRESHOLD = 100_000


def _show_version(context: click.Context, _parameter: click.Parameter, asked: bool) -> None:
    if asked:
        from codec.cli.release import installed_version
        from codec.native.choice import describe_decoder

        release = installed_version() or "from source"
        click.echo(f"lacuna {release} (file format {VERSION}; {describe_decoder()})")
        context.exit()


@click.group(
    commands=[encode, decode, info, restore, ui, methods, warmup, completion],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=examples(
        "lacuna encode photo.jpg",
        "lacuna decode photo.lac photo.png",
        "lacuna restore scan.png mended.png --detect scratches",
        "lacuna ui photo.jpg",
        "lacuna encode --help",
    ),
)
@click.option(
    "-V",
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and the decoder in use, and exit.",
)
def lacuna() -> None:
    """Compress pictures by leaving out what can be painted back, and mend damaged ones."""


def main() -> NoReturn:
    gc.set_threshold(_COLLECTION_THRESHOLD)
    stop_on_signals()
    status = run(sys.argv[1:])
    gc.freeze()  # spares the last collection, of a heap that is about to go anyway
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Carry out one command line, and return its exit status."""
    try:
        return lacuna.main(arguments, prog_name="lacuna", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.ClickException as error:
        say(f"lacuna: {explain(error)}")
        return error.exit_code
    except (OSError, ValueError, MemoryError) as error:
        say(f"lacuna: {explain(error)}")
        return 1
