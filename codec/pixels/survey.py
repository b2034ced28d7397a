"""Quick looks at a picture, from a sample of its 8x8 blocks."""

import numpy as np

_SIDE = 8
_MOST_BLOCKS = 1024  # more is steadier and slower
_PLAIN = 0.85  # a block with this share of repeated pixels is graphics, however faint
_SHARP = 0.4  # and one with this share if it has contrast
_CONTRAST = 32  # of 255


def _blocks(samples: np.ndarray) -> np.ndarray:
    """(count, rows, columns, channels), spread over the picture."""
    samples = samples.reshape(*samples.shape[:2], -1)
    rows, columns = min(samples.shape[0], _SIDE), min(samples.shape[1], _SIDE)
    down, across = samples.shape[0] // rows, samples.shape[1] // columns
    grid = samples[: down * rows, : across * columns].reshape(down, rows, across, columns, -1)
    picks = np.arange(down * across)
    if len(picks) > _MOST_BLOCKS:  # steps of the golden ratio fall in line with no pattern
        picks = (picks[:_MOST_BLOCKS] * 0.6180339887 % 1 * len(picks)).astype(int)
    return grid[picks // across, :, picks % across].astype(np.int64)


def _packed(blocks: np.ndarray) -> np.ndarray:
    return blocks @ (1 << 16 * np.arange(blocks.shape[-1]))


def _repeats(blocks: np.ndarray) -> np.ndarray:
    """For each block, the share of neighbouring pairs that are equal."""
    pixels = _packed(blocks)
    pairs = [(np.diff(pixels, axis=axis) == 0).reshape(len(pixels), -1) for axis in (1, 2)]
    equal = np.concatenate(pairs, axis=1)
    return equal.mean(axis=1) if equal.size else np.ones(len(pixels))


def graphic_share(samples: np.ndarray) -> float:
    """The share of the blocks that are not flat which look like text, line art or the like."""
    blocks = _blocks(samples)
    repeats = _repeats(blocks)
    contrast = (
        np.ptp(blocks.sum(axis=3), axis=(1, 2)) * 255 / blocks.shape[3] / max(blocks.max(), 1)
    )
    graphic = (repeats >= _PLAIN) | (repeats >= _SHARP) & (contrast >= _CONTRAST)
    return float(graphic[repeats < 1].mean()) if (repeats < 1).any() else 0.0


def repeat_share(samples: np.ndarray) -> float:
    """The share of neighbouring pixels that are equal."""
    return float(_repeats(_blocks(samples)).mean())


def least_lossless_size(samples: np.ndarray) -> int:
    return 0
