"""Headless Chromium, and a server on this machine for what `make web` builds."""

import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import TYPE_CHECKING

from eval.errors import EvalError

if TYPE_CHECKING:
    from playwright.sync_api import Browser

PACKAGE = Path(__file__).parents[2] / "build" / "web"

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = ("--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync")


class PackageHandler(SimpleHTTPRequestHandler):
    def log_message(self, format: str, *args: object) -> None:
        """Requests are not worth a line each."""


@contextmanager
def serve(handler: type[PackageHandler] = PackageHandler) -> Iterator[str]:
    """The address of a server of the package."""
    if not (PACKAGE / "lacuna.wasm").exists():
        raise EvalError("the web package is not built: run `make web`")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(handler, directory=str(PACKAGE))) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@contextmanager
def chromium() -> Iterator["Browser"]:
    """The browser that `CHROMIUM` names, or one on the path."""
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        raise EvalError("driving a browser needs the extra: pip install '.[browser]'") from None
    program = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)
    if program is None:
        raise EvalError("Chromium is not on the path: install it, or set CHROMIUM to the program")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()
