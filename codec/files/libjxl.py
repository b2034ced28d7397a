"""What imagecodecs leaves out of libjxl, which it carries: the colour profile, both ways."""

import ctypes
from ctypes import byref, c_double, c_size_t, c_uint32, c_void_p
from typing import NamedTuple

import numpy as np
from imagecodecs import _jpegxl

from codec.files.picture import PictureError, count_channels, has_alpha

_SUCCESS, _NEEDS_MORE_OUTPUT = 0, 2
_COLOUR_EVENT = 0x100
_PROFILE_OF_PIXELS = 1
_DATA_TYPES = {"uint8": 2, "uint16": 3}
_GREY, _D65, _SRGB_PRIMARIES, _SRGB_TRANSFER = 1, 1, 1, 13
_OUTPUT_CHUNK = 1 << 20

# libjxl is a dependency of the extension module, so its symbols are found through that.
_library = ctypes.CDLL(_jpegxl.__file__)
AVAILABLE = hasattr(_library, "JxlDecoderCreate")
"""False where imagecodecs links libjxl statically, as it does on Windows."""


def _words(names: str) -> list[tuple[str, type]]:
    return [(name, c_uint32) for name in names.split()]


class _BasicInfo(ctypes.Structure):
    _fields_ = (
        *_words("have_container width height bits exponent_bits"),
        ("tone_mapping", c_uint32 * 4),
        *_words("uses_original_profile have_preview have_animation orientation"),
        *_words("colour_channels extra_channels alpha_bits"),
        ("rest", c_uint32 * 34),
    )


class _ColourEncoding(ctypes.Structure):
    _fields_ = (
        *_words("space white_point"),
        ("white_xy", c_double * 2),
        *_words("primaries"),
        ("primaries_xy", c_double * 6),
        *_words("transfer"),
        ("gamma", c_double),
        *_words("intent"),
    )


class _PixelFormat(ctypes.Structure):
    _fields_ = (*_words("channels data_type endianness"), ("align", c_size_t))


class Description(NamedTuple):
    width: int
    height: int
    bits: int
    animated: bool
    icc: bytes
    """Empty for sRGB."""


def describe(data: bytes) -> Description:
    decoder = _create("JxlDecoderCreate", None)
    try:
        _call("JxlDecoderSubscribeEvents", decoder, _COLOUR_EVENT)
        _call("JxlDecoderSetInput", decoder, data, c_size_t(len(data)))
        if _library.JxlDecoderProcessInput(decoder) != _COLOUR_EVENT:
            raise PictureError("the JPEG XL header is damaged")
        info = _BasicInfo()
        _call("JxlDecoderGetBasicInfo", decoder, byref(info))
        if info.extra_channels > bool(info.alpha_bits):
            raise PictureError("JPEG XL with channels besides colour and alpha cannot be read")
        animated = bool(info.have_animation)
        return Description(info.width, info.height, info.bits, animated, _read_profile(decoder))
    finally:
        _library.JxlDecoderDestroy(decoder)


def encode_losslessly(pixels: np.ndarray, icc: bytes) -> bytes:
    """A JPEG XL container that holds contiguous `pixels`, under `icc` or else sRGB."""
    channels, alpha = count_channels(pixels), has_alpha(pixels)
    info = _BasicInfo()
    _library.JxlEncoderInitBasicInfo(byref(info))
    info.height, info.width = pixels.shape[:2]
    info.bits, info.uses_original_profile = 8 * pixels.itemsize, True
    info.colour_channels, info.extra_channels = channels - alpha, alpha
    info.alpha_bits = info.bits * alpha
    encoder = _create("JxlEncoderCreate", None)
    try:
        _call("JxlEncoderUseContainer", encoder, True)
        _call("JxlEncoderSetBasicInfo", encoder, byref(info))
        if icc:
            _call("JxlEncoderSetICCProfile", encoder, icc, c_size_t(len(icc)))
        else:
            colour = _ColourEncoding()
            _library.JxlColorEncodingSetToSRGB(byref(colour), channels < 3)
            _call("JxlEncoderSetColorEncoding", encoder, byref(colour))
        frame = _create("JxlEncoderFrameSettingsCreate", encoder, None)
        _call("JxlEncoderSetFrameLossless", frame, True)
        layout = _PixelFormat(channels, _DATA_TYPES[pixels.dtype.name])
        samples = c_void_p(pixels.ctypes.data)
        _call("JxlEncoderAddImageFrame", frame, byref(layout), samples, c_size_t(pixels.nbytes))
        _library.JxlEncoderCloseInput(encoder)
        return _drain(encoder)
    finally:
        _library.JxlEncoderDestroy(encoder)


def _read_profile(decoder: c_void_p) -> bytes:
    colour = _ColourEncoding()
    if (
        _library.JxlDecoderGetColorAsEncodedProfile(decoder, _PROFILE_OF_PIXELS, byref(colour))
        == _SUCCESS
        and (colour.white_point, colour.transfer) == (_D65, _SRGB_TRANSFER)
        and (colour.space == _GREY or colour.primaries == _SRGB_PRIMARIES)
    ):
        return b""
    length = c_size_t()
    _call("JxlDecoderGetICCProfileSize", decoder, _PROFILE_OF_PIXELS, byref(length))
    profile = ctypes.create_string_buffer(length.value)
    _call("JxlDecoderGetColorAsICCProfile", decoder, _PROFILE_OF_PIXELS, profile, length)
    return profile.raw


def _drain(encoder: c_void_p) -> bytes:
    chunks, status = [], _NEEDS_MORE_OUTPUT
    buffer = ctypes.create_string_buffer(_OUTPUT_CHUNK)
    while status == _NEEDS_MORE_OUTPUT:
        position, room = c_void_p(ctypes.addressof(buffer)), c_size_t(_OUTPUT_CHUNK)
        status = _library.JxlEncoderProcessOutput(encoder, byref(position), byref(room))
        chunks.append(buffer.raw[: _OUTPUT_CHUNK - room.value])
    if status != _SUCCESS:
        raise PictureError("libjxl could not encode the picture")
    return b"".join(chunks)


def _create(name: str, *arguments: object) -> c_void_p:
    function = getattr(_library, name)
    function.restype = c_void_p
    if not (address := function(*arguments)):
        raise MemoryError
    return c_void_p(address)


def _call(name: str, *arguments: object) -> None:
    if getattr(_library, name)(*arguments) != _SUCCESS:
        raise PictureError(f"libjxl refused the picture or its profile, in {name}")
