"""AVIF. Pillow decodes 8-bit samples and imagecodecs deeper ones; the boxes are ours."""

import io
import re
import struct
from collections.abc import Iterator
from typing import Any

import imagecodecs
import numpy as np
from PIL import AvifImagePlugin, Image

from codec.files import heif, heif_metadata, heif_tracks, signalling
from codec.files.animation import count_plays, whole_ticks
from codec.files.heif import Heif, Item
from codec.files.metadata import to_pillow
from codec.files.picture import Frames, Picture, PictureError, as_colour, count_channels
from codec.files.pillow_images import play, save_image
from codec.files.samples import rescale, stated_white, widen
from codec.files.source import Source

# With full-size chroma this is hard to tell from its source.
_QUALITY = 95
SPEED = 6  # libavif's default

_DEPTH_FLAGS, _HIGH_DEPTH, _TWELVE_BIT, _MONOCHROME = 2, 0x40, 0x20, 0x10
_CROP = struct.Struct(">IIIIiIiI")  # four fractions: the size, and the offset from the centre
_BT601_MATRIX = 6
_EXIF_ENTRY = re.compile(rb"(infe.{8,10})Exif", re.DOTALL)


def read(source: Source) -> Picture:
    file = heif.parse(source.data)
    movie = file.top(b"moov")
    # As libavif chooses.
    is_still = file.boxes[0].body.startswith(b"avif") and file.primary
    track = heif_tracks.read_track(movie, source) if movie else None
    if track and is_still:
        source.lose(f"a sequence of {len(track.durations)} frames")
        track = None
    item = track.description if track else file.items[file.primary]
    heif_metadata.name_the_rest(file, [file.primary], source)
    for body in item.bodies(b"ispe"):
        source.check_size(*struct.unpack(">4xII", body))
    white, is_grey = _read_coding(file, item)
    count = len(track.durations) if track else 1

    def read_frames() -> Iterator[Picture]:
        for samples in _decode(_without_exif(file, source.data), white, count, source):
            yield widen(_transform(_as_grey(samples) if is_grey else samples, item), white)

    picture = heif_metadata.describe(next(read_frames()), file, file.primary, item)
    if track:
        picture.frames = Frames(count, read_frames, track.durations, track.loop)
    return picture


def write(picture: Picture) -> bytes:
    codes = signalling.stated_codes(picture)
    signalling.name_the_rest(picture, {b"mDCV", b"cLLI", *[b"cICP"] * bool(codes)}, "AVIF")
    samples, bits = picture.pixels, 8
    if samples.dtype == np.uint16:
        bits = 12 if stated_white(picture) == 4095 else 10
        samples = rescale(samples, 65535, 2**bits - 1)
        if stated_white(picture) > 2**bits:
            picture.notes.append(f"uint16 samples are written with {bits} bits in AVIF")
    unspecified = signalling.Codes(signalling.UNSPECIFIED, signalling.UNSPECIFIED)
    primaries, transfer = codes or (
        unspecified if "icc" in picture.metadata else signalling.Codes()
    )
    matrix = signalling.BT2020 if primaries == signalling.BT2020 else _BT601_MATRIX
    coded = encode(samples, bits, _QUALITY, primaries=primaries, transfer=transfer, matrix=matrix)
    file = heif.parse(coded)
    heif_metadata.attach(picture, file)
    return heif.pack(file)


def encode(samples: np.ndarray, bits: int, quality: int, **colour_codes: Any) -> bytes:
    """A file with no metadata, whose chroma is at full size, or absent for grey."""
    coded = imagecodecs.avif_encode(
        np.ascontiguousarray(as_colour(samples)),  # given grey, it would ignore the quality
        quality,
        speed=SPEED,
        bitspersample=bits,
        pixelformat="yuv444" if count_channels(samples) > 2 else "yuv400",
        **colour_codes,
    )
    return bytes(coded)


def write_frames(picture: Picture) -> Iterator[bytes]:
    """Only Pillow's encoder takes durations, and it takes only 8 bits."""
    assert picture.frames
    codes = signalling.stated_codes(picture)
    signalling.name_the_rest(picture, {b"cICP"} if codes else set(), "animated AVIF")
    if picture.pixels.dtype == np.uint16:
        picture.notes.append("uint16 samples are written as uint8 in animated AVIF")
    if "aspect" in picture.metadata:
        picture.notes.append("not kept in animated AVIF: pixel aspect ratio")
    options = to_pillow(picture.metadata)
    try:
        Image.Exif().load(options.get("exif", b""))
    except (SyntaxError, struct.error):
        del options["exif"]
        picture.notes.append("the EXIF is damaged and is not kept")
    options["subsampling"] = "4:4:4" if count_channels(picture.pixels) > 2 else "4:0:0"
    options["duration"] = whole_ticks(picture, 1, 2**31 - 1, "AVIF", least=1)
    data = bytearray(save_image(_Film(picture), "AVIF", save_all=True, quality=_QUALITY, **options))
    file = heif.parse(bytes(data))
    movie = file.top(b"moov")
    assert movie
    heif_tracks.set_loop(data, movie, count_plays(picture.frames))
    still = (box for box, _ in file.items[file.primary].properties if box.kind == b"colr")
    for box in (*still, *heif_tracks.colour_boxes(movie)):
        if codes and box.body.startswith(b"nclx"):
            struct.pack_into(">4sHH", data, box.start, b"nclx", *codes)
    yield bytes(data)


class _Film(Image.Image):
    """Hands Pillow one frame at a time, where a list of images would hold them all."""

    is_animated = True

    def __init__(self, picture: Picture) -> None:
        super().__init__()
        self._picture, self._number = picture, -1
        self.n_frames = picture.frames.count if picture.frames else 1
        self._frames: Iterator[Picture] = iter(())
        self.seek(0)

    def tell(self) -> int:
        return self._number

    def seek(self, frame: int) -> None:
        if frame == 0:
            self._frames, self._number = iter(self._picture.frames or ()), -1
        while self._number < frame:
            if (shown := next(self._frames, None)) is None:
                raise EOFError
            pixels = (
                shown.pixels if shown.pixels.itemsize == 1 else rescale(shown.pixels, 65535, 255)
            )
            image = Image.fromarray(as_colour(pixels))
            self.im, self._mode, self._size = image.im, image.mode, image.size
            self._number += 1


def _read_coding(file: Heif, item: Item) -> tuple[int, bool]:
    """The value of white, and whether the picture is grey."""
    for coded in (item, *(file.items[part] for part in sorted(file.parts(file.primary)))):
        for body in coded.bodies(b"av1C"):
            flags = body[_DEPTH_FLAGS]
            white = 255 if not flags & _HIGH_DEPTH else 4095 if flags & _TWELVE_BIT else 1023
            return white, bool(flags & _MONOCHROME)
    raise PictureError("the AVIF file holds no AV1 picture")


def _as_grey(samples: np.ndarray) -> np.ndarray:
    """The decoders may give grey as three equal channels."""
    if count_channels(samples) < 3:
        return samples
    return samples[..., [0, 3]] if count_channels(samples) == 4 else samples[..., 0]


def _without_exif(file: Heif, data: bytes) -> bytes:
    """The decoders refuse a picture for a fault in its EXIF, so that item is hidden from them."""
    hidden = bytearray(data)
    for box in file.boxes:
        if box.kind in (b"meta", b"moov"):
            hidden[box.start : box.end] = _EXIF_ENTRY.sub(rb"\1skip", box.body)
    return bytes(hidden)


def _decode(data: bytes, white: int, count: int, source: Source) -> Iterator[np.ndarray]:
    def open_image() -> AvifImagePlugin.AvifImageFile:
        return AvifImagePlugin.AvifImageFile(io.BytesIO(data))

    if white == 255:
        return (frame.pixels for frame in play(open_image, source))
    source.check_size(*open_image().size)
    return (imagecodecs.avif_decode(data, index=number) for number in range(count))


def _transform(samples: np.ndarray, item: Item) -> np.ndarray:
    for (kind, body, _), _ in item.properties:
        if kind == b"clap":
            terms = _CROP.unpack(body)
            width, height, across, down = (
                a / b for a, b in zip(terms[::2], terms[1::2], strict=True)
            )
            left = max(round(across + (samples.shape[1] - width) / 2), 0)
            top = max(round(down + (samples.shape[0] - height) / 2), 0)
            samples = samples[top : top + round(height), left : left + round(width)]
        elif kind == b"irot":
            samples = np.rot90(samples, body[0] % 4)
        elif kind == b"imir":
            samples = np.flip(samples, axis=body[0] % 2)
    if not samples.size:
        raise PictureError("the AVIF file crops its picture to nothing")
    return np.ascontiguousarray(samples)
