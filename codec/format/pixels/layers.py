"""A picture is one or two layers, each coded by itself: grey or colour, then alpha."""

import numpy as np

from codec.format.pixels.header import CHANNEL_ORDER, Header
from codec.format.pixels.neighbourhood import samples_of


def layers_of(samples: np.ndarray) -> list[np.ndarray]:
    """Views of the layers of (H, W, 1..4) `samples`."""
    return [samples] if samples.shape[2] % 2 else [samples[..., :-1], samples[..., -1:]]


def paint(layer: np.ndarray, header: Header, canvas: np.ndarray, where: np.ndarray) -> None:
    """Set `layer` to the values that the indices on `canvas` stand for; 0 outside `where`."""
    indices = samples_of(canvas, len(header.levels))
    for channel, levels in enumerate(header.levels):
        values = levels.astype(layer.dtype).take(indices[..., channel]) * where
        if len(header.levels) == 1:
            layer[...] = values[..., None]
        else:
            layer[..., CHANNEL_ORDER[channel]] = values
