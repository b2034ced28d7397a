"""A picture is one or two layers, each coded by itself: grey or colour, then alpha."""

import numpy as np

from codec.format.pixels.header import CHANNEL_ORDER, Header
from codec.format.pixels.neighbourhood import samples_of


def channels_of(samples: np.ndarray) -> list[range]:
    """The channels in each layer of (H, W, 1..4) `samples`."""
    count = samples.shape[2]
    return [range(count)] if count % 2 else [range(count - 1), range(count - 1, count)]


def layers_of(samples: np.ndarray) -> list[np.ndarray]:
    """Views of those layers."""
    return [samples[..., channels.start : channels.stop] for channels in channels_of(samples)]


def paint(layer: np.ndarray, header: Header, canvas: np.ndarray, where: np.ndarray) -> None:
    """Set `layer` to the values that the indices on `canvas` stand for; 0 outside `where`."""
    indices = samples_of(canvas, len(header.levels))
    for channel, levels in enumerate(header.levels):
        values = levels.astype(layer.dtype).take(indices[..., channel]) * where
        if len(header.levels) == 1:
            layer[...] = values[..., None]
        else:
            layer[..., CHANNEL_ORDER[channel]] = values
