"""`lacuna ui`."""

import os
import threading
from pathlib import Path

import click

from codec.cli.messages import say
from codec.cli.options import examples, option
from codec.extras import needs_extra


@click.command(
    epilog=examples("lacuna ui", "lacuna ui photo.jpg", "lacuna ui --port 8400 --no-browser")
)
@click.argument("file", required=False, type=click.Path(readable=False, path_type=Path))
@option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="Listen on this port of 127.0.0.1.  [default: 0, which takes a free one]",
)
@option("--no-browser", is_flag=True, help="Only print the address.")
def ui(file: Path | None, port: int, no_browser: bool) -> None:
    """Paint a mask or choose a quality, in the browser.

    The page is served to this machine alone, until Ctrl-C.
    """
    import asyncio
    import socket
    import webbrowser

    with needs_extra("ui", "the page", click.ClickException):
        from codec.ui.server import HOST, MOST_BYTES, TOO_LARGE, serve
        from codec.ui.supervisor import Upload

    given = None
    if file is not None:
        with file.open("rb") as stream:
            given = Upload(str(file), stream.read(MOST_BYTES + 1))
        if len(given.content) > MOST_BYTES:
            raise click.ClickException(f"{file}: {TOO_LARGE}")
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise click.ClickException(f"port {port}: {cause}; --port 0 takes a free one") from error

    def announce(address: str) -> None:
        say(f"lacuna: the page is at {address} (Ctrl-C stops it)")
        if not no_browser:  # in a thread, since some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    with listener:
        asyncio.run(serve(listener, given, announce))
