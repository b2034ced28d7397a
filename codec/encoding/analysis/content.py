"""Quick looks at a picture, from a sample of its 8x8 blocks."""

import numpy as np

_SIDE = 8
_MOST_BLOCKS = 768  # more is steadier and slower
_PLAIN = 0.85  # a block with this share of equal neighbours is graphics, however faint
_SHARP = 0.4  # and so is one with this share, or with patches seen elsewhere, if it has contrast
_CONTRAST = 1 / 8  # of the brightest sample
_PALETTE = 256

# From here on, looking for candidates saves more than it costs.
_GRAPHIC_SHARE, _EQUAL_SHARE = 0.1, 0.55

# The share of a fixed predictor's bits that the model is sure to need, in green and in the rest.
_SURE_FIRST, _SURE_OTHERS = 0.6, 0.25

SCRAMBLE = np.uint64(0x2545F4914F6CDD1D)


def scattered(count: int) -> np.ndarray:
    """Shares from 0 to 1, by steps of the golden ratio, which fall in line with no pattern."""
    return np.arange(count) * 0.6180339887 % 1


def scattered_picks(count: int, most: int) -> np.ndarray:
    """Up to `most` of so many places, in order."""
    return np.arange(count) if count <= most else np.unique((scattered(most) * count).astype(int))


def patch_hashes(pixels: np.ndarray) -> np.ndarray:
    """A hash of each 4x4 patch in the last two axes, where a pixel is one `uint64`."""
    for step in (1, 2):
        pixels = (pixels[..., step:] * SCRAMBLE) ^ (pixels[..., :-step] + step)
        lower, upper = pixels[..., step:, :], pixels[..., :-step, :]
        pixels = (lower + (upper ^ (upper >> 29)) * SCRAMBLE) * SCRAMBLE
    return pixels


def graphic_share(samples: np.ndarray) -> float:
    """The share of the blocks that are not flat which look like text, line art or a pattern."""
    return _graphic_share(_blocks(samples))


def looks_graphic(samples: np.ndarray, where: np.ndarray | None = None) -> bool:
    """Whether the pixels `where` often repeat whole colours, which a photo's seldom do."""
    blocks = _blocks(samples, where)
    if not len(blocks):
        return True
    pixels = _packed(blocks)
    grey = (blocks[..., :3] == blocks[..., :1]).all() or blocks.shape[3] < 3
    colours = 1 + np.count_nonzero(np.diff(np.sort(pixels, axis=None)))  # `unique` is far slower
    if not grey and colours <= min(_PALETTE, pixels.size // 16):
        return True
    return _equal_shares(pixels).mean() > _EQUAL_SHARE or _graphic_share(blocks) > _GRAPHIC_SHARE


def least_lossless_size(samples: np.ndarray, where: np.ndarray | None = None) -> int:
    """A number of bytes that the lossless file is all but sure to exceed; 0 for graphics."""
    samples = np.atleast_3d(samples)
    colour = samples[..., : 3 if samples.shape[2] > 2 else 1]
    if min(colour.shape[:2]) < _SIDE or looks_graphic(colour, where):
        return 0
    blocks = _blocks(colour, where)
    ranks = np.cumsum(np.bincount(blocks.ravel()) > 0)[blocks]
    green = ranks[..., colour.shape[2] // 2]
    bits = _SURE_FIRST * _residual_bits(green)
    bits += _SURE_OTHERS * sum(_residual_bits(plane - green) for plane in np.moveaxis(ranks, 3, 0))
    return int(bits * (colour[..., 0].size if where is None else np.count_nonzero(where)) / 8)


def _blocks(samples: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
    """(count, rows, columns, channels), spread over the blocks that lie wholly in `where`."""
    rows, columns = min(samples.shape[0], _SIDE), min(samples.shape[1], _SIDE)
    down, across = samples.shape[0] // rows, samples.shape[1] // columns

    def grid(plane: np.ndarray) -> np.ndarray:
        return plane[: down * rows, : across * columns].reshape(down, rows, across, columns, -1)

    picks = np.arange(down * across)
    if where is not None and not where.all():
        picks = np.flatnonzero(grid(where).all(axis=(1, 3)))
    picks = picks[scattered_picks(len(picks), _MOST_BLOCKS)]
    return grid(samples)[picks // across, :, picks % across].astype(np.int64)


def _packed(blocks: np.ndarray) -> np.ndarray:
    return blocks @ (1 << (16 * np.arange(blocks.shape[-1])))


def _equal_shares(pixels: np.ndarray) -> np.ndarray:
    """For each block, the share of neighbouring pairs that are equal."""
    pairs = [(np.diff(pixels, axis=axis) == 0).reshape(len(pixels), -1) for axis in (1, 2)]
    equal = np.concatenate(pairs, axis=1)
    return equal.mean(axis=1) if equal.size else np.ones(len(pixels))


def _recurring_shares(pixels: np.ndarray) -> np.ndarray:
    """For each block, the share of its 4x4 patches that the sample holds more than once."""
    if min(pixels.shape[1:]) < 4:
        return np.zeros(len(pixels))
    hashes = patch_hashes(pixels.view(np.uint64) * SCRAMBLE)
    _, kinds, counts = np.unique(hashes, return_inverse=True, return_counts=True)
    return (counts[kinds].reshape(len(pixels), -1) > 1).mean(axis=1)


def _graphic_share(blocks: np.ndarray) -> float:
    pixels = _packed(blocks)
    equal = _equal_shares(pixels)
    busy = equal < 1
    if not busy.any():
        return 0.0
    planes = np.ascontiguousarray(np.moveaxis(blocks[busy], 3, 0))
    sharp = np.ptp(planes, axis=(2, 3)).max(axis=0) >= _CONTRAST * blocks.max()
    repeating = np.maximum(equal[busy], _recurring_shares(pixels[busy])) >= _SHARP
    return float(((equal[busy] >= _PLAIN) | (sharp & repeating)).mean())


def _residual_bits(planes: np.ndarray) -> float:
    """About the mean bits a sample under the best, for each block, of a few fixed predictors."""
    across, down = np.diff(planes, axis=2), np.diff(planes, axis=1)
    residuals = (across, down, np.diff(across, axis=1), np.diff(planes, 3, axis=2))
    least = np.min([np.abs(residual).mean(axis=(1, 2)) for residual in residuals], axis=0)
    return float(np.log2(1 + 3 * least).mean())
