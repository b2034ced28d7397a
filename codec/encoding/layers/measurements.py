"""The model for measurements that were rounded to a bound.

Those of the default effort are chosen for pictures, and measurements are often far noisier. Where
only the rounding has made flat areas, the model for graphics spends its time on the noise between
them, so a light one does. That for photos may misjudge the odds of wide errors, which the next
effort's corrects.
"""

from dataclasses import replace

import numpy as np

from codec.encoding.analysis.content import looks_graphic
from codec.encoding.job import Job
from codec.encoding.layers.numbers import encode_numbers, noise_bits
from codec.format.layers.grid import to_ordinals
from codec.format.layers.numbers import LARGEST_DIGIT

_LIGHT_EFFORT, _DEFAULT_EFFORT, _NEXT_EFFORT = 2, 5, 6
_NOISY_GRAPHICS, _NOISY_PHOTO = 1.5, 3.5  # bits a sample
_TRIAL_SIDE = 112
_FEWEST_PIXELS = 12 * _TRIAL_SIDE**2  # or the trial would be much of the work
_WORTH_THE_TIME = 0.015  # the share of bytes that the next effort must save in the trial


def encode_measurements(given: np.ndarray, codes: np.ndarray, where: np.ndarray, job: Job) -> bytes:
    """As `encode_numbers`, for the `codes` that the `given` samples were rounded to."""
    if job.options.effort != _DEFAULT_EFFORT or codes.max() > LARGEST_DIGIT:
        return encode_numbers(codes, where, job).data
    noise, graphic = noise_bits(codes, where).mean(), looks_graphic(codes, where)
    if graphic and noise > _NOISY_GRAPHICS and not looks_graphic(to_ordinals(given), where):
        job = _with_effort(job, _LIGHT_EFFORT)
    elif not graphic and noise > _NOISY_PHOTO and _more_effort_pays(codes, where, job):
        job = _with_effort(job, _NEXT_EFFORT)
    return encode_numbers(codes, where, job, graphic=graphic).data


def _more_effort_pays(codes: np.ndarray, where: np.ndarray, job: Job) -> bool:
    """Judged by a square in the thick of the data."""
    if np.count_nonzero(where) < _FEWEST_PIXELS:
        return False
    counts = where
    for axis, length in enumerate(where.shape):
        counts = np.add.reduceat(counts, range(0, length, _TRIAL_SIDE), axis, dtype=np.int32)
    fullest = np.argwhere(counts == counts.max()) * _TRIAL_SIDE
    top, left = fullest[len(fullest) // 2]
    square = np.s_[top : top + _TRIAL_SIDE, left : left + _TRIAL_SIDE]
    usual, slower = (
        len(encode_numbers(codes[square], where[square], it, graphic=False).data)
        for it in (job, _with_effort(job, _NEXT_EFFORT))
    )
    return slower < (1 - _WORTH_THE_TIME) * usual


def _with_effort(job: Job, effort: int) -> Job:
    return job._replace(options=replace(job.options, effort=effort))
