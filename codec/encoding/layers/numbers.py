"""Coding whole numbers of up to 64 bits: how many digits to model, and how many bits are noise."""

from typing import NamedTuple

import numpy as np

from bitstream.fields import pack_integer, pack_numbers, pack_string
from codec.encoding.job import Job
from codec.format.layers.numbers import (
    DIGIT_BITS,
    LARGEST_DIGIT,
    bit_places,
    list_places,
    reflected,
)

_SAMPLED_ROWS = 48
_RUN = 8  # neighbours over which a predictor's misses are averaged
_NOISE_MARGIN = 2  # bits just below the noise are not quite even, and are still modelled
_CALM_SHARE = 0.1  # raw bits must be noise everywhere but in this share of the picture
_NEGLIGIBLE_LOSS = 0.3  # bits a sample that are not worth a second digit's time


class CodedNumbers(NamedTuple):
    data: bytes
    numbers: np.ndarray  # as the decoder gives them


def encode_numbers(
    numbers: np.ndarray, where: np.ndarray, job: Job, bound: int = 0, graphic: bool | None = None
) -> CodedNumbers:
    """(H, W, 1 or 3) unsigned `numbers`, which are 0 outside `where`. Only 16 bits take a bound."""
    bits = int(numbers.max()).bit_length()
    if bits <= DIGIT_BITS:
        plane = np.ascontiguousarray(numbers, np.uint8 if bits <= 8 else np.uint16)
        coded = job.by_pixel(plane, where, bound, graphic=graphic)
        return CodedNumbers(pack_numbers(int(bits > 8)) + coded.data, coded.samples)
    numbers = numbers.astype(np.uint64, copy=False)
    noise = np.maximum(noise_bits(numbers, where) - _NOISE_MARGIN, 0)
    raw_choices = {bits - DIGIT_BITS}
    if np.maximum(bits - DIGIT_BITS - noise, 0).mean() > _NEGLIGIBLE_LOSS:
        raw_choices.add(min(int(np.quantile(noise, _CALM_SHARE)), bits - DIGIT_BITS))
        if not np.median(noise):
            raw_choices.add(0)
    choices = (_in_digits(numbers, where, bits, raw, job) for raw in sorted(raw_choices))
    return CodedNumbers(min(choices, key=len), numbers)


def _in_digits(numbers: np.ndarray, where: np.ndarray, bits: int, raw_bits: int, job: Job) -> bytes:
    count, streams = -(-(bits - raw_bits) // DIGIT_BITS), []
    if raw_bits:
        low = numbers[where].ravel() & ((1 << raw_bits) - 1)
        streams.append(pack_bits(low, np.full(len(low), raw_bits)))
    for place in reversed(range(count)):
        upper = numbers >> (raw_bits + DIGIT_BITS * place)
        digit = reflected(upper & LARGEST_DIGIT, upper >> DIGIT_BITS)
        streams.append(job.by_pixel(digit.astype(np.uint16), where).data)
    return (
        pack_numbers(8 * raw_bits + count) + b"".join(map(pack_string, streams[:-1])) + streams[-1]
    )


def encode_list(values: np.ndarray, job: Job) -> bytes:
    """Integers that never fall."""
    where = list_places(len(values))
    gaps = np.zeros((*where.shape, 1), np.uint64)
    gaps[where, 0] = np.diff(values, prepend=values[0]).view(np.uint64)
    front = pack_numbers(len(values)) + pack_integer(int(values[0]))
    return front + encode_numbers(gaps, where, job).data


def pack_bits(numbers: np.ndarray, widths: np.ndarray) -> bytes:
    """Each of the unsigned `numbers` in its width of bits, lowest bit first."""
    total, (word, shift) = int(widths.sum()), bit_places(widths)
    words = np.zeros(total // 64 + 2, "<u8")
    np.add.at(words, word, numbers << shift)
    np.add.at(words, word + 1, (numbers >> 1) >> (63 - shift))
    return words.tobytes()[: (total + 7) // 8]


def noise_bits(numbers: np.ndarray, where: np.ndarray) -> np.ndarray:
    """About the bits that a sample takes, in each of some short runs spread over the picture."""
    misses = np.abs(prediction_misses(numbers, where))
    run = min(_RUN, misses.shape[1])
    runs = misses[:, : misses.shape[1] // run * run].reshape(len(misses), -1, run, numbers.shape[2])
    return np.log2(1 + 3 * runs.mean(axis=2).min(axis=0)).ravel()


def prediction_misses(numbers: np.ndarray, where: np.ndarray) -> np.ndarray:
    """(predictor, pixel, band): by how much simple predictors miss, along a sample of the rows."""
    rows = np.flatnonzero(where[1:].any(axis=1)) + 1
    rows = rows[:: max(len(rows) // _SAMPLED_ROWS, 1)]
    both = where[rows] & where[rows - 1]
    whole = both[:, 1:] & both[:, :-1]
    if np.count_nonzero(whole) < _RUN:
        values = numbers[where].astype(np.int64)
        return np.diff(values, axis=0, prepend=values[:1]).astype(float)[None]
    here, above = (numbers[it].astype(np.int64) for it in (rows, rows - 1))
    across, down = np.diff(here, axis=1), (here - above)[:, 1:]
    return np.array([it[whole] for it in (across, down, across - np.diff(above, axis=1))], float)
