"""Which samples are not data, and keeping the no-data value for exactly the pixels that held it."""

import numpy as np

from codec.format.header import Header

# What a tile's no-data map says of a pixel. One with data that decodes to the no-data value is
# moved by one: upward, unless that could break an error bound or leave the range.
HAS_DATA, NO_DATA, HAS_LOWER_DATA = 0, 1, 2


def lacking(samples: np.ndarray, header: Header) -> np.ndarray:
    """Which of (..., C) samples, alpha aside, are not data: NaN, infinite or the no-data value.

    A colour of 8 or 16 unsigned bits is that value only if all its channels are.
    """
    lacks = ~np.isfinite(samples) if header.kind == "f" else np.zeros(samples.shape, bool)
    if header.no_data is not None:
        holds = samples == header.no_data
        is_colour = not header.bands and header.kind == "u" and header.sample_bytes <= 2
        lacks |= holds.all(axis=-1, keepdims=True) if is_colour else holds
    return lacks


def lacks_data(colour: np.ndarray, header: Header) -> np.ndarray:
    """The pixels in which a sample is `lacking`."""
    if header.no_data is None and header.kind != "f":
        return np.zeros(colour.shape[:-1], bool)
    return np.logical_or.reduce(lacking(colour, header), axis=-1)


def no_data_map(colour: np.ndarray, decoded: np.ndarray, header: Header) -> np.ndarray:
    """The (H, W, 1) map that makes `decoded` agree with `colour` on where there is data."""
    marks = lacks_data(colour, header).astype(np.uint8)
    if header.max_error and header.no_data is not None:
        marks[lacks_data(decoded, header) & (colour[..., 0] < header.no_data)] = HAS_LOWER_DATA
    return marks[..., None]


def apply_no_data(decoded: np.ndarray, marks: np.ndarray, header: Header) -> None:
    """Put the no-data value where the map says, and nowhere else."""
    if header.no_data is None:
        return
    value, highest = header.no_data, np.iinfo(header.dtype).max
    lower = (marks[..., 0] == HAS_LOWER_DATA) | (value == highest)
    clashing = lacks_data(decoded, header)
    decoded[clashing, 0] = np.where(lower[clashing], max(value - 1, 0), value + 1)
    decoded[marks[..., 0] == NO_DATA] = value
