"""A picture is one or two layers, each coded by itself: grey or colour, then alpha."""

import numpy as np

from codec.format.pixels.header import CHANNEL_ORDER, Header
from codec.format.pixels.neighbourhood import blank_canvas, samples_of


def channels_of(samples: np.ndarray) -> list[range]:
    """The channels in each layer of (H, W, 1..4) `samples`."""
    count = samples.shape[2]
    return [range(count)] if count % 2 else [range(count - 1), range(count - 1, count)]


def layers_of(samples: np.ndarray) -> list[np.ndarray]:
    """Views of those layers."""
    return [samples[..., channels.start : channels.stop] for channels in channels_of(samples)]


def nearest_indices(levels: np.ndarray, size: int) -> np.ndarray:
    """For each value below `size`, the index of the nearest level."""
    ends = (levels[:-1] + levels[1:]) // 2 + 1
    return np.arange(len(levels), dtype=np.uint16).repeat(np.diff(np.r_[0, ends, size]))


def lay_out(layer: np.ndarray, levels: tuple[np.ndarray, ...]) -> np.ndarray:
    """A canvas of the indices of the `levels` that are nearest to the samples of `layer`."""
    canvas, size = blank_canvas(*layer.shape[:2]), np.iinfo(layer.dtype).max + 1
    for channel, values in enumerate(levels):
        plane = layer[..., CHANNEL_ORDER[channel] if layer.shape[2] > 1 else 0]
        samples_of(canvas, 3)[..., channel] = nearest_indices(values, size).take(plane)
    return canvas


def paint(layer: np.ndarray, header: Header, canvas: np.ndarray, where: np.ndarray) -> None:
    """Set `layer` to the values that the indices on `canvas` stand for; 0 outside `where`."""
    indices = samples_of(canvas, len(header.levels))
    for channel, levels in enumerate(header.levels):
        values = levels.astype(layer.dtype).take(indices[..., channel]) * where
        if len(header.levels) == 1:
            layer[...] = values[..., None]
        else:
            layer[..., CHANNEL_ORDER[channel]] = values
