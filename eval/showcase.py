"""`python -m eval showcase`: the README's picture."""

import io
from bisect import bisect_left
from functools import cache, partial
from pathlib import Path

import click
import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from PIL import Image
from scipy import ndimage
from skimage import data

import codec
from eval.codecs.lossy import lossy_codec
from eval.metrics import psnr
from eval.results import write_whole
from eval.sheets import Panel, contact_sheet

_HEIGHT, _WIDTH = 120, 200  # of a crop
_DEPTH_CORNER, _CHART_CORNER = (110, 330), (195, 25)  # (y, x)
_DEPTH_QUALITY, _CHART_QUALITY = 25, 25


@click.command("showcase")
@click.argument("out", type=click.Path(dir_okay=False, path_type=Path))
def command(out: Path) -> None:
    """A depth map and a chart beside AVIF in no fewer bytes, as the lossless WebP file OUT."""
    panels = _panels("A depth map", depth_map(), _DEPTH_QUALITY, _DEPTH_CORNER)
    panels += _panels("A chart", chart(), _CHART_QUALITY, _CHART_CORNER)
    file = io.BytesIO()
    sheet = Image.open(io.BytesIO(contact_sheet(panels, columns=3, zoom=2)))
    sheet.save(file, "WEBP", lossless=True)
    write_whole(out, file.getvalue())


def depth_map() -> np.ndarray:
    """Middlebury's motorcycle in 8 bits. What is unknown takes the nearest known disparity."""
    disparity = data.stereo_motorcycle()[2]
    nearest = ndimage.distance_transform_edt(~np.isfinite(disparity), return_indices=True)[1]
    known = disparity[tuple(nearest)]
    return np.rint(255 * (known - known.min()) / np.ptp(known)).astype(np.uint8)


def chart() -> np.ndarray:
    """Bars, a line and their labels, of made-up numbers."""
    figure, random = Figure(figsize=(4.8, 3.2), layout="constrained"), np.random.default_rng(0)
    axes, years = figure.subplots(), np.arange(2012, 2024)
    wind, sun = random.uniform(1, 6, (2, len(years))).cumsum(axis=1)
    axes.bar(years, wind, label="Wind")
    axes.bar(years, sun, bottom=wind, label="Sun")
    axes.plot(years, 1.2 * (wind + sun) + 8, "o-", color="tab:red", label="Demand")
    axes.set(ylabel="Energy (TWh)")
    axes.legend(loc="upper left")
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=100)
    return np.asarray(Image.open(file).convert("RGB"))


def _panels(name: str, original: np.ndarray, quality: int, corner: tuple[int, int]) -> list[Panel]:
    ours = codec.encode(original, tune="psnr", quality=quality)
    avif = lossy_codec("avif-psnr")[0]
    code = cache(partial(avif.encode, original))
    as_large = bisect_left(range(100), len(ours), key=lambda setting: len(code(setting)))
    theirs = code(as_large)
    panels = [(f"{name}, in part", original)]
    for label, file, picture in (
        ("AVIF", theirs, avif.decode(theirs, original, as_large)),
        ("Lacuna", ours, codec.decode(ours)),
    ):
        panels.append((f"{label}: {len(file):,} bytes, {psnr(original, picture):.1f} dB", picture))
    y, x = corner
    return [(caption, _shown(it[y : y + _HEIGHT, x : x + _WIDTH])) for caption, it in panels]


def _shown(pixels: np.ndarray) -> np.ndarray:
    """Grey as a depth map is looked at, in false colour."""
    return pixels if pixels.ndim == 3 else colormaps["turbo"](pixels, bytes=True)[..., :3]
