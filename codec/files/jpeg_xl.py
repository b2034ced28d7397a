"""JPEG XL, always written losslessly. Where `libjxl` is out of reach, imagecodecs does less."""

import contextlib
from collections.abc import Iterator

import imagecodecs
import numpy as np

from codec.files import boxes, libjxl, signalling
from codec.files.animation import count_plays, whole_ticks
from codec.files.heif_metadata import read_exif
from codec.files.jpeg_xl_header import SPACES, Animation, Depth, Extra, Header, read_header
from codec.files.orientation import TURNS, already_upright
from codec.files.picture import (
    ALPHA,
    DATA,
    GREY,
    PREMULTIPLIED_ALPHA,
    RGB,
    Frames,
    Picture,
    PictureError,
    count_channels,
    without_lone_axis,
)
from codec.files.samples import divide_by_alpha, multiply_by_alpha, narrow, widen, widen_each
from codec.files.signalling import Codes
from codec.files.source import GAIN_MAP, Source

_CODESTREAM_SIGNATURE = b"\xff\x0a"
_LAYOUT_BOXES = {b"JXL ", b"ftyp", b"jxll", b"jxli", b"jxlc", b"jxlp", b"free"}
_NAMED_BOXES = {
    b"jbrd": "the data that rebuilds the original JPEG file",
    b"jhgm": GAIN_MAP,
    b"jumb": "the content credentials or other JUMBF boxes",
}
_TRANSFERS = (
    signalling.BT709,
    signalling.LINEAR,
    signalling.SRGB,
    signalling.PQ,
    17,
    signalling.HLG,
)
_USUAL_PEAKS = {signalling.PQ: 10000, signalling.HLG: 1000}
_SDR_PEAK = 255
_MOST_EXACT_BITS = 24  # of an integer that passes through a float32
_HERE = "on this platform"


def read(source: Source) -> Picture:
    metadata, codestream = _read_boxes(source)
    header = read_header(codestream)
    source.check_size(header.width, header.height, 3 + len(header.extras))
    if any(channel.kind == Extra.BLACK for channel in header.extras):
        raise PictureError("JPEG XL in CMYK cannot be read; save as RGB")
    source.is_lossy = header.is_xyb
    if any(channel.is_named or channel.kind != Extra.ALPHA for channel in header.extras):
        source.leave("the names and purposes of the further channels")
    if header.has_preview:
        source.leave("the preview")
    colour = _read_colour(codestream, header, source)
    frames = (_open if libjxl.AVAILABLE else _open_by_imagecodecs)(codestream, header, source)
    picture = next(iter(frames))
    picture.metadata |= metadata | colour
    picture.frames = frames
    # The codestream's own orientation rules, whatever the EXIF says.
    return already_upright(picture, TURNS[header.orientation])


def write(picture: Picture) -> bytes:
    return b"".join(write_frames(picture))


def write_frames(picture: Picture) -> Iterator[bytes]:
    yield from (_encode if libjxl.AVAILABLE else _encode_by_imagecodecs)(picture)
    if "exif" in picture.metadata:
        yield boxes.make_box(b"Exif", bytes(4), picture.metadata["exif"])
    if "xmp" in picture.metadata:
        yield boxes.make_box(b"xml ", picture.metadata["xmp"])


def _read_boxes(source: Source) -> tuple[dict[str, bytes], bytes]:
    """The metadata and the codestream."""
    if source.data.startswith(_CODESTREAM_SIGNATURE):
        return {}, source.data
    metadata: dict[str, bytes] = {}
    pieces: list[bytes] = []
    for box in boxes.split(source.data):
        kind, body = box.kind, box.body
        if kind == b"JXL " and pieces:
            break  # another file, joined on
        source.claim(0, box.end)
        if kind == b"brob":
            kind = body[:4]
            body = bytes(imagecodecs.brotli_decode(body[4:])) if kind in (b"Exif", b"xml ") else b""
        if kind in (b"jxlc", b"jxlp"):
            pieces.append(body[4:] if kind == b"jxlp" else body)  # past a piece's number
        elif kind == b"Exif" and "exif" not in metadata:
            metadata["exif"] = read_exif(body)
        elif kind == b"xml " and "xmp" not in metadata:
            metadata["xmp"] = body
        elif kind not in _LAYOUT_BOXES:
            source.leave(_NAMED_BOXES.get(kind, f"the {kind.decode('latin-1').strip()} box"))
    return metadata, b"".join(pieces)


def _read_colour(codestream: bytes, header: Header, source: Source) -> dict[str, bytes]:
    codes, metadata = header.colour.codes, {}
    if header.peak not in (None, _USUAL_PEAKS.get(codes.transfer if codes else 0, _SDR_PEAK)):
        metadata["peak"] = b"%g" % (header.peak or 0)
    if codes == Codes():
        return metadata
    if libjxl.AVAILABLE:
        metadata["icc"] = libjxl.read_profiles(codestream).original
    elif header.is_xyb and header.colour.has_profile:
        source.lose(f"the finer shades and the profile, as samples come linear {_HERE}")
        codes = Codes(transfer=signalling.LINEAR)
    elif codes is None:
        source.leave(f"the colour profile, which cannot be read {_HERE}")
    if codes and (codes.is_hdr or not libjxl.AVAILABLE):
        metadata["png-colour"] = codes.as_chunk()
    return metadata


def _open(codestream: bytes, header: Header, source: Source) -> Frames:
    ticks, end = libjxl.list_frames(codestream)
    source.claim(0, end if codestream is source.data else 0)
    layers, _ = libjxl.list_frames(codestream, layers=True)
    if not header.animation and len(layers) > 1:
        source.lose(f"the {len(layers)} layers, which are merged")
    profiles = libjxl.read_profiles(codestream)
    is_converted = header.is_xyb and header.colour.has_profile and len(set(profiles)) > 1
    colours = 1 if header.colour.is_grey else 3
    depths = [header.depth] * colours + [channel.depth for channel in header.extras]
    is_plain = set(depths) in ({Depth(8)}, {Depth(16)}) and not is_converted

    def read_frames() -> Iterator[Picture]:
        dtype = f"uint{header.depth.bits}" if is_plain else "float32"
        for samples in libjxl.decode(codestream, header, dtype):
            if is_converted:
                samples[..., :colours] = _convert(samples[..., :colours], profiles)
            yield _interpret(Picture(samples) if is_plain else _quantise(samples, depths), header)

    if not header.animation:
        return Frames(len(ticks), read_frames)
    durations = [each * header.animation.tick for each in ticks]
    return Frames(len(ticks), read_frames, durations, header.animation.loop)


def _open_by_imagecodecs(codestream: bytes, header: Header, source: Source) -> Frames:
    depth = header.depth
    is_plain = [(it.kind, it.depth) for it in header.extras] in ([], [(Extra.ALPHA, depth)])
    if not is_plain or (depth.bits > 16 and not depth.is_float):
        raise PictureError(f"JPEG XL with these channels and depths cannot be read {_HERE}")
    source.claim(0, source.size if codestream is source.data else 0)
    stored = imagecodecs.jpegxl_decode(codestream, keeporientation=True)
    frames = stored.reshape(-1, header.height, header.width, header.channels)

    def read_frames() -> Iterator[Picture]:
        for samples in frames:
            picture = Picture(samples) if depth.is_float else widen(samples, 2**depth.bits - 1)
            yield _interpret(picture, header)

    if not header.animation:
        return Frames(len(frames), read_frames)
    source.leave(f"the frames' durations, which cannot be read {_HERE}")
    return Frames(len(frames), read_frames, loop=header.animation.loop)


def _convert(linear: np.ndarray, profiles: libjxl.Profiles) -> np.ndarray:
    """Back to the profile that the picture had before it was coded."""
    space = "gray" if linear.shape[2] == 1 else "rgb"
    converted = imagecodecs.cms_transform(
        np.ascontiguousarray(without_lone_axis(linear)),
        profiles.of_pixels,
        profiles.original,
        colorspace=space,
        outcolorspace=space,
        intent=imagecodecs.CMS.INTENT.RELATIVE_COLORIMETRIC,
    )
    return converted.reshape(linear.shape)


def _quantise(samples: np.ndarray, depths: list[Depth]) -> Picture:
    """Floats from 0 to 1 as the levels of each channel, in the type that the deepest needs."""
    deepest = max(depth.bits for depth in depths)
    if any(depth.is_float for depth in depths):
        return Picture(samples.astype(np.float16) if set(depths) == {Depth(16, True)} else samples)
    if deepest > _MOST_EXACT_BITS:
        return Picture(samples, losses=[f"integers of {deepest} bits are rounded to float32"])
    if deepest > 16:
        return Picture(samples, notes=[f"integers of {deepest} bits are read as floats up to 1"])
    whites = [2**depth.bits - 1 for depth in depths]
    levels = samples.clip(0, 1) * np.array(whites, np.float32)
    return widen_each(levels.round().astype(np.uint16), whites)


def _interpret(picture: Picture, header: Header) -> Picture:
    """Name the channels, undo premultiplication, and turn the picture."""
    roles = list(GREY if header.colour.is_grey else RGB)
    for channel in header.extras:
        alpha = PREMULTIPLIED_ALPHA if channel.is_premultiplied else ALPHA
        roles.append(alpha if channel.kind == Extra.ALPHA else DATA)
    stored = picture.pixels
    if roles[-1] == PREMULTIPLIED_ALPHA and len(header.extras) == 1:
        plain = divide_by_alpha(stored, np.round)
        is_exact = header.is_xyb or np.array_equal(multiply_by_alpha(plain, np.round), stored)
        if is_exact or stored.dtype.kind != "f":
            picture.pixels, roles[-1] = plain, ALPHA
        if not is_exact and stored.dtype.kind != "f":
            picture.losses.append("premultiplied colours that exceed their alpha are clipped")
    picture.set_roles(roles)
    picture.pixels = TURNS[header.orientation].apply(without_lone_axis(picture.pixels))
    return picture


def _encode(picture: Picture) -> Iterator[bytes]:
    codes, profile = signalling.stated_codes(picture), picture.metadata.get("icc")
    if profile and not libjxl.takes_profile(profile, count_channels(picture.pixels) < 3):
        picture.notes.append("not kept in JPEG XL: the ICC profile, which libjxl cannot read")
        profile = None
    if codes and not (codes.primaries in SPACES and codes.transfer in _TRANSFERS):
        codes = None
    colour = profile if profile and not (codes and codes.is_hdr) else codes or Codes()
    signalling.name_the_rest(picture, {b"cICP"} if codes else set(), "JPEG XL")
    first = np.ascontiguousarray(picture.pixels)
    peak, frames = 0.0, picture.frames  # libjxl chooses a peak for 0
    with contextlib.suppress(ValueError):
        peak = float(picture.metadata.get("peak", b"0"))
    if frames is None:
        _, white = narrow(picture)
        bits = white.bit_length() if (white + 1).bit_count() == 1 else 8 * picture.pixels.itemsize
        settings = libjxl.Settings(bits, colour, peak)
        return libjxl.encode_losslessly(first, [(first, 0)], 1, settings)
    animation = Animation(1, min(count_plays(frames), 2**32 - 1))
    settings = libjxl.Settings(8 * picture.pixels.itemsize, colour, peak, animation)
    # A frame of no duration would be a layer of the next.
    ticks = whole_ticks(picture, 1, 2**32 - 1, "JPEG XL", least=1)
    timed = zip((np.ascontiguousarray(it.pixels) for it in frames), ticks, strict=True)
    return libjxl.encode_losslessly(first, timed, frames.count, settings)


def _encode_by_imagecodecs(picture: Picture) -> Iterator[bytes]:
    lost = ["the colour profile"] * bool(picture.metadata.keys() & {"icc", "png-colour", "peak"})
    pixels = picture.pixels
    if picture.frames:
        pixels = np.stack([np.atleast_3d(frame.pixels) for frame in picture.frames])
        lost.append("the frames' durations")
    if lost:
        picture.notes.append(f"not kept in JPEG XL {_HERE}: {', '.join(lost)}")
    yield bytes(imagecodecs.jpegxl_encode(pixels, lossless=True, usecontainer=True))
