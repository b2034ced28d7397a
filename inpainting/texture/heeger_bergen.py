"""Heeger and Bergen, "Pyramid-based texture analysis/synthesis"."""

import numpy as np
from scipy import fft

from inpainting.arrays import Floats, Mask, Picture
from inpainting.options import Count, Strokes, Whole
from inpainting.patches.sources import usable_pixels
from inpainting.progress import steps
from inpainting.solvers.colour import principal_axes
from inpainting.solvers.neighbours import dilate
from inpainting.solvers.pyramid import rough_fill

# Coefficients this close to the sample's edge are weakened by it, so they are left out.
SAMPLE_INSET = 4
# Without a source, the sample is a ring this wide. Wider: steadier histograms of more things.
SAMPLE_REACH = 24


def heeger_bergen(
    image: Picture,
    hole: Mask,
    *,
    scales: Count = 4,
    orientations: Count = 4,
    iterations: Count = 5,
    source: Strokes = None,
    seed: Whole = 0,
) -> Picture:
    """Turn noise into texture by giving each band of a steerable pyramid the sample's histogram.

    The sample is the hole's surroundings, or `source`.
    """
    usable = usable_pixels(hole, dilate(hole, SAMPLE_REACH) if source is None else source)
    inset = ~dilate(~usable, SAMPLE_INSET)
    sampled = inset if inset.sum() >= usable.sum() / 4 else usable
    axes = principal_axes(image[usable])
    filled, sample = image @ axes, rough_fill(image * usable[..., None], ~usable) @ axes
    shape = tuple(fft.next_fast_len(size, real=True) for size in hole.shape)
    extra = [(0, full - size) for full, size in zip(shape, hole.shape, strict=True)]
    filters = _steerable_filters(shape, scales, orientations)
    inside, core, whole = (np.flatnonzero(np.pad(mask, extra)) for mask in (hole, sampled, usable))
    random = np.random.default_rng(seed)

    for channel in steps(range(image.shape[2])):
        plane, model = (
            np.pad(layer[..., channel], extra, "symmetric") for layer in (filled, sample)
        )
        values = _histogram(model.flat[whole], len(inside))
        spectrum = fft.rfft2(model)
        histograms = [
            _histogram(fft.irfft2(spectrum * band, shape).flat[core], len(inside))
            for band in filters
        ]
        plane.flat[inside] = random.permutation(values)
        for _ in range(iterations):
            spectrum, rebuilt = fft.rfft2(plane), np.zeros_like(spectrum)
            for band, histogram in zip(filters, histograms, strict=True):
                coefficients = fft.irfft2(spectrum * band, shape).ravel()
                coefficients[inside[coefficients[inside].argsort()]] = histogram
                rebuilt += fft.rfft2(coefficients.reshape(shape)) * band
            plane.flat[inside[fft.irfft2(rebuilt, shape).flat[inside].argsort()]] = values
        filled[..., channel] = plane[: hole.shape[0], : hole.shape[1]]
    return (filled @ axes.T).astype(np.float32)


def _histogram(values: Floats, count: int) -> Floats:
    """`count` sorted values with the distribution of `values`."""
    return np.sort(values)[((np.arange(count) + 0.5) * len(values) / count).astype(int)]


def _steerable_filters(shape: tuple[int, ...], scales: int, orientations: int) -> list[Floats]:
    """Even frequency responses whose squares add up to 1, so that they also rebuild the picture."""
    down, across = fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])
    octave = -np.log2(np.maximum(2 * np.hypot(down, across), 1e-9))
    angle = np.arctan2(down, across)
    wedges = np.array(
        [
            np.cos(angle - np.pi * k / orientations) ** (2 * orientations - 2)
            for k in range(orientations)
        ]
    )
    wedges /= wedges.sum(axis=0)
    below = [np.sin(np.pi / 2 * np.clip(octave - k, 0, 1)) ** 2 for k in range(scales + 1)]
    powers = [1 - below[0], below[-1]]
    powers += [(below[k] - below[k + 1]) * wedge for k in range(scales) for wedge in wedges]
    return [np.sqrt(power).astype(np.float32) for power in powers]
