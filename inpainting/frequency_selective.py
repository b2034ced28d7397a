"""Frequency-selective reconstruction (Seiler, Jonscher, Schöberl and Kaup)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from inpainting.arrays import Floats, Indices, Mask, Picture, pad
from inpainting.jit import inner, kernel
from inpainting.options import Count, Fraction
from inpainting.progress import steps
from inpainting.solvers.colour import principal_axes

SIDE = 32  # of the transform
BLOCK = 4  # the part in its middle that one model fills
BORDER = (SIDE - BLOCK) // 2
HALF = SIDE // 2 + 1  # rows of a real picture's spectrum that determine the rest
# A model is complete when its next wave would be fainter than this.
FAINTEST = 2e-4
# Blocks transformed at once: more is quicker, until they no longer fit the cache.
BATCH = 128

_ANGLES = 2 * np.pi * np.arange(SIDE) / SIDE
_COS, _SIN = np.cos(_ANGLES), np.sin(_ANGLES)
# Photographs favour low frequencies, so the choice of wave does too.
_FREQUENCY = np.hypot(np.fft.rfftfreq(SIDE)[:, None], np.fft.fftfreq(SIDE))
_PRIOR = ((1 - np.sqrt(2) * _FREQUENCY) ** 4).astype(np.float32)


def frequency_selective(
    image: Picture,
    hole: Mask,
    *,
    iterations: Count = 100,
    decay: Fraction = 0.7,
    compensation: Fraction = 0.5,
    reuse: Fraction = 0.2,
) -> Picture:
    """Model the surroundings of each block as a sum of waves, chosen greedily one by one.

    A pixel's weight falls by `decay` (ρ) per pixel from the block, and by `reuse` (δ) if it was
    itself filled. Each wave is added at `compensation` (γ) of its estimated strength.
    """
    axes = principal_axes(image[~hole])
    planes = np.ascontiguousarray(pad(image @ axes, SIDE, "constant").transpose(2, 0, 1))
    trust, missing = pad((~hole).astype(np.float32), SIDE, "constant"), pad(hole, SIDE, "constant")
    distance = np.hypot(*(np.indices((SIDE, SIDE)) - (SIDE - 1) / 2))
    falloff = np.maximum(decay**distance, 1e-8).astype(np.float32)
    energy = np.empty(HALF * SIDE, np.float32)

    for corners in steps(_batches(hole)):
        top, left = (corners + SIDE - BORDER).T
        weights = sliding_window_view(trust, (SIDE, SIDE))[top, left] * falloff
        weights /= weights.sum(axis=(1, 2), keepdims=True)
        areas = sliding_window_view(planes, (SIDE, SIDE), (1, 2))[:, top, left]
        residuals = _parts(fft.rfftn(areas * weights, axes=(-1, -2)))
        window_spectra = np.tile(_parts(fft.fft2(weights)), 2)
        models = np.zeros((len(planes), len(corners), BLOCK, BLOCK), np.float32)
        _fit(
            residuals,
            window_spectra,
            iterations,
            compensation,
            energy,
            energy.view(np.int32),
            models,
        )

        block, y, x = np.nonzero(sliding_window_view(missing, (BLOCK, BLOCK))[*(corners + SIDE).T])
        rows, columns = corners[block, 0] + SIDE + y, corners[block, 1] + SIDE + x
        planes[:, rows, columns], trust[rows, columns] = models[:, block, y, x], reuse
    return planes.transpose(1, 2, 0)[SIDE:-SIDE, SIDE:-SIDE] @ axes.T


def _batches(hole: Mask) -> list[Indices]:
    """Top left corners of the damaged blocks, from the rim inwards. No two in a batch touch."""
    starts = [np.arange(0, size, BLOCK) for size in hole.shape]
    damaged, lost = (
        rule.reduceat(rule.reduceat(hole, starts[0], axis=0), starts[1], axis=1)
        for rule in (np.logical_or, np.logical_and)
    )
    blocks = np.argwhere(damaged)
    turn = 4 * ndimage.distance_transform_cdt(lost)[damaged] + blocks % 2 @ (2, 1)
    groups = [BLOCK * blocks[turn == value] for value in np.unique(turn)]
    return [group[at : at + BATCH] for group in groups for at in range(0, len(group), BATCH)]


def _parts(spectra: np.ndarray) -> Floats:
    """Real and imaginary planes apart, which lets the kernel's loops use vectors."""
    return np.ascontiguousarray(np.stack([spectra.real, spectra.imag], axis=-3))


@inner
def _strongest(residual: Floats, energy: Floats, energy_bits: Indices) -> tuple[int, int]:
    for v in range(HALF):
        for u in range(SIDE):
            power = residual[0, v, u] ** 2 + residual[1, v, u] ** 2
            energy[v * SIDE + u] = power * _PRIOR[v, u]
    # Non-negative floats sort as their bits do, and an integer maximum vectorises.
    best = 0
    for index in range(HALF * SIDE):
        best = max(best, (energy_bits[index] << 10) + 1023 - index)
    return divmod(1023 - (best & 1023), SIDE)


@inner
def _subtract(residual: Floats, window: Floats, v: int, u: int, real: float, imag: float) -> None:
    """Take one windowed complex wave out of the residual's spectrum."""
    for row in range(HALF):
        window_real = window[0, (row - v) % SIDE, -u % SIDE :]
        window_imag = window[1, (row - v) % SIDE, -u % SIDE :]
        residual_real, residual_imag = residual[0, row], residual[1, row]
        for k in range(len(residual_real)):
            residual_real[k] -= real * window_real[k] - imag * window_imag[k]
            residual_imag[k] -= real * window_imag[k] + imag * window_real[k]


@kernel
def _fit(
    residuals: Floats,
    windows: Floats,
    iterations: int,
    compensation: float,
    energy: Floats,
    energy_bits: Indices,
    models: Floats,
) -> None:
    for channel in range(len(residuals)):
        for block in range(len(windows)):
            residual, model = residuals[channel, block], models[channel, block]
            for iteration in range(iterations):
                # The mean goes first and whole, or a lone sample would be fitted by any wave.
                v, u = _strongest(residual, energy, energy_bits) if iteration else (0, 0)
                real, imag = residual[0, v, u], residual[1, v, u]
                if iteration and real**2 + imag**2 < FAINTEST**2:
                    break
                # A wave comes with its conjugate, which for these few is the wave itself.
                is_real = v % (SIDE // 2) == 0 and u % (SIDE // 2) == 0
                gain = np.float32((compensation if iteration else 1.0) / (2 if is_real else 1))
                real, imag = gain * real, gain * imag
                _subtract(residual, windows[block], v, u, real, imag)
                _subtract(residual, windows[block], -v, -u, real, -imag)
                for y in range(BLOCK):
                    for x in range(BLOCK):
                        phase = (v * (BORDER + y) + u * (BORDER + x)) % SIDE
                        model[y, x] += 2 * (real * _COS[phase] - imag * _SIN[phase])
