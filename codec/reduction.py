"""A picture made smaller, for a preview."""

import numpy as np

from codec.format.header import Header
from codec.format.no_data import lacking, lacks_data

USEFUL_SIDE = 128  # the longer one; less shows too little
_LARGEST_SIDE = 1024


def preview_side(header: Header) -> int:
    """The longer side of a preview that bytes do not limit: about a quarter of the picture's."""
    longer = max(header.width, header.height)
    return min(max(longer // 4, min(USEFUL_SIDE, -(-longer // 2))), _LARGEST_SIDE)


def reduce(picture: np.ndarray, header: Header, side: int) -> np.ndarray:
    """`picture`, whose channels `header` describes, with `side` pixels along its longer side.

    A pixel is the mean of those that it covers, as far as they show. Where some have no data it is
    the middle one of them, as a mean would be a value that nobody measured.
    """
    samples = np.atleast_3d(picture)
    rows, columns = (_edges(length, side / max(samples.shape[:2])) for length in samples.shape[:2])
    small = samples[np.ix_((rows[:-1] + rows[1:]) // 2, (columns[:-1] + columns[1:]) // 2)]
    for row, top, bottom in zip(small, rows, rows[1:], strict=False):
        with np.errstate(all="ignore"):
            means = _means(samples[top:bottom], columns, header)
            is_true = np.isfinite(means)
            row[is_true] = means[is_true]
    return small.reshape(small.shape[: picture.ndim])


def _edges(length: int, scale: float) -> np.ndarray:
    count = max(round(length * scale), 1)
    return np.arange(count + 1) * length // count


def _means(strip: np.ndarray, columns: np.ndarray, header: Header) -> np.ndarray:
    """Of the cells of one strip; NaN where there is no true one."""

    def sums(values: np.ndarray) -> np.ndarray:
        # Bytes add up three times as fast in integers, and no strip has enough rows to overflow.
        down = values.sum(axis=0, dtype=np.uint32 if values.dtype == np.uint8 else float)
        return np.add.reduceat(down, columns[:-1], dtype=float)

    def gaps(values: np.ndarray) -> np.ndarray:
        colour = values[..., : header.colours]
        return lacking(colour, header) if header.bands else lacks_data(colour, header)[..., None]

    means = sums(strip) / (len(strip) * np.diff(columns)[:, None])
    if header.has_alpha:
        alpha = strip[..., -1:].astype(float)
        shown = sums(alpha)
        np.divide(sums(strip[..., :-1] * alpha), shown, out=means[:, :-1], where=shown > 0)
    if header.kind != "f":
        means = np.rint(means)
    if header.no_data is None:
        return means
    is_false = (sums(gaps(strip)) > 0) | gaps(means.astype(strip.dtype))
    return np.where(is_false, np.nan, means)
