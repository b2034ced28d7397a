"""Compiling the codec's kernels ahead of their first use."""

import warnings

import numpy as np

from codec.decoder import RecoveryWarning, decode
from codec.encoder import encode
from codec.encoding.compile_ahead import run_later_kernels


def warm_up() -> None:
    """Encode and decode small pictures that between them use every coding tool."""
    y, x = np.indices((96, 96))
    shapes = np.where((x - 48) ** 2 + (y - 40) ** 2 < 900, 60 + x, 220 - y).astype(np.uint8)
    noise = np.random.default_rng(0).integers(0, 30, (96, 96, 3), np.uint8)
    photo, text = shapes[..., None] + noise, np.tile(255 * (noise[:12, :12] > 20), (8, 8, 1))
    for picture in (photo, shapes, text.astype(np.uint8), shapes.astype(np.uint16) * 200):
        for effort in (1, 5, 9):
            decode(encode(picture, effort=effort, quality=40))
            decode(encode(picture, effort=effort, lossless=True))
        decode(encode(picture, max_error=2))
        decode(encode(picture, max_error=2, fast_decode=True, effort=9))
    run_later_kernels()  # some pay only on larger pictures
    decode(encode(photo, remove=0.5))
    decode(encode(photo, tune="texture"))
    for picture in (photo, shapes.astype(np.uint16) * 200):
        _warm_up_gaps(np.atleast_3d(picture), shapes < 150)


def _warm_up_gaps(picture: np.ndarray, gap: np.ndarray) -> None:
    """Transparency, missing data and lost tiles, which all call on the inpainting library."""
    alpha = (~gap * np.iinfo(picture.dtype).max).astype(picture.dtype)
    decode(encode(np.dstack([picture, alpha])))
    for no_data in (None, 0):
        tiled = encode(picture * ~gap[..., None], tile=48, no_data=no_data)
        with warnings.catch_warnings(action="ignore", category=RecoveryWarning):
            decode(tiled[:-1], recover=True)
