"""`python -m eval web`."""

import gzip
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click
import numpy as np

import codec
from codec.native.choice import VARIABLE
from eval.errors import EvalError
from eval.pictures import load_opaque
from eval.results import Row, group
from eval.runner import Run, run_options
from eval.tables import Table, cell, mean, ratio, show, times
from eval.timing import timed
from eval.web.browser import PACKAGE, chromium, serve

if TYPE_CHECKING:
    from playwright.sync_api import Page

_MODES: dict[str, dict] = {
    "lossy": {},
    "lossless": {"lossless": True},
    "lossy, fast": {"fast_decode": True},
    "lossless, fast": {"lossless": True, "fast_decode": True},
}
_LOAD = """async (bytes) => {
  window.lacuna = await import("/lacuna.js");
  window.file = Uint8Array.from(bytes);
}"""
_DECODE = "async () => { window.picture = await lacuna.decode(file); }"
_SUM = "picture.samples.reduce((sum, sample) => sum + sample, 0)"


@click.command("web")
@click.option("--repeats", type=click.IntRange(1), default=3, help="The quickest run counts.")
@run_options
def command(run: Run, repeats: int) -> None:
    """Decoding in Chromium against the native decoder, and the size of what `make web` built."""
    os.environ[VARIABLE] = "native"
    with serve() as address, chromium() as browser:
        page = browser.new_page()
        page.goto(address)
        rows = run.rows("web", partial(_measure, page, repeats))
        version = browser.version
    saved = run.results.save("web", rows, run.notes, chromium=version, gzipped=_gzipped_sizes())
    show(tables(saved), run.notes)


def tables(run: Row, each: bool = False) -> list[Table]:
    speed = Table(
        f"Processor time to decode a picture, one thread, Chromium {run['settings']['chromium']}",
        ["file", "native", "Chromium", "to native"],
    )
    for mode, rows in group(run["rows"], "mode").items():
        native, browser = ([row[field] for row in rows] for field in ("native_cpu", "browser_cpu"))
        seconds = (cell(mean(values), ".3f", " s") for values in (native, browser))
        speed.rows.append([mode, *seconds, times(ratio(browser, native))])
    sizes = [[part, f"{size:,}"] for part, size in run["settings"]["gzipped"].items()]
    return [speed, Table("The package, gzipped", ["part", "bytes"], sizes)]


def _measure(page: "Page", repeats: int, path: Path, notes: list[str]) -> Iterator[Row]:
    pixels = load_opaque(path)
    for mode, options in _MODES.items():
        yield {"mode": mode} | time_file(page, codec.encode(pixels, **options), repeats)


def time_file(page: "Page", data: bytes, repeats: int) -> Row:
    """The least processor time that each decoder takes. They take turns, to meet the same noise."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable")

    def thread_seconds() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "ThreadTime")

    page.evaluate(_LOAD, list(data))
    native, browser = [], []
    for _ in range(repeats):
        picture, seconds = timed("native", partial(codec.decode, data, threads=1))
        native.append(seconds["native_cpu"])
        before = thread_seconds()
        page.evaluate(_DECODE)
        browser.append(thread_seconds() - before)
    session.detach()
    if page.evaluate(_SUM) != picture.sum(dtype=np.int64):
        raise EvalError("Chromium and the native decoder give different pixels")
    return {"native_cpu": min(native), "browser_cpu": min(browser)}


def _gzipped_sizes() -> dict[str, int]:
    parts = {"WebAssembly, with the tables": "*.wasm", "JavaScript": "*.js"}
    return {
        part: sum(len(gzip.compress(path.read_bytes())) for path in PACKAGE.rglob(pattern))
        for part, pattern in parts.items()
    }
