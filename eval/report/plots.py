"""Rate-distortion curves."""

import io

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from eval.metrics import METRICS
from eval.results import Row, group


def mean_curve(rows: list[Row], metric: str) -> np.ndarray:
    """Mean bits per pixel and score at each quality that every picture was coded at."""
    pictures = len(group(rows, "picture"))
    return np.array(
        [
            np.mean([(row["bpp"], row[metric]) for row in points], axis=0)
            for _, points in sorted(group(rows, "quality").items())
            if len(points) == pictures
        ]
    )


def plot_curves(rows: list[Row], metric: str) -> bytes:
    """A PNG of each codec's mean curve."""
    figure = Figure(figsize=(7.5, 5), layout="constrained")
    axes = figure.subplots()
    for codec, points in group((row for row in rows if metric in row), "codec").items():
        style = "o-" if codec.startswith("lacuna") else ".--"
        axes.plot(*mean_curve(points, metric).T, style, label=codec, markersize=4)
    title = f"Mean of {len(group(rows, 'picture'))} pictures"
    axes.set(xscale="log", xlabel="bits per pixel", ylabel=METRICS[metric].title, title=title)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    axes.legend()
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=120)
    return file.getvalue()
