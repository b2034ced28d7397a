"""What imagecodecs leaves out of libjxl, which it carries: profiles, durations, extra channels.

The structures are those of libjxl's public headers, field for field.
"""

import ctypes
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from ctypes import byref, c_double, c_float, c_size_t, c_uint8, c_uint32, c_void_p
from typing import NamedTuple

import numpy as np
from imagecodecs import _jpegxl

from codec.files.jpeg_xl_header import SPACES, Animation, Header
from codec.files.picture import PictureError, count_channels, has_alpha
from codec.files.signalling import Codes

_SUCCESS, _NEEDS_MORE_OUTPUT, _NEEDS_BUFFER = 0, 2, 5
_COLOUR_EVENT, _FRAME_EVENT, _PICTURE_EVENT = 0x100, 0x400, 0x1000
_ORIGINAL_PROFILE, _PROFILE_OF_PIXELS = 0, 1
_DATA_TYPES = {"float32": 0, "uint8": 2, "uint16": 3, "float16": 5}
_OUTPUT_CHUNK = 1 << 20
# From 0.9 to 0.12, as a version is counted. Calls changed before, and may change again.
_KNOWN_VERSIONS = range(9_000, 13_000)

# libjxl is a dependency of the extension module, so its symbols are found through that.
_library = ctypes.CDLL(_jpegxl.__file__)
AVAILABLE = (
    hasattr(_library, "JxlDecoderVersion") and _library.JxlDecoderVersion() in _KNOWN_VERSIONS
)
"""False also where imagecodecs links libjxl statically, as it does on Windows."""


def _words(names: str) -> list[tuple[str, type]]:
    return [(name, c_uint32) for name in names.split()]


class _BasicInfo(ctypes.Structure):
    _fields_ = (
        *_words("have_container width height bits exponent_bits"),
        ("intensity_target", c_float),
        ("min_nits", c_float),
        *_words("relative_to_max_display"),
        ("linear_below", c_float),
        *_words("uses_original_profile have_preview have_animation orientation"),
        *_words("colour_channels extra_channels"),
        *_words("alpha_bits alpha_exponent_bits alpha_premultiplied"),
        *_words("preview_width preview_height"),
        *_words("ticks seconds loops have_timecodes"),
        *_words("intrinsic_width intrinsic_height"),
        ("padding", c_uint8 * 100),
    )


class _FrameHeader(ctypes.Structure):
    _fields_ = (
        *_words("duration timecode name_length is_last"),
        *_words("have_crop crop_x crop_y width height"),
        *_words("blend_mode blend_source blend_alpha blend_clamp save_as_reference"),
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


class Profiles(NamedTuple):
    original: bytes
    of_pixels: bytes
    """Another, where libjxl cannot convert a lossy picture back to the original."""


class Settings(NamedTuple):
    """How to describe the samples of a new file."""

    bits: int
    colour: bytes | Codes
    """A profile, or codes that `SPACES` has."""
    peak: float
    animation: Animation | None = None


def read_profiles(data: bytes) -> Profiles:
    with _decoding(data, _COLOUR_EVENT) as decoder:
        _advance(decoder)
        return Profiles(
            *(_read_profile(decoder, it) for it in (_ORIGINAL_PROFILE, _PROFILE_OF_PIXELS))
        )


def list_frames(data: bytes, *, layers: bool = False) -> tuple[list[int], int]:
    """The ticks of each frame, or of each layer, and the number of bytes that they end at."""
    ticks, frame = [], _FrameHeader()
    with _decoding(data, _FRAME_EVENT | _PICTURE_EVENT) as decoder:
        _call("JxlDecoderSetCoalescing", decoder, not layers)
        while (event := _advance(decoder)) != _SUCCESS:
            if event == _FRAME_EVENT:
                _call("JxlDecoderGetFrameHeader", decoder, byref(frame))
                ticks.append(frame.duration)
            else:
                _call("JxlDecoderSkipCurrentFrame", decoder)
        _library.JxlDecoderReleaseInput.restype = c_size_t
        return ticks, len(data) - _library.JxlDecoderReleaseInput(decoder)


def decode(data: bytes, header: Header, dtype: str) -> Iterator[np.ndarray]:
    """Each frame as it is stored, not turned, with all its channels at the scale of `dtype`."""
    colours, size = 1 if header.colour.is_grey else 3, (header.height, header.width)
    with _decoding(data, _PICTURE_EVENT) as decoder:
        _call("JxlDecoderSetKeepOrientation", decoder, True)
        _call("JxlDecoderSetRenderSpotcolors", decoder, False)
        planes = [
            np.empty((*size, colours), dtype),
            *(np.empty(size, dtype) for _ in header.extras),
        ]
        while (event := _advance(decoder)) != _SUCCESS:
            if event == _NEEDS_BUFFER:
                _call("JxlDecoderSetImageOutBuffer", decoder, *_describe(planes[0]))
                for index, plane in enumerate(planes[1:]):
                    _call("JxlDecoderSetExtraChannelBuffer", decoder, *_describe(plane), index)
            else:
                yield np.dstack(planes)


def encode_losslessly(
    first: np.ndarray, frames: Iterable[tuple[np.ndarray, int]], count: int, settings: Settings
) -> Iterator[bytes]:
    """A container of `count` frames like `first`, each of contiguous pixels and its ticks."""
    encoder = _create("JxlEncoderCreate", None)
    try:
        _call("JxlEncoderUseContainer", encoder, True)
        _call("JxlEncoderSetBasicInfo", encoder, byref(_basic_info(first, settings)))
        if isinstance(settings.colour, bytes):
            profile = settings.colour
            _call("JxlEncoderSetICCProfile", encoder, profile, c_size_t(len(profile)))
        else:
            colour = _ColourEncoding()
            _library.JxlColorEncodingSetToSRGB(byref(colour), count_channels(first) < 3)
            colour.white_point, colour.primaries = SPACES[settings.colour.primaries]
            colour.transfer = settings.colour.transfer
            _call("JxlEncoderSetColorEncoding", encoder, byref(colour))
        options, header = _create("JxlEncoderFrameSettingsCreate", encoder, None), _FrameHeader()
        _call("JxlEncoderSetFrameLossless", options, True)
        _library.JxlEncoderInitFrameHeader(byref(header))
        for number, (pixels, header.duration) in enumerate(frames, 1):
            _call("JxlEncoderSetFrameHeader", options, byref(header))
            _call("JxlEncoderAddImageFrame", options, *_describe(pixels))
            if number == count:
                _library.JxlEncoderCloseInput(encoder)
            yield from _drain(encoder)
    finally:
        _library.JxlEncoderDestroy(encoder)


def takes_profile(profile: bytes, is_grey: bool) -> bool:
    pixel = np.zeros((1, 1, 1 if is_grey else 3), np.uint8)
    try:
        return bool(list(encode_losslessly(pixel, [(pixel, 0)], 1, Settings(8, profile, 0))))
    except PictureError:
        return False


def _basic_info(pixels: np.ndarray, settings: Settings) -> _BasicInfo:
    info, alpha = _BasicInfo(), has_alpha(pixels)
    _library.JxlEncoderInitBasicInfo(byref(info))
    info.height, info.width = pixels.shape[:2]
    info.bits, info.uses_original_profile = settings.bits, True
    info.colour_channels, info.extra_channels = count_channels(pixels) - alpha, alpha
    info.alpha_bits, info.intensity_target = settings.bits * alpha, settings.peak
    if settings.animation:
        info.have_animation, info.loops = True, settings.animation.loop
        info.ticks, info.seconds = round(1000 / settings.animation.tick), 1
    return info


def _describe(pixels: np.ndarray) -> tuple[object, c_void_p, c_size_t]:
    layout = _PixelFormat(count_channels(pixels), _DATA_TYPES[pixels.dtype.name])
    return byref(layout), c_void_p(pixels.ctypes.data), c_size_t(pixels.nbytes)


@contextmanager
def _decoding(data: bytes, events: int) -> Iterator[c_void_p]:
    decoder = _create("JxlDecoderCreate", None)
    try:
        _call("JxlDecoderSubscribeEvents", decoder, events)
        _call("JxlDecoderSetInput", decoder, data, c_size_t(len(data)))
        _library.JxlDecoderCloseInput(decoder)
        yield decoder
    finally:
        _library.JxlDecoderDestroy(decoder)


def _advance(decoder: c_void_p) -> int:
    event: int = _library.JxlDecoderProcessInput(decoder)
    if event not in (_SUCCESS, _NEEDS_BUFFER, _COLOUR_EVENT, _FRAME_EVENT, _PICTURE_EVENT):
        raise PictureError("the JPEG XL file is damaged or cut short")
    return event


def _read_profile(decoder: c_void_p, which: int) -> bytes:
    length = c_size_t()
    _call("JxlDecoderGetICCProfileSize", decoder, which, byref(length))
    profile = ctypes.create_string_buffer(length.value)
    _call("JxlDecoderGetColorAsICCProfile", decoder, which, profile, length)
    return profile.raw


def _drain(encoder: c_void_p) -> Iterator[bytes]:
    status, buffer = _NEEDS_MORE_OUTPUT, ctypes.create_string_buffer(_OUTPUT_CHUNK)
    while status == _NEEDS_MORE_OUTPUT:
        position, room = c_void_p(ctypes.addressof(buffer)), c_size_t(_OUTPUT_CHUNK)
        status = _library.JxlEncoderProcessOutput(encoder, byref(position), byref(room))
        yield buffer.raw[: _OUTPUT_CHUNK - room.value]
    if status != _SUCCESS:
        raise PictureError("libjxl could not encode the picture")


def _create(name: str, *arguments: object) -> c_void_p:
    function = getattr(_library, name)
    function.restype = c_void_p
    if not (address := function(*arguments)):
        raise MemoryError
    return c_void_p(address)


def _call(name: str, *arguments: object) -> None:
    if getattr(_library, name)(*arguments) != _SUCCESS:
        raise PictureError(f"libjxl refused the picture or its profile, in {name}")
