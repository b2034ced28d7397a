"""`lacuna completion`."""

import click

from codec.cli.options import examples


@click.command(
    epilog=examples(
        "lacuna completion bash >> ~/.bashrc",
        "lacuna completion zsh >> ~/.zshrc",
        "lacuna completion fish > ~/.config/fish/completions/lacuna.fish",
    )
)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script that gives a shell tab completion."""
    from click.shell_completion import shell_complete

    shell_complete(context.find_root().command, {}, "lacuna", "_LACUNA_COMPLETE", f"{shell}_source")
