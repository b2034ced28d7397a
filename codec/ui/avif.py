"""The AVIF file of a picture that comes nearest to a given size."""

import io
import math
from collections.abc import Callable
from typing import NamedTuple

import imagecodecs
import numpy as np
from PIL import Image

from codec.files import Picture, avif
from codec.files.picture import as_colour, count_channels, without_lone_axis
from codec.files.reading import parse_picture
from codec.files.samples import rescale
from codec.options import is_ordinary

FIRST_QUALITY = 50
_USUAL_GROWTH = 0.04
_DEEP_BITS = 12


class Match(NamedTuple):
    quality: int
    size: int
    decoded: np.ndarray


def why_no_avif(picture: Picture) -> str | None:
    if picture.bands or not is_ordinary(picture.pixels):
        return "AVIF cannot hold such samples"
    return "AVIF is compared on still pictures only" if picture.frames else None


def avif_of_size(
    samples: np.ndarray, size: int, for_psnr: bool, first_quality: int, report: Callable[[], None]
) -> Match:
    """At libavif's defaults, or with full colour resolution and its own tune `for_psnr`."""
    pixels = np.ascontiguousarray(without_lone_axis(samples))
    is_deep = pixels.dtype == np.uint16
    # Only the bits that are in use, so that a dim depth map keeps its steps.
    white = (1 << max(int(pixels.max()).bit_length(), _DEEP_BITS)) - 1
    if is_deep:
        pixels = rescale(pixels, white, (1 << _DEEP_BITS) - 1)

    def encode(quality: int) -> bytes:
        report()
        if is_deep:  # Pillow, which has the tunes, takes only 8 bits
            return avif.encode(pixels, _DEEP_BITS, quality)
        return _encode(pixels, quality, for_psnr)

    quality, data = nearest_in_size(encode, size, first_quality)
    if is_deep:
        decoded = rescale(imagecodecs.avif_decode(data), (1 << _DEEP_BITS) - 1, white)
    else:
        decoded = parse_picture(data).pixels
    return Match(quality, len(data), _with_channels_of(samples, decoded))


def nearest_in_size(encode: Callable[[int], bytes], size: int, first: int) -> tuple[int, bytes]:
    """The quality from 0 to 100 whose file is nearest to `size`, and that file, in few tries."""
    files: dict[int, bytes] = {}
    too_low, too_high, quality = -1, 101, first
    while too_high - too_low > 1:
        quality = min(max(quality, too_low + 1), too_high - 1)
        files[quality] = encode(quality)
        if len(files[quality]) < size:
            too_low = quality
        else:
            too_high = quality
        quality += round(math.log(size / len(files[quality])) / _growth(files))
    return min(files.items(), key=lambda it: abs(len(it[1]) - size))


def _growth(files: dict[int, bytes]) -> float:
    """What the logarithm of the size gains from a step of quality, by the last two tries."""
    if len(files) < 2:
        return _USUAL_GROWTH
    (one, its_file), (other, others_file) = list(files.items())[-2:]
    return max(math.log(len(its_file) / len(others_file)) / (one - other), _USUAL_GROWTH / 16)


def _encode(pixels: np.ndarray, quality: int, for_psnr: bool) -> bytes:
    file, is_grey = io.BytesIO(), count_channels(pixels) < 3
    Image.fromarray(pixels if pixels.ndim == 2 else as_colour(pixels)).save(
        file,
        "AVIF",
        quality=quality,
        speed=avif.SPEED,
        subsampling="4:0:0" if is_grey else "4:4:4" if for_psnr else "4:2:0",
        advanced={"tune": "psnr"} if for_psnr else None,
    )
    return file.getvalue()


def _with_channels_of(pixels: np.ndarray, decoded: np.ndarray) -> np.ndarray:
    """A decoder may give grey as colour, and leaves out alpha that is all opaque."""
    matched, decoded = np.atleast_3d(pixels).copy(), np.atleast_3d(decoded)
    colours = 3 if matched.shape[2] > 2 else 1
    matched[..., :colours] = decoded[..., :colours]
    if decoded.shape[2] in (2, 4):
        matched[..., -1] = decoded[..., -1]
    return matched.reshape(pixels.shape)
