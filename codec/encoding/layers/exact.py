"""A layer that is exact, or within a bound."""

from typing import NamedTuple

import numpy as np

from codec.encoding.job import Job
from codec.encoding.layers.grids import choose_mapping, pack_grid
from codec.encoding.layers.measurements import encode_measurements
from codec.encoding.layers.numbers import encode_list, encode_numbers, pack_bits
from codec.encoding.layers.rounding import round_to_fewer, round_within
from codec.format.layers.grid import Grid, to_ordinals
from codec.format.layers.numbers import LARGEST_DIGIT
from codec.format.no_data import lacking
from codec.format.parts import Parts


class CodedLayer(NamedTuple):
    parts: Parts
    samples: np.ndarray  # as the decoder gives them, in the pixels that were coded
    removed: int = 0

    @property
    def size(self) -> int:
        return sum(len(part) + 1 for part in self.parts.values())


def encode_exact_layer(
    samples: np.ndarray, where: np.ndarray, job: Job, guide: np.ndarray | None = None
) -> CodedLayer:
    """The pixels `where` of (H, W, 1 or 3) `samples`, to within the header's bound."""
    header, given, rounded = job.header, samples, None
    if direct := _as_they_are(samples, where, job, guide):
        return direct
    data = where[..., None] & ~lacking(samples, header)
    if not data.any():
        return CodedLayer(marking(samples, ~data, where, job), samples)
    if header.max_error:
        rounded = round_within(samples, header.max_error, header.no_data)
        if not job.is_chunk:
            rounded = round_to_fewer(samples, data, rounded, header.max_error, header.no_data)
        samples = np.where(data, rounded.samples, samples)
    grid, on_grid, codes, remainders, widths = choose_mapping(samples, data, rounded)
    if samples.shape[2] > 1:  # a marked sample in a coded pixel follows the other bands
        codes = np.where(on_grid, codes, codes.max(axis=2, keepdims=True))
    parts = marking(samples, ~on_grid, where, job) | {"grid": pack_grid(grid, job)}
    coded = np.max(on_grid, axis=2)
    if rounded is None:
        parts["codes"] = encode_numbers(codes, coded, job).data
    else:
        parts["codes"] = encode_measurements(given, codes, coded, job)
    if remainders is not None and widths is not None:
        parts["remainders"] = pack_bits(remainders, widths)
    return CodedLayer(parts, samples)


def _as_they_are(
    samples: np.ndarray, where: np.ndarray, job: Job, guide: np.ndarray | None
) -> CodedLayer | None:
    """Integers that span 16 bits or less need no mapping, and the pixel coder spends the bound."""
    if samples.dtype.kind == "f" or (job.header.max_error and job.is_chunk):
        return None
    bound, no_data = int(job.header.max_error or 0), job.header.no_data
    coded = where
    if bound and no_data is not None:
        coded = where & (samples != no_data).any(axis=2)
    values = samples if coded.all() else samples[coded]
    if not values.size:
        return None
    low, high = int(values.min()), int(values.max())
    if high - low > LARGEST_DIGIT or (bound and no_data is not None and low <= no_data <= high):
        return None
    origin = 0 if low >= 0 and high <= LARGEST_DIGIT else low
    codes = (samples - origin).view(f"u{samples.itemsize}") * coded[..., None]
    parts = {"grid": pack_grid(Grid(origin=origin), job)} if origin else {}
    if guide is None:
        parts["codes"], codes = encode_numbers(codes, coded, job, bound)
    else:
        parts["guided"], codes, _ = job.by_pixel(codes, coded, bound, guide)
    if not bound:
        return CodedLayer(parts, samples)
    marked = np.broadcast_to(~coded[..., None], samples.shape)
    decoded = np.where(marked, samples, Grid(origin=origin).samples(codes, samples.dtype))
    return CodedLayer(parts | marking(samples, marked, where, job), decoded)


def marking(samples: np.ndarray, marked: np.ndarray, where: np.ndarray, job: Job) -> Parts:
    """The parts that give the `marked` samples of the pixels `where` exactly."""
    marked = marked & where[..., None]
    if not marked.any():
        return {}
    ordinals = to_ordinals(samples[marked])
    listed = ordinals[:1] if ordinals.min() == ordinals.max() else np.unique(ordinals)
    marks = np.zeros(samples.shape, np.min_scalar_type(len(listed)))
    marks[marked] = np.searchsorted(listed, ordinals) + 1
    return {"listed": encode_list(listed, job), "marks": encode_numbers(marks, where, job).data}
