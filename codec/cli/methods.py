"""`lacuna methods`."""

from typing import TYPE_CHECKING

import click

from codec.cli.options import examples

if TYPE_CHECKING:
    from inpainting.catalog import Method

# Wide enough that no row wraps, so that a pipe gets one line for each.
_PIPE_WIDTH = 200


def find_method(name: str) -> "Method":
    from difflib import get_close_matches

    from inpainting import METHODS

    if name not in METHODS:
        close = get_close_matches(name.lower(), METHODS, n=1)
        advice = f"did you mean {close[0]}?" if close else f"choose from {', '.join(METHODS)}"
        raise click.UsageError(f"unknown method {name!r}; {advice}")
    return METHODS[name]


def complete_method(_context: click.Context, _parameter: click.Parameter, start: str) -> list[str]:
    from inpainting import METHODS

    return [name for name in METHODS if name.startswith(start)]


@click.command(epilog=examples("lacuna methods", "lacuna methods criminisi"))
@click.argument("name", required=False, shell_complete=complete_method)
def methods(name: str | None) -> None:
    """List the inpainting methods, or the options of one."""
    from inpainting import METHODS

    if name is None:
        rows = [(each.name, each.suits, each.summary) for each in METHODS.values()]
        _print_table(("Method", "Suits", "How"), rows)
        return
    method = find_method(name)
    click.echo(f"{name}: {method.summary}.\nSuits {method.suits}.\n")
    rows = [
        (f"--set {option.name}=", str(option.default).lower(), option.rule.wording)
        if option.rule
        else (f"--{option.name}", "none", "a picture, white where it applies")
        for option in method.options.values()
    ]
    if rows:
        _print_table(("Option", "Default", "Takes"), rows)
    else:
        click.echo("It has no options.")


def _print_table(headings: tuple[str, ...], rows: list[tuple[str, str, str]]) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table(*headings, box=None, pad_edge=False)
    table.columns[0].no_wrap, table.columns[0].style = True, "bold"
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    console.print(table)
