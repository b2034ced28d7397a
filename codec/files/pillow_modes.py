"""Between the codec's samples and each of Pillow's modes, for the plugin."""

import warnings

import numpy as np
from PIL import Image

from codec.files.metadata import PALETTE_KEYS
from codec.files.picture import DATA, RGB, Picture, without_lone_axis
from codec.files.pillow_images import from_image
from codec.files.samples import cast_exactly, rescale
from codec.format.header import Header

_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
_DEEP_MODES = {"I;16": "<u2", "I": "=i4", "F": "=f4"}
# Converting these rounds their samples, or drops their indices.
_CONVERTED_MODES = ("YCbCr", "HSV", "LAB", "RGBa", "La", "PA")
_ADVICE = "use codec.decode"


def mode_of(header: Header) -> str:
    """The mode in which a frame opens. Raises `OSError` if Pillow has none."""
    channels, dtype = header.channels, header.dtype
    if channels == 1 and dtype != np.uint8:
        return "F" if dtype.kind == "f" else "I;16" if dtype == np.uint16 else "I"
    if channels not in _MODES or dtype not in (np.uint8, np.uint16):
        raise OSError(f"Pillow has no mode for {channels} channels of {dtype}; {_ADVICE}")
    return "RGBX" if header.bands and channels == 4 else _MODES[channels]


def to_image(pixels: np.ndarray, mode: str) -> Image.Image:
    """`pixels` in the mode that `mode_of` gave, with a warning if that cannot hold them exactly."""
    pixels, dtype = without_lone_axis(pixels), _DEEP_MODES.get(mode, "u1")
    held = pixels.astype(dtype, copy=False) if np.can_cast(pixels.dtype, dtype) else None
    if held is None and mode in _DEEP_MODES:
        held = cast_exactly(pixels, dtype)
    if held is None:
        if mode == "I":
            raise OSError(f"Pillow has no mode for {pixels.dtype} samples this large; {_ADVICE}")
        lacking = f"{8 * pixels.itemsize}-bit {mode}"
        warnings.warn(f"Pillow has no {lacking}; {_ADVICE} to get all the bits", stacklevel=1)
        with np.errstate(over="ignore"):
            held = pixels.astype(dtype) if mode == "F" else rescale(pixels, 65535, 255)
    return Image.frombytes(mode, (held.shape[1], held.shape[0]), np.ascontiguousarray(held).data)


def from_any_mode(image: Image.Image, metadata: dict[str, bytes], is_exact: bool) -> Picture:
    """If it `is_exact`, a conversion that cannot be undone is among the picture's losses."""
    image.load()  # which may change the mode
    if image.mode == "F" or image.mode.startswith("I"):
        if "transparency" in image.info:
            warnings.warn(f"the transparent value of mode {image.mode} is not kept", stacklevel=1)
        pixels = np.asarray(image)
        return Picture(pixels.astype(pixels.dtype.newbyteorder("="), copy=False), metadata)
    if image.mode == "RGBX" and is_exact:
        picture = Picture(np.asarray(image), metadata)
        picture.set_roles((*RGB, DATA))
        return picture
    picture = from_image(image, metadata)
    if image.mode in _CONVERTED_MODES and is_exact:
        picture.losses.append(f"mode {image.mode} would be converted; convert it to RGB or RGBA")
    for key in () if is_exact else PALETTE_KEYS:
        picture.metadata.pop(key, None)
    return picture
