"""These tests drive Chromium and Node on what `make web` built. `make test-web` runs them."""

import contextlib
import threading
from urllib.parse import urlsplit

import pytest

from eval.web.browser import PackageHandler, chromium, serve


class Site:
    """Files that are served beside the package."""

    def __init__(self):
        self.address = None
        self.files = {}
        self.held_at = {}  # a file's name, and how many of its bytes are sent before `release`
        self.requested = []
        self.release = threading.Event()


@pytest.fixture(scope="package")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def site():
    site = Site()

    class Handler(PackageHandler):
        def do_GET(self):
            name = urlsplit(self.path).path.removeprefix("/")
            site.requested.append(name)
            if name not in site.files:
                return super().do_GET()
            data = site.files[name]
            held_at = site.held_at.get(name, len(data))
            with contextlib.suppress(ConnectionError):  # the page may have lost interest
                self.send_response(200)
                self.send_header("Content-Type", self.guess_type(name))
                self.end_headers()
                self.wfile.write(data[:held_at])
                if held_at < len(data):
                    site.release.wait()
                    self.wfile.write(data[held_at:])

        def end_headers(self):
            self.send_header("Access-Control-Allow-Origin", "*")
            super().end_headers()

    with serve(Handler) as site.address:
        yield site
        site.release.set()


@pytest.fixture
def visit(browser, site):
    """Opens a page with the given HTML. An exception that a page does not catch fails the test."""
    context, uncaught = browser.new_context(), []

    def open_page(html=""):
        site.files["page.html"] = f"<!doctype html><link rel=icon href=data:,>{html}".encode()
        page = context.new_page()
        page.on("pageerror", lambda error: uncaught.append(error.message))
        page.goto(f"{site.address}/page.html", wait_until="domcontentloaded")
        return page

    yield open_page
    context.close()
    assert uncaught == []
