"""`python -m eval`: each command is the `command` of one module, imported when it is asked for."""

import importlib
import os
from typing import Any

import click

from eval.errors import EvalError

COMMANDS = {
    "demo": "eval.demo",
    "rd": "eval.rd.command",
    "exact": "eval.exact",
    "raster": "eval.raster.command",
    "paper": "eval.paper.command",
    "restore": "eval.restore.command",
    "speed": "eval.speed.command",
    "web": "eval.web.command",
    "report": "eval.report.command",
    "fuzz": "eval.fuzz",
    "golden": "eval.golden",
    "showcase": "eval.showcase",
    "texture": "eval.texture_sheet",
    "gallery": "eval.gallery",
    "train": "eval.training.command",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(COMMANDS[cmd_name]).command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (EvalError, OSError) as error:
            raise click.ClickException(str(error)) from error


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True}
)
def main() -> None:
    """Measure Lacuna beside the codecs and inpainters that it competes with."""


if __name__ == "__main__":
    # Times are for one thread. This must precede numpy's import; workers inherit it.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    main()
