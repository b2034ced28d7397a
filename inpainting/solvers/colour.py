"""Decorrelate channels, for methods that model each one alone."""

import numpy as np

from inpainting.arrays import Floats


def principal_axes(samples: Floats) -> Floats:
    """An orthonormal (C, C) matrix whose columns are the axes of (N, C) samples, widest first."""
    centred = samples - samples.mean(axis=0, dtype=np.float64)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    # An eigenvector's sign is arbitrary; fixing it keeps the result the same across libraries.
    signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(axes))])
    return (axes * signs).astype(np.float32)
